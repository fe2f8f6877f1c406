/* Extents: the pieces of a file's data.
 *
 * They have byte granularity and never overlap. The key is the offset where one ends, so the first key above
 * an offset is the extent that holds it, or else the end of its hole. Plain ones cross no multiple of
 * extent_max, so that an aligned overwrite leaves nothing to rewrite. Bytes past the size are invisible. */
#ifndef FS_POSIX_EXTENT_H
#define FS_POSIX_EXTENT_H

#include "fs/posix/inode.h"

/* Returns whether some extent ends after `offset`, and gives the first. It need not find one that starts
 * at or after `until`, which spares it a search through the whiteouts of a file that has been truncated. */
int extent_after(struct tephra *fs, tephra_ino ino, uint64_t offset, uint64_t until, struct extent *extent);

/* Reads the file's bytes from `from` to `to`, which the extent holds. */
int extent_read(struct tephra *fs, const struct extent *extent, uint64_t from, uint64_t to, uint8_t *data);

/* How much data one extent is likely to take of what starts at `start`. */
uint32_t extent_likely_size(const struct tephra *fs, uint64_t start, const uint8_t *data, uint64_t size);

/* Puts an extent with as much of the data as one takes, and returns how much. Plain data is not copied. */
uint32_t extent_put(struct tephra *fs, struct transaction *transaction, tephra_ino ino, uint64_t start,
                    const uint8_t *data, uint64_t size);

/* Puts all of the data, in as many extents as that takes. */
void extents_put(struct tephra *fs, struct transaction *transaction, tephra_ino ino, uint64_t start,
                 const uint8_t *data, uint64_t size);

void extent_put_plain(struct transaction *transaction, tephra_ino ino, uint64_t start, const uint8_t *data,
                      uint32_t size);

/* Removes all that lies past a file's size, so that it can grow. */
int extents_end_at_size(struct tephra *fs, const struct inode *inode);

/* How many of the bytes from `from` to `to` are not holes. It reads only the index. */
int extents_measure(struct tephra *fs, tephra_ino ino, uint64_t from, uint64_t to, uint64_t *bytes);

#endif
