#include "fs/posix/orphan.h"

enum { RECORDS_PER_INODE_READ = 64 }; /* A leaf with so many costs about as much to read. */

static struct key orphan_key(tephra_ino ino)
{
    return key_of(0, KIND_ORPHAN, ino);
}

void orphan_put(struct tephra *fs, struct transaction *transaction, tephra_ino ino)
{
    const struct writer nothing = transaction_value(transaction);
    transaction_put(transaction, orphan_key(ino), &nothing);
    fs->next_orphan = min64(fs->next_orphan, ino);
}

int orphan_is_listed(struct tephra *fs, tephra_ino ino)
{
    struct entry entry;
    const int status = view_find(&fs->view, orphan_key(ino), &entry);
    return status == -ENOENT ? 0 : status < 0 ? status : 1;
}

static bool is_doomed(const struct tephra *fs, const struct inode *inode)
{
    return inode->stat.links == 0 && !holds_contain(&fs->holds, inode->stat.ino);
}

/* The records of an orphan that are due to be deleted, apart from its inode. */
struct due {
    struct key from, to;
    uint64_t size; /* An extent that starts below this stays. */
};

static struct due all_of(tephra_ino ino)
{
    /* Kinds that later versions add are deleted too. Only KIND_MARK stays, for fsck. */
    return (struct due){key_of(ino, KIND_XATTR, 0), key_of(ino, KIND_MARK, 0), 0};
}

static struct due due_of(const struct tephra *fs, const struct inode *inode)
{
    const tephra_ino ino = inode->stat.ino;
    if (is_doomed(fs, inode))
        return all_of(ino);
    const uint64_t trimmed = WITH_SNAPSHOTS && fs->trimmed.object == ino ? fs->trimmed.offset : 0;
    return (struct due){key_of(ino, KIND_DATA, max64(inode->stat.size, trimmed)),
                        key_of(ino, KIND_DATA + 1, 0), inode->stat.size};
}

/* -ENOENT: there are no more. */
static int next_due(struct tephra *fs, struct due *due, struct entry *entry)
{
    for (;;) {
        const int status = view_seek(&fs->view, due->from, due->to, entry);
        if (status < 0)
            return status;
        due->from = key_after(entry->key);
        if (due->size == 0 || entry->key.offset - due->size >= entry->pointer.size)
            return 0;
    }
}

/* Deletes what is `due`. Returns whether it all fitted; if not, `due` has the rest. */
static int delete_due(struct tephra *fs, struct transaction *transaction, const struct inode *inode,
                      struct due *due)
{
    struct entry entry;
    int status;
    while ((status = next_due(fs, due, &entry)) == 0) {
        if (transaction_count(transaction) >= TRANSACTION_DELETES_MAX) {
            due->from = entry.key;
            return 0;
        }
        transaction_delete(transaction, entry.key);
    }
    if (status != -ENOENT)
        return status;
    if (is_doomed(fs, inode))
        transaction_delete(transaction, key_of(inode->stat.ino, KIND_INODE, 0));
    return 1;
}

/* Returns whether nothing more is due. */
static int begin(struct tephra *fs, struct transaction *transaction, const struct inode *inode,
                 struct due *due)
{
    inode_put(transaction, inode);
    const int done = delete_due(fs, transaction, inode, due);
    if (done == 0 || (inode->stat.links == 0 && !is_doomed(fs, inode)))
        orphan_put(fs, transaction, inode->stat.ino);
    return done;
}

/* On a full volume, what the file will free pays for the versions that its unlinking adds. */
static int expect_refund(struct tephra *fs, struct transaction *transaction, const struct inode *inode,
                         bool shared)
{
    if (fs->timeline.snapshots.count == 0 || !volume_is_short_of_space(fs))
        return 0;
    /* A file that is held pays only when it is released, so there must be a limit to what such files owe. */
    if (!is_doomed(fs, inode) &&
        fs->state->totals->used > store_capacity(fs->store) + fs->state->layout->block_size / 2)
        return 0;
    struct due due = all_of(inode->stat.ino);
    if (!shared && !is_doomed(fs, inode))
        due.from = key_of(inode->stat.ino, KIND_INODE, 0);
    struct deletion deletion;
    const int status =
        view_measure_deletion(&fs->view, due.from, due.to, &(uint64_t){RECORDS_MEASURED_MAX}, &deletion);
    /* Its orphan key will go again too. */
    transaction_expect(transaction, -(int64_t)(deletion.freed + RECORD_CHARGE));
    return status;
}

int orphan_begin_unlinked(struct tephra *fs, struct transaction *transaction, const struct inode *inode)
{
    const tephra_ino ino = inode->stat.ino;
    const bool doomed = is_doomed(fs, inode);
    const int shared = WITH_SNAPSHOTS ? view_shares(&fs->view, ino) : 0;
    int status = shared;
    if (shared > 0 && doomed) {
        transaction_delete(transaction, key_of(ino, KIND_INODE, 0));
        orphan_put(fs, transaction, ino);
    } else if (shared >= 0) {
        struct due due = due_of(fs, inode);
        status = begin(fs, transaction, inode, &due);
    }
    if (WITH_SNAPSHOTS && status >= 0 && (shared || !doomed))
        status = expect_refund(fs, transaction, inode, shared);
    return status < 0 ? status : 0;
}

/* Commits some of an orphan's deletes, after which `rest` is due. */
static int commit_deletes(struct tephra *fs, struct transaction *transaction, const struct due *rest,
                          enum purpose purpose)
{
    if (!view_has_versions(&fs->view))
        return store_commit(fs->store, transaction, purpose);
    struct view view;
    int status = view_as_of_inode(&fs->view, rest->to.object, &view);
    if (status == 0)
        status = view_commit(&view, transaction, purpose);
    if (status == 0 && rest->from.kind == KIND_DATA)
        fs->trimmed = rest->from;
    return status;
}

/* What deleting all that is due of an orphan, with an inode that is committed, would do. */
static int measure_due(struct tephra *fs, const struct inode *inode, uint64_t *budget,
                       struct deletion *deletion)
{
    struct due due = due_of(fs, inode);
    struct entry first;
    struct view view;
    *deletion = (struct deletion){0};
    int status = next_due(fs, &due, &first);
    if (status == 0)
        status = view_as_of_inode(&fs->view, inode->stat.ino, &view);
    if (status == 0)
        status = view_measure_deletion(&view, first.key, due.to, budget, deletion);
    return status == -ENOENT ? 0 : status;
}

static int trim(struct tephra *fs, const struct inode *inode, enum purpose purpose)
{
    for (;;) {
        struct transaction *transaction = store_begin(fs->store);
        struct due rest = due_of(fs, inode);
        int status = delete_due(fs, transaction, inode, &rest);
        if (status >= 0 && transaction_count(transaction) > 0)
            status = commit_deletes(fs, transaction, &rest, purpose);
        if (status < 0 || transaction_count(transaction) == 0)
            return status < 0 ? status : 0;
    }
}

int orphan_commit_shrunk(struct tephra *fs, struct transaction *transaction, const struct inode *inode,
                         uint64_t old_size)
{
    if (WITH_SNAPSHOTS)
        fs->trimmed = KEY_FIRST;
    struct due rest = due_of(fs, inode);
    /* Past the old size there are then only whiteouts, and perhaps very many. */
    if (view_has_versions(&fs->view) && orphan_is_listed(fs, inode->stat.ino) == 0)
        rest.to = key_of(inode->stat.ino, KIND_DATA, old_size + fs->state->layout->extent_span);
    struct deletion later = {0};
    int status = begin(fs, transaction, inode, &rest);
    if (WITH_SNAPSHOTS && status == 0 && (status = view_shares(&fs->view, inode->stat.ino)) > 0) {
        status = view_measure_deletion(&fs->view, rest.from, rest.to, &(uint64_t){UINT64_MAX}, &later);
        transaction_expect(transaction, deletion_charge(&later));
    }
    if (status >= 0)
        status = view_commit(&fs->view, transaction, STORE_FREE);
    /* The whiteouts take their room now, before another call can. What fails is left for later. */
    if (status == 0 && later.whiteouts > 0 && trim(fs, inode, STORE_FORCE) == 0)
        orphan_tend(fs, inode->stat.ino);
    return status;
}

int orphan_trim(struct tephra *fs, const struct inode *inode)
{
    const int status = trim(fs, inode, STORE_FREE);
    /* With its key gone, the next write need not look for more. */
    if (status == 0 && view_has_versions(&fs->view) && inode->stat.links > 0)
        orphan_tend(fs, inode->stat.ino);
    return status;
}

/* After a cut, a truncate's next whiteouts may not fit although all the rest of it does. */
static int trim_if_all_fits(struct tephra *fs, const struct inode *inode)
{
    struct deletion rest;
    const int status = measure_due(fs, inode, &(uint64_t){UINT64_MAX}, &rest);
    const uint64_t available = excess(store_capacity(fs->store), fs->state->totals->used);
    if (status < 0 || rest.whiteouts == 0 || deletion_charge(&rest) > (int64_t)available)
        return status < 0 ? status : -ENOSPC;
    return trim(fs, inode, STORE_FORCE);
}

/* A step with an orphan whose inode is gone. */
static int prune_orphan(struct tephra *fs, tephra_ino ino)
{
    const bool is_object = ino > 0 && ino < KEY_END.object;
    int status =
        view_has_versions(&fs->view) && is_object ? prune_object(&fs->timeline, &fs->pruned_orphan, ino) : 1;
    if (status > 0) {
        struct transaction *transaction = store_begin(fs->store);
        transaction_delete(transaction, orphan_key(ino));
        status = view_commit(&fs->view, transaction, STORE_FREE);
    }
    return status < 0 ? status : 1;
}

/* Returns whether there was anything to do. */
static int step(struct tephra *fs, tephra_ino ino)
{
    struct inode inode;
    int status = inode_read(fs, ino, &inode);
    if (WITH_SNAPSHOTS && status == 0 && is_doomed(fs, &inode) &&
        (status = view_shares(&fs->view, ino)) > 0 && (status = view_end_object(&fs->view, ino)) == 0)
        status = -ENOENT;
    if (status < 0)
        return status == -ENOENT ? prune_orphan(fs, ino) : status;

    struct transaction *transaction = store_begin(fs->store);
    struct due rest = due_of(fs, &inode);
    status = delete_due(fs, transaction, &inode, &rest);
    if (status > 0 && (inode.stat.links > 0 || is_doomed(fs, &inode)))
        transaction_delete(transaction, orphan_key(ino));
    else if (status < 0 || transaction_count(transaction) == 0)
        return status < 0 ? status : 0;
    status = commit_deletes(fs, transaction, &rest, STORE_FREE);
    if (status == -ENOSPC && view_has_versions(&fs->view))
        status = trim_if_all_fits(fs, &inode);
    return status < 0 ? status : 1;
}

void orphan_tend(struct tephra *fs, tephra_ino ino)
{
    struct entry entry;
    if (volume_is_read_only(fs) || view_find(&fs->view, orphan_key(ino), &entry) == -ENOENT)
        return;
    fs->next_orphan = min64(fs->next_orphan, ino);
    (void)step(fs, ino);
}

int orphans_step(struct tephra *fs)
{
    if (WITH_SNAPSHOTS && fs->orphan_waits &&
        (fs->timeline.snapshots.count == 0 || !volume_is_short_of_space(fs))) {
        fs->orphan_waits = false;
        fs->next_orphan = 0;
    }
    while (fs->next_orphan != NO_ORPHANS && !fs->state->read_only) {
        struct entry entry;
        int status = view_next(&fs->view, orphan_key(fs->next_orphan), &entry);
        if (status < 0 && status != -ENOENT && status != -EUCLEAN)
            return status;
        fs->next_orphan = status < 0 ? NO_ORPHANS : entry.key.offset;
        if (fs->next_orphan == NO_ORPHANS)
            break;
        status = step(fs, fs->next_orphan);
        /* A cut, or a snapshot taken since, has left it whiteouts that do not fit. They can wait. */
        if (status == -ENOSPC && view_has_versions(&fs->view)) {
            fs->orphan_waits = true;
            status = 0;
        }
        /* A damaged orphan must not hold up the others, nor fail the unrelated call that takes this step. */
        if (status != 0 && (status != -EUCLEAN || fs->state->read_only))
            return status;
        fs->next_orphan++;
    }
    return 0;
}

struct measurement {
    struct reclaimable total;
    uint64_t budget; /* How many more records may be looked at. */
};

/* For an orphan that snapshots share, or whose inode is gone, and is NULL here. What the pass of pruning will
 * come to is left for that to count. */
static void measure_versions(struct tephra *fs, tephra_ino ino, const struct inode *inode,
                             struct measurement *sum)
{
    if (fs->timeline.pruning && !inode && ino >= fs->timeline.pruned.object)
        return;
    if (!inode) {
        struct versions_walk walk = {{.object = ino}, ino + (ino < KEY_END.object), sum->budget};
        prune_measure(&fs->timeline, &walk, &sum->total);
        sum->budget = walk.budget;
        return;
    }
    struct deletion deletion;
    (void)measure_due(fs, inode, &sum->budget, &deletion);
    sum->total.charge += deletion.freed;
    sum->total.owed += is_doomed(fs, inode) ? 0 : deletion.whiteouts * RECORD_CHARGE;
}

/* `listing` is the orphan's key. */
static void measure(struct tephra *fs, const struct entry *listing, struct measurement *sum)
{
    const struct layout *layout = fs->state->layout;
    struct reclaimable *total = &sum->total;
    struct inode inode;
    struct entry entry;
    const int status = inode_read(fs, listing->key.offset, &inode);
    if (WITH_SNAPSHOTS && view_has_versions(&fs->view) &&
        (status == -ENOENT || (status == 0 && view_shares(&fs->view, inode.stat.ino) != 0))) {
        measure_versions(fs, listing->key.offset, status == 0 ? &inode : NULL, sum);
        return;
    }
    if (status != 0)
        return;
    for (struct due due = due_of(fs, &inode); sum->budget > 0 && next_due(fs, &due, &entry) == 0;
         sum->budget--)
        total->charge += record_charge(layout, &entry.pointer);
    if (is_doomed(fs, &inode) && view_find(&fs->view, key_of(inode.stat.ino, KIND_INODE, 0), &entry) == 0) {
        total->charge += record_charge(layout, &entry.pointer);
        total->inodes++;
    }
    if (inode.stat.links > 0 || is_doomed(fs, &inode))
        total->charge += record_charge(layout, &listing->pointer);
}

struct reclaimable orphans_measure(struct tephra *fs)
{
    struct measurement sum = {.budget = RECORDS_MEASURED_MAX};
    struct entry listing;
    for (tephra_ino ino = WITH_SNAPSHOTS && fs->orphan_waits ? 0 : fs->next_orphan;
         ino != NO_ORPHANS && sum.budget > 0 && view_next(&fs->view, orphan_key(ino), &listing) == 0;) {
        sum.budget = excess(sum.budget, RECORDS_PER_INODE_READ);
        measure(fs, &listing, &sum);
        ino = listing.key.offset + (listing.key.offset < NO_ORPHANS);
    }
    return sum.total;
}

void orphans_finish(struct tephra *fs)
{
    while (orphans_step(fs) > 0)
        continue;
}

int tephra_hold(struct tephra *fs, tephra_ino ino)
{
    struct inode inode;
    const int status = inode_get(fs, ino, &inode);
    return volume_result(fs, status < 0 ? status : holds_add(&fs->holds, ino));
}

void tephra_release(struct tephra *fs, tephra_ino ino)
{
    if (holds_remove(&fs->holds, ino))
        orphan_tend(fs, ino);
}
