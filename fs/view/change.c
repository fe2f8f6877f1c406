/* Changing the live tree: each put and delete goes to the version that it may replace, or to a new one. */
#include "fs/view/view.h"

/* Where a change to a key goes. */
struct target {
    uint32_t generation;
    bool displaces; /* It is a new version, since a snapshot sees the present one. */
    bool covers;    /* Without it an older value would show. */
};

static int find_target(const struct view *view, struct key key, bool deletes, struct target *target)
{
    const struct timeline *timeline = view->timeline;
    struct entry present;
    *target =
        (struct target){.generation = view->as_of == NO_GENERATION ? timeline->generation : view->as_of};
    int status = version_seen(timeline, key, LIVE_TREE, &present);
    if (status < 0)
        return status == -ENOENT ? 0 : status;
    const uint32_t generation = key_generation(&present.key);
    if (timeline_count_before(timeline, generation) < timeline_count_before(timeline, view->as_of)) {
        target->displaces = target->covers = !is_whiteout(&present.pointer);
        return 0;
    }
    target->generation = generation;
    struct entry older;
    status = deletes && generation > 0 ? version_seen(timeline, key, generation - 1, &older) : -ENOENT;
    target->covers = status == 0 && !is_whiteout(&older.pointer);
    return status == -ENOENT ? 0 : status;
}

int view_commit_versions(const struct view *view, struct transaction *transaction, enum purpose purpose)
{
    if (!ensure(view->timeline->host, !view_is_snapshot(view)))
        return -ENOTRECOVERABLE;
    for (uint32_t i = 0; i < transaction_count(transaction); i++) {
        const struct entry *change = transaction_entry(transaction, i);
        if (!key_has_versions(&change->key))
            continue;
        const bool deletes = change->pointer.block == BLOCK_NONE;
        struct target target;
        const int status = find_target(view, change->key, deletes, &target);
        if (status < 0)
            return status;
        transaction_set_generation(transaction, i, target.generation);
        if (deletes && target.covers)
            transaction_white_out(transaction, i);
        if (target.displaces && purpose == STORE_FREE)
            purpose = STORE_TRADE;
    }
    return store_commit(view->store, transaction, purpose);
}

int view_shares(const struct view *view, uint64_t object)
{
    if (!WITH_SNAPSHOTS || view->timeline->snapshots.count == 0)
        return 0;
    struct entry oldest;
    const int status = store_find(view->store, key_of(object, KIND_INODE, 0), &oldest);
    if (status < 0)
        return status == -ENOENT ? 0 : status;
    return timeline_holds(view->timeline, key_generation(&oldest.key));
}

int view_as_of_inode(const struct view *view, uint64_t object, struct view *result)
{
    struct entry inode;
    const int status = version_seen(view->timeline, key_of(object, KIND_INODE, 0), LIVE_TREE, &inode);
    *result = *view;
    if (status == 0)
        result->as_of = key_generation(&inode.key);
    return status == -ENOENT ? 0 : status;
}

int view_end_object(const struct view *view, uint64_t object)
{
    struct entry inode;
    const int status = version_seen(view->timeline, key_of(object, KIND_INODE, 0), LIVE_TREE, &inode);
    if (status < 0)
        return status;
    /* The pass must not take the whiteout away while keys that it has passed depend on it. */
    if (view->timeline->pruned.object == object)
        view->timeline->pruned = (struct key){.object = object};
    struct transaction *transaction = store_begin(view->store);
    transaction_delete(transaction, inode.key);
    transaction_white_out(transaction, 0);
    return store_commit(view->store, transaction, STORE_FREE);
}

int view_measure_deletion(const struct view *view, struct key from, struct key to, uint64_t *budget,
                          struct deletion *deletion)
{
    *deletion = (struct deletion){0};
    struct entry entry;
    int status = 0;
    for (; *budget > 0 && (status = view_seek(view, from, to, &entry)) == 0; --*budget) {
        struct target target;
        status = find_target(view, entry.key, true, &target);
        if (status < 0)
            return status;
        deletion->whiteouts += target.covers;
        deletion->freed +=
            target.displaces ? 0 : record_charge(store_state(view->store)->layout, &entry.pointer);
        from = key_after(entry.key);
    }
    return status == -ENOENT ? 0 : status;
}
