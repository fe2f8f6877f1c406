/* The records that say which generations count. They belong to object 0, and have only one version each.
 *
 *     kind              offset                           value
 *     KIND_SNAPSHOT     its generation, then its tag     struct snapshot_record
 *     KIND_UNDONE       the first, then the last         none: a rollback has undone these generations
 *     KIND_GENERATION   the one that is being written    none
 *     KIND_PLAN         0                                struct plan
 *     KIND_PRUNING      an object                        none: from here on there may be versions to prune
 *
 * All that decides what a tree holds is in the keys, so that no damaged value can change it. */
#ifndef FS_FORMAT_TIMELINE_H
#define FS_FORMAT_TIMELINE_H

#include "fs/format/records.h"

struct snapshot {
    uint32_t generation;
    uint32_t tag; /* From its name, so that a search by name reads one record. */
};

enum { TAG_OF_UPDATE = 0 }; /* The snapshot that an update goes back to has no name. */

uint32_t snapshot_tag(const struct identity *volume, const char *name);

struct snapshot_record {
    char name[TEPHRA_NAME_MAX + 1];
    struct tephra_time created;
    bool damaged;
};

void snapshot_encode(struct writer *writer, const struct snapshot_record *record);
bool snapshot_decode(const void *bytes, uint32_t length, struct snapshot_record *record);

struct undone {
    uint32_t first, last;
};

/* What the next mount is to do. */
struct plan {
    enum tephra_update_state update;
    uint32_t tries;                  /* That are left, on trial. */
    enum tephra_update_outcome last; /* Of the update that ended last. */
    uint32_t rollback;               /* The generation of a snapshot to go back to, or NO_GENERATION. */
};

#define NO_PLAN ((struct plan){.rollback = NO_GENERATION})

void plan_encode(struct writer *writer, const struct plan *plan);
bool plan_decode(const void *bytes, uint32_t length, struct plan *plan);

enum { TIMELINE_RECORD_MAX = 512 };

static inline struct key snapshot_key(struct snapshot snapshot)
{
    return key_of(0, KIND_SNAPSHOT, (uint64_t)snapshot.generation << 32 | snapshot.tag);
}

static inline struct snapshot snapshot_of(const struct key *key)
{
    return (struct snapshot){(uint32_t)(key->offset >> 32), (uint32_t)key->offset};
}

static inline struct key undone_key(struct undone undone)
{
    return key_of(0, KIND_UNDONE, (uint64_t)undone.first << 32 | undone.last);
}

static inline struct undone undone_of(const struct key *key)
{
    return (struct undone){(uint32_t)(key->offset >> 32), (uint32_t)key->offset};
}

static inline bool key_is_of_timeline(const struct key *key)
{
    return key->object == 0 && key->kind >= KIND_SNAPSHOT && key->kind <= KIND_PRUNING;
}

/* Whether only a volume with FEATURE_SNAPSHOTS may have the key. */
static inline bool key_needs_snapshots(const struct key *key)
{
    return key_generation(key) > 0 || key_is_of_timeline(key);
}

/* Whether snapshots hold the key. The timeline and fsck's marks are common to all trees. */
static inline bool key_has_versions(const struct key *key)
{
    return !key_is_of_timeline(key) && key->kind != KIND_MARK;
}

#endif
