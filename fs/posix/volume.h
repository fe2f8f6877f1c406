/* A mounted volume: files, directories and xattrs, as the keys and values of format/records.h in a view. */
#ifndef FS_POSIX_VOLUME_H
#define FS_POSIX_VOLUME_H

#include "fs/format/records.h"
#include "fs/posix/holds.h"
#include "fs/posix/read_ahead.h"
#include "fs/view/prune.h"
#include "fs/view/view.h"

#define NO_ORPHANS UINT64_MAX

struct tephra {
    struct host host;
    struct store *store;
    const struct store_state *state; /* The store's. */
    struct view view;
    struct holds holds;
    tephra_ino next_orphan; /* No inode below this has records left to delete. */

    struct codecs codecs;
    enum codec codec;
    uint32_t span_guess; /* How much data is likely to compress into one extent. */

    uint8_t *record;  /* For one named record, or one compressed extent. */
    uint8_t *region;  /* For the part of a file that a write lays out anew: three times extent_span. */
    uint8_t *decoded; /* The last extent that was read in part, until the next change. */
    struct key decoded_key;
    uint64_t decoded_commits;

    /* The last inode read, so that a run of small reads need not fetch it each time. */
    struct {
        tephra_ino ino;
        uint64_t commits;
        uint8_t bytes[INODE_RECORD_MAX];
    } memo;

    struct queueing *queueing; /* NULL without a queue. */
    tephra_wait_fn *serve;
    void *serve_context;

    /* A snapshot that is open beside a volume has that volume's store and timeline, and none of what follows.
     */
    struct tephra *parent;
    struct timeline timeline;
    enum tephra_mount_role role;
    struct amendment shown; /* What a read-only mount has applied in RAM alone... */
    bool has_shown;         /* ...if anything. */
    struct prune_cursor pruned_orphan;
    bool orphan_waits;  /* One has been passed over for want of room. */
    struct key trimmed; /* Its file has only whiteouts between its size and here. */
};

static inline bool volume_is_read_only(const struct tephra *fs)
{
    return fs->state->read_only || view_is_snapshot(&fs->view);
}

/* Whether the largest transaction may not fit. */
static inline bool volume_is_short_of_space(const struct tephra *fs)
{
    const uint64_t largest_charge = 3 * (uint64_t)transaction_bytes_max(fs->state->layout);
    return fs->state->totals->used + largest_charge > store_capacity(fs->store);
}

static inline bool volume_has_parent(const struct tephra *fs)
{
    return WITH_SNAPSHOTS && fs->parent != NULL;
}

/* What only a volume with a queue needs. */
struct queueing {
    struct read_ahead read_ahead;
    uint8_t record[]; /* Stands in for the volume's while readers are served. */
};

static inline size_t volume_record_size(const struct layout *layout)
{
    return max32(NAMED_RECORD_MAX, layout->extent_max);
}

/* Ends a public call: turns the errors of status.h into -EIO, and logs those that nothing has logged yet. */
int volume_result(const struct tephra *fs, int status);

void volume_log_malformed(struct tephra *fs, const struct key *key);

/* Logs a value that passed its CRC and is still malformed, and returns -EUCLEAN. */
static inline int volume_malformed(struct tephra *fs, const struct key *key)
{
    volume_log_malformed(fs, key);
    return -EUCLEAN;
}

#endif
