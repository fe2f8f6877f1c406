/* A volume's timeline, in RAM: its snapshots, the generations that rollbacks have undone, and the plan for
 * the next mount.
 *
 * Changes go to the current generation. A snapshot is a name for a generation, and taking one starts the
 * next. So does a rollback, which undoes all those after its snapshot. No generation is used twice. */
#ifndef FS_VIEW_TIMELINE_H
#define FS_VIEW_TIMELINE_H

#include "fs/base/list.h"
#include "fs/format/timeline.h"
#include "fs/store/store.h"

struct timeline {
    struct host *host;
    struct store *store;
    uint32_t generation;
    LIST_OF(struct snapshot) snapshots; /* Oldest first, and none that is undone. */
    LIST_OF(struct undone) undone;      /* In order, and apart. */
    struct plan plan;
    bool plan_lost; /* Its record is damaged, or does not fit the snapshots. `plan` is then empty. */

    bool pruning;
    bool stalled;      /* A damaged node is in its way. */
    struct key pruned; /* How far that has got: see struct versions_walk in versions.h. */
    uint64_t turns;    /* Counts the changes after which versions must be judged anew. */
};

/* One change to the timeline. amendment_of starts one that changes nothing. */
struct amendment {
    struct plan plan;
    uint32_t generation;
    struct snapshot added, removed; /* Each counts unless it has NO_GENERATION. */
    struct undone undone;           /* It counts unless `first` is 0. */
    bool prunes;                    /* It leaves versions that no tree sees. */
};

/* Reads the timeline. -EUCLEAN: its part of the index is damaged. */
int timeline_load(struct timeline *timeline, struct host *host, struct store *store);
void timeline_destroy(struct timeline *timeline);

/* The range that has undone a generation, or NULL. */
const struct undone *timeline_undone(const struct timeline *timeline, uint32_t generation);

/* How many snapshots are older than a generation, and so do not see what it has written. */
size_t timeline_count_before(const struct timeline *timeline, uint32_t generation);

/* Whether a snapshot has been taken since a version was written. If it is the newest, that one sees it. */
static inline bool timeline_holds(const struct timeline *timeline, uint32_t generation)
{
    const size_t count = timeline->snapshots.count;
    return count > 0 && timeline->snapshots.items[count - 1].generation >= generation;
}

/* The snapshot of a generation; and the one that the update goes back to. NULL if there is none. */
const struct snapshot *timeline_snapshot(const struct timeline *timeline, uint32_t generation);
const struct snapshot *timeline_update(const struct timeline *timeline);

/* Without its plan, nothing tells whether an update is to be kept. */
static inline bool timeline_update_is_in_doubt(const struct timeline *timeline)
{
    return timeline->plan_lost && timeline_update(timeline);
}

/* -EUCLEAN: the record is damaged. The snapshot's tree does not depend on it. */
int timeline_read_record(const struct timeline *timeline, struct snapshot snapshot,
                         struct snapshot_record *record);

/* Finds a snapshot by name. If its record is damaged, the tag has to do. -ENOENT. */
int timeline_find(const struct timeline *timeline, const char *name, struct snapshot *snapshot,
                  struct snapshot_record *record);

struct amendment amendment_of(const struct timeline *timeline);

/* Adds a rollback to an amendment. It replaces one that was planned, and ends an update that it reaches. */
void amendment_roll_back(struct amendment *amendment, const struct timeline *timeline, uint32_t generation);

/* Adds the end of the update, and with it that of its snapshot. */
void amendment_end_update(struct amendment *amendment, const struct timeline *timeline,
                          enum tephra_update_outcome outcome);

/* Whether the next mount undoes the update, by the update's own rule. */
static inline bool plan_undoes_update(const struct plan *plan)
{
    return plan->update == TEPHRA_UPDATE_OPEN || plan->update == TEPHRA_UPDATE_ABORTED ||
           (plan->update == TEPHRA_UPDATE_ON_TRIAL && plan->tries == 0);
}

/* Whether no call can any longer keep the next mount from doing what it will, once the volume is unmounted.
 */
static inline bool plan_is_final(const struct plan *plan)
{
    return plan->rollback == NO_GENERATION &&
           (plan->update == TEPHRA_UPDATE_OPEN || plan->update == TEPHRA_UPDATE_ABORTED);
}

/* What the next mount does, apart from counting a try. */
struct amendment amendment_for_mount(const struct timeline *timeline);

/* The generation that the next mount goes back to, or NO_GENERATION. */
static inline uint32_t timeline_next_target(const struct timeline *timeline)
{
    const struct amendment next = amendment_for_mount(timeline);
    return next.undone.first > 0 ? next.undone.first - 1 : NO_GENERATION;
}

/* An amendment is applied to RAM in two steps, so that it cannot fail once it has been committed. */
int timeline_prepare(struct timeline *timeline, const struct amendment *amendment);
void timeline_apply(struct timeline *timeline, const struct amendment *amendment);

#endif
