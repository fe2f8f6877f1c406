/* The bytes of a regular file that is to go into a volume. They stay on the host's disk until they are
 * wanted: in the file itself, or in the spool, which holds what was unpacked from an archive. */
#ifndef MKFS_CONTENT_H
#define MKFS_CONTENT_H

#include <stddef.h>
#include <stdint.h>

struct spool {
    int file; /* Nameless. */
    uint64_t length;
};

/* $TMPDIR, or /var/tmp. */
const char *temporary_directory(void);

/* Makes an empty file there. Returns its descriptor and its path, which the caller unlinks
 * and frees; or complains and returns a negative errno value. */
int temporary_file(char **path);

/* A stretch of a file that is not a hole. */
struct run {
    uint64_t offset, length;
    uint64_t position; /* In the file that holds it. */
};

/* All zeros is an empty file. */
struct content {
    uint64_t size;
    char *host_path;           /* Either this... */
    const struct spool *spool; /* ...or these. */
    struct run *runs;
    size_t run_count;
};

/* Adds bytes after those it has, leaving a hole if there is a gap. Does not complain.
 * -ERANGE: they overlap earlier ones, or lie past the size. */
int content_append(struct content *content, struct spool *spool, uint64_t offset, const void *data,
                   size_t length);

typedef int piece_fn(void *context, uint64_t offset, const void *data, size_t length);

/* Visits the data in large pieces, in order, leaving out every aligned 4 KiB of zeros. The pieces depend on
 * the bytes alone, not on where the source had holes. Returns 0, what stopped `visit`, or, after complaining,
 * the error of a read. */
int content_visit(const struct content *content, piece_fn *visit, void *context);

/* Frees it, and leaves an empty file. */
void content_clear(struct content *content);

#endif
