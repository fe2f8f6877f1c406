#include "fs/view/prune.h"

#include "fs/view/amend.h"

enum { VERSIONS_PER_STEP = 512, DELETES_PER_STEP = TRANSACTION_DELETES_MAX };

static int delete_unneeded(void *transaction, const struct judgement *judgement)
{
    if (judgement->needed)
        return 0;
    if (transaction_count(transaction) == DELETES_PER_STEP)
        return 1;
    transaction_delete(transaction, judgement->version->key);
    return 0;
}

/* Deletes records that the pass has left no use for. Returns whether that was all of them. The record of an
 * undone snapshot goes before its range, which is all that says so. */
static int delete_leftovers(const struct timeline *timeline, struct transaction *transaction)
{
    const struct key end = key_after_kind(key_of(0, KIND_PRUNING, 0));
    struct entry entry;
    int status;
    for (struct key from = key_of(0, KIND_SNAPSHOT, 0);
         (status = store_seek(timeline->store, from, end, &entry)) == 0;
         from = key_after_version(entry.key)) {
        const uint8_t kind = entry.key.kind;
        if (kind == KIND_GENERATION || kind == KIND_PLAN ||
            (kind == KIND_SNAPSHOT && !timeline_undone(timeline, snapshot_of(&entry.key).generation)))
            continue;
        if (transaction_count(transaction) == DELETES_PER_STEP)
            return 0;
        transaction_delete(transaction, entry.key);
    }
    return status == -ENOENT ? 1 : status;
}

static int end_pass(struct timeline *timeline)
{
    struct transaction *transaction = store_begin(timeline->store);
    const int done = delete_leftovers(timeline, transaction);
    const int status = done < 0 ? done : store_commit(timeline->store, transaction, STORE_FREE);
    if (status == 0 && done) {
        timeline->pruning = false;
        timeline->undone.count = 0;
    }
    return status;
}

static int continue_pass(struct timeline *timeline)
{
    struct versions_walk walk = {timeline->pruned, KEY_END.object, VERSIONS_PER_STEP};
    struct transaction *transaction = store_begin(timeline->store);
    int status = versions_walk(timeline, &walk, delete_unneeded, transaction);
    if (status >= 0 && transaction_count(transaction) > 0) {
        status = timeline_replace_keys(timeline, transaction, key_of(0, KIND_PRUNING, walk.at.object), 0);
        if (status == 0)
            status = store_commit(timeline->store, transaction, STORE_FREE);
    }
    if (status >= 0)
        timeline->pruned = walk.at;
    return status;
}

int prune_step(struct timeline *timeline)
{
    if (!timeline->pruning || timeline->stalled || store_state(timeline->store)->read_only)
        return 0;
    const int status =
        timeline->pruned.object == KEY_END.object ? end_pass(timeline) : continue_pass(timeline);
    /* A damaged node must not fail the unrelated call that takes this step. */
    timeline->stalled = status == -EUCLEAN;
    return timeline->stalled ? 0 : status < 0 ? status : 1;
}

int prune_object(struct timeline *timeline, struct prune_cursor *cursor, uint64_t object)
{
    const bool goes_on = cursor->at.object == object && cursor->turns == timeline->turns;
    struct versions_walk walk = {goes_on ? cursor->at : (struct key){.object = object}, object + 1,
                                 VERSIONS_PER_STEP};
    struct transaction *transaction = store_begin(timeline->store);
    const int done = versions_walk(timeline, &walk, delete_unneeded, transaction);
    const int status = done >= 0 && transaction_count(transaction) > 0
                           ? store_commit(timeline->store, transaction, STORE_FREE)
                           : done;
    if (status < 0)
        return status;
    *cursor = (struct prune_cursor){walk.at, timeline->turns};
    return done;
}

struct measure {
    const struct layout *layout;
    struct reclaimable *total;
    uint64_t *charges;
};

static int add_unneeded(void *context, const struct judgement *judgement)
{
    const struct measure *measure = context;
    const struct entry *version = judgement->version;
    if (!judgement->needed) {
        measure->total->charge += record_charge(measure->layout, &version->pointer);
        measure->total->inodes += version->key.kind == KIND_INODE && !is_whiteout(&version->pointer);
    }
    return 0;
}

void prune_measure(const struct timeline *timeline, struct versions_walk *walk, struct reclaimable *total)
{
    (void)versions_walk(timeline, walk, add_unneeded,
                        &(struct measure){store_state(timeline->store)->layout, .total = total});
}

static int add_needed(void *context, const struct judgement *judgement)
{
    const struct measure *measure = context;
    for (unsigned i = 0; i < 2 && judgement->needed; i++)
        if (judgement->needed_by[i] != NEEDED_BY_MANY)
            measure->charges[judgement->needed_by[i]] +=
                record_charge(measure->layout, &judgement->version->pointer);
    return 0;
}

int prune_measure_snapshots(const struct timeline *timeline, uint64_t *charges)
{
    struct versions_walk walk = {KEY_FIRST, KEY_END.object, UINT64_MAX};
    const int status =
        versions_walk(timeline, &walk, add_needed,
                      &(struct measure){store_state(timeline->store)->layout, .charges = charges});
    return status < 0 ? status : 0;
}
