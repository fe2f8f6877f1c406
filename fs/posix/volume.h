/* A mounted volume: files, directories and xattrs as keys and values of a store.
 *
 *     object   kind          offset             value
 *     inode    KIND_INODE    0                  inode.h
 *     inode    KIND_XATTR    hash of the name   named.h
 *     inode    KIND_ENTRY    hash of the name   named.h, directory.h
 *     inode    KIND_DATA     end of the extent  extent.h
 *     inode    KIND_TARGET   0                  a symbolic link's target
 *     0        KIND_ORPHAN   inode              none: see orphan.h
 */
#ifndef FS_POSIX_VOLUME_H
#define FS_POSIX_VOLUME_H

#include "fs/base/codec.h"
#include "fs/posix/holds.h"
#include "fs/store/store.h"

enum kind { KIND_INODE, KIND_XATTR, KIND_ENTRY, KIND_DATA, KIND_TARGET, KIND_ORPHAN };

enum { INODE_RECORD_MAX = 512, NAMED_RECORD_MAX = 1 + TEPHRA_NAME_MAX + TEPHRA_XATTR_MAX };

#define NO_ORPHANS UINT64_MAX

struct tephra {
    struct store store;
    struct holds holds;
    tephra_ino next_orphan; /* None before this has work to be done. */

    struct codecs codecs;
    enum codec codec;
    uint32_t span_guess; /* How much data is likely to compress into one extent. */

    uint8_t *record;  /* For one named record, or one compressed extent. */
    uint8_t *region;  /* For the part of a file that a write lays out anew: three times extent_span. */
    uint8_t *decoded; /* The last extent that was read in part, until the next change. */
    struct key decoded_key;
    uint64_t decoded_commits;

    struct {
        tephra_ino
            ino; /* The last inode read, which saves a run of small reads from fetching it each time. */
        uint64_t commits;
        uint8_t bytes[INODE_RECORD_MAX];
    } memo;

    struct overlay *overlay; /* The device of a volume that fs/check has mounted, and how to free it. */
    void (*destroy_overlay)(struct overlay *overlay);
};

static inline struct key key_of(tephra_ino ino, enum kind kind, uint64_t offset)
{
    return (struct key){.object = ino, .offset = offset, .kind = (uint8_t)kind};
}

static inline const struct layout *volume_layout(const struct tephra *fs)
{
    return &fs->store.journal.media.layout;
}

/* A volume whose store is still to be started; or NULL. */
struct tephra *volume_create(const struct host *host);

/* Completes it once the store has been. */
int volume_ready(struct tephra *fs, enum tephra_compression compression);

/* Both steps, for a volume that is to be taken as it is. Errors as tephra_mount's, and those of status.h. */
int volume_mount(struct tephra_flash *flash, const struct host *host,
                 const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error);

/* The first thing that any change does. It finishes orphans if space is short, so call it before building a
 * transaction. -EROFS. */
int volume_prepare(struct tephra *fs);

/* Ends a public call: turns the errors of status.h into -EIO, and logs those that nothing has logged yet. */
int volume_result(const struct tephra *fs, int status);

void volume_log_malformed(struct tephra *fs, const struct key *key);

/* For a value that passed its CRC and still makes no sense. */
static inline int volume_malformed(struct tephra *fs, const struct key *key)
{
    volume_log_malformed(fs, key);
    return -EUCLEAN;
}

#endif
