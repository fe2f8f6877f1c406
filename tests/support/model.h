/* A file system in memory, as plain as can be, against which volumes are compared.
 *
 * A copy shares its files with the original until either changes them, so a test can keep one for every step.
 * Files are dense arrays: keep them small. ACLs, `allocated` and a directory's size are left out. */
#ifndef TESTS_SUPPORT_MODEL_H
#define TESTS_SUPPORT_MODEL_H

#include "tests/support/operation.h"

struct model_item {
    char name[TEPHRA_NAME_MAX + 1];
    uint64_t value; /* A directory entry's inode, or the model_digest of an xattr's value. */
};

/* Sorted by name. */
struct model_table {
    struct model_item *items;
    size_t count;
};

struct model_file {
    struct tephra_stat stat;
    tephra_ino parent; /* Of a directory. */
    uint8_t *data;     /* The stat.size bytes of a regular file or a link's target. */
    struct model_table entries, xattrs;
    unsigned flags; /* Of enum tephra_flag. */
    unsigned holds;
    unsigned sharers;
};

enum { MODEL_SNAPSHOTS_MAX = 16 };

/* What a volume has besides its live tree. */
struct model_timeline {
    struct model_snapshot *snapshots[MODEL_SNAPSHOTS_MAX]; /* Oldest first. The update's has no name. */
    size_t count;
    const struct model_snapshot *planned; /* For a rollback at the next mount, or NULL. */
    enum tephra_update_state update;
    enum tephra_update_outcome last;
    uint32_t tries;
    int64_t next_id; /* No later snapshot has a lower one. */
    bool for_upkeep; /* The role of this mount. */
};

/* All zeros is a model with no files, not even a root. */
struct model {
    struct model_file **files; /* Sorted by inode. */
    size_t count;
    tephra_ino highest_ino;
    bool read_only; /* By a remount. */
    struct model_timeline timeline;
};

/* It never changes, so copies of a model share it. */
struct model_snapshot {
    char name[TEPHRA_NAME_MAX + 1];
    int64_t id; /* Negative if it is not known. */
    struct tephra_time created;
    struct model tree; /* With the files that were only held. */
    unsigned sharers;
};

/* ---- The structure: model.c ---- */

struct model model_copy(const struct model *model);
void model_free(struct model *model);

/* Gives a model the timeline of another. */
void model_take_timeline(struct model *model, const struct model *other);

/* Adds a snapshot of the live tree, and removes one. */
void model_add_snapshot(struct model *model, const char *name, struct tephra_time now);
void model_remove_snapshot(struct model *model, size_t index);

/* These two return NULL and 0 for what is not there. */
const struct model_file *model_find(const struct model *model, tephra_ino ino);
tephra_ino model_lookup(const struct model *model, const struct place *place);

/* Returns a file that no copy shares. It is made, empty, if it was not there. */
struct model_file *model_edit(struct model *model, tephra_ino ino);
void model_remove(struct model *model, tephra_ino ino);

const struct model_item *model_table_find(const struct model_table *table, const char *name);
void model_table_put(struct model_table *table, const char *name, uint64_t value);
void model_table_remove(struct model_table *table, const char *name);

uint64_t model_digest(const void *bytes, size_t length);

/* ---- What each call refuses: model_refusals.c ---- */

/* Every error that fits a call. Where there are several, the library may give any. */
struct refusals {
    int errors[12];
    size_t count;
};
struct refusals model_refusals(const struct model *model, const struct operation *operation);

/* Whether the call must work on a full volume. */
bool model_needs_no_space(const struct model *model, const struct operation *operation);

/* ---- What each call does: model_effects.c ---- */

/* Follows a call that has run, going by its time, its result and the inode that it made. */
void model_apply(struct model *model, const struct operation *operation);

/* The punch that a call begins with, if it zeroes a range. Any other call stays as it is. */
struct operation model_as_punch(const struct operation *operation);

/* ---- Snapshots and updates: model_timeline.c ---- */

#define NO_SNAPSHOT SIZE_MAX

/* These two give a place in the timeline, or NO_SNAPSHOT. The second is where the next mount goes back to. */
size_t model_find_snapshot(const struct model *model, const char *name);
size_t model_next_target(const struct model *model);

bool model_will_undo_update(const struct model *model);
bool model_snapshots_have(const struct model *model, tephra_ino ino);

/* For the calls that operation_is_on_timeline accepts, these do as model_refusals and model_apply. */
struct refusals model_timeline_refusals(const struct model *model, const struct operation *operation);
void model_timeline_apply(struct model *model, const struct operation *operation);

/* Whether a call first undoes an aborted update, in a step of its own; and that step. */
bool model_makes_way(const struct model *model, const struct operation *operation);
void model_make_way(struct model *model);

/* Follows a mount, which may have started read-only. Returns whether it goes back to an earlier tree. */
bool model_mount(struct model *model, enum tephra_mount_role role, bool read_only);

/* ---- Comparing with a volume: model_compare.c ---- */

/* Reads all that has a name into an empty model. -EUCLEAN: two calls contradict each other, or a file has
 * flags on a volume without that feature. */
int model_load(struct model *model, struct tephra *fs, struct tephra_error *error);

/* Adds one file, and for a directory all below it. */
int model_load_file(struct model *model, struct tephra *fs, tephra_ino ino, struct tephra_error *error);

/* These two describe the first difference. The first leaves out files that have no name. */
bool model_matches(const struct model *expected, const struct model *found, struct tephra_error *difference);
bool model_file_matches(const struct model_file *expected, const struct model_file *found,
                        struct tephra_error *difference);

#endif
