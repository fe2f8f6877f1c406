/* A census: what one reading of a whole volume has found in it, and wrong with it. verify.h takes one.
 * Its memory grows with the number of files and of frames, but not with the index's cache. */
#ifndef FS_CHECK_CENSUS_H
#define FS_CHECK_CENSUS_H

#include "fs/base/list.h"
#include "fs/check/fault.h"
#include "fs/posix/volume.h"

#define NO_NAME UINT32_MAX
#define NO_FILE UINT32_MAX

struct file {
    tephra_ino ino;
    tephra_ino parent; /* As its inode says, like `links`. */
    uint32_t links;
    uint32_t counted; /* Its names, or a directory's subdirectories. */
    uint32_t name;    /* One of them, in the census's list; or NO_NAME. */
    uint16_t type;    /* The type bits of its mode; 0 if nothing of use is left of it. */
    bool inode_lost : 1;
    bool damaged : 1; /* It has lost contents, so it must move to /lost+found. Never a directory. */
    bool rebuilt : 1; /* A rebuild has marked it, so it may have keys that were deleted. */
    bool orphan : 1, has_entries : 1;
    bool visited : 1, rooted : 1, starts_loop : 1; /* For the search for loops. */
};

/* The last file of the list, while its records go by. */
struct open_file {
    struct tephra_stat stat;
    uint64_t data_end, allocated;
    bool has_target, past_size;
};

/* A directory entry. Those of a large directory are scattered, so they are read in address order. */
struct name {
    uint64_t offset;    /* Of its key. */
    uint32_t directory; /* In the census's files, like `file`. */
    uint32_t file;      /* NO_FILE unless the entry is sound. */
    block_number block;
    uint32_t at, length, crc;
};

/* An extent that is not sound. */
struct bad_extent {
    block_number block;
    uint32_t offset;
    enum fault fault;
};

/* What the censuses of all the trees of a volume with versions have in common. */
struct common {
    LIST_OF(struct bad_extent) bad_extents; /* Each extent is read once. In the order of their addresses. */
    LIST_OF(struct finding) known;          /* In snapshots that are marked as damaged already. */
    bool damage_ahead;   /* The next mount goes back to a damaged snapshot, unless that is called off. */
    uint32_t generation; /* The highest of any key. */
};

/* The caller sets the first four fields, and zeroes the rest. */
struct census {
    struct tephra *fs;
    bool mends; /* Whether to mend single changed bytes. Only for a volume from rescue_mount. */
    tephra_progress_fn *progress;
    void *context;

    struct audit *audit;
    struct view view;
    struct common *common;            /* NULL unless the volume has versions. */
    struct reader record;             /* The one that was read last. */
    LIST_OF(struct finding) findings; /* In the end, in the order of their faults. */
    bool index_damaged;               /* Then the files are not judged. */
    struct tephra_check_totals totals;
    LIST_OF(struct file) files; /* In the order of their numbers. */
    LIST_OF(struct name) names;
    LIST_OF(tephra_ino) orphans;
    size_t next_orphan;
    struct open_file open;
};

/* A census of a snapshot borrows the audit and `common` from that of the live tree. */
void census_destroy(struct census *census);
int census_note(struct census *census, enum fault fault, struct key key, uint64_t value);

/* Reads a record into census->record, and returns whether it could. Given `confirm`, the record may be
 * mended, and the caller must note its loss. Otherwise an unreadable record is noted here. */
int census_read(struct census *census, const struct entry *entry, confirm_fn *confirm, void *context);

/* The pointer that the census's tree has for a key, or one with BLOCK_NONE. */
int census_find(const struct census *census, struct key key, struct pointer *pointer);

/* The census's file with this number, or NULL. */
struct file *census_file(const struct census *census, tephra_ino ino);

/* A directory entry's key; and all of it, as the index has it. */
struct key census_key_of(const struct census *census, const struct name *name);
int census_entry_of(const struct census *census, const struct name *name, struct entry *entry);

#endif
