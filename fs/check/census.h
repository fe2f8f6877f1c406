/* A census: reads all of a mounted volume once, and lists what is wrong with it. It changes nothing.
 *
 *     census.c    walks the index, and counts what the accounts should say
 *     files.c     takes each inode's records, in the order of their keys
 *     names.c     then reads the directory entries, in the order of their places on flash
 *     spans.c     then holds the records' places against each other, and against the tables
 *
 * Memory grows with the number of files and of frames, but not with the index's cache. */
#ifndef FS_CHECK_CENSUS_H
#define FS_CHECK_CENSUS_H

#include "fs/check/fault.h"
#include "fs/check/files.h"
#include "fs/check/names.h"
#include "fs/check/overlay.h"
#include "fs/check/spans.h"

/* What the store's accounts should say. */
struct tally {
    uint32_t *live; /* Of each block. */
    struct space space;
    uint64_t node_bytes, next_object;
};

/* The caller sets the first four fields, and zeroes the rest. */
struct census {
    struct tephra *fs;
    struct overlay *overlay; /* Where to mend changed bytes, or NULL not to. */
    tephra_progress_fn *progress;
    void *context;

    LIST_OF(struct finding) findings; /* In the order of their faults. */
    bool index_damaged;               /* Then the files are not judged. */
    struct tephra_check_totals totals;
    struct tally tally;
    struct files files;
    struct names names;
    struct spans spans;
};

/* Fails only for want of memory or of the device. */
int census_take(struct census *census);
void census_destroy(struct census *census);

/* For its parts. */
int census_note(struct census *census, enum fault fault, struct key key, uint64_t value);

/* Reads a record into the journal's buffer, and returns whether it could. With a way to `confirm` it, it may
 * be mended, and its loss is for the caller to note. */
int census_read(struct census *census, const struct entry *entry, overlay_confirm_fn *confirm, void *context);

#endif
