#include "fs/posix/orphan.h"

enum {
    RECORDS_MEASURED_MAX = 65536,
    RECORDS_PER_INODE_READ = 64, /* A leaf with so many costs about as much to read. */
};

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

static bool is_doomed(const struct tephra *fs, const struct inode *inode)
{
    return inode->stat.links == 0 && !holds_contain(&fs->holds, inode->stat.ino);
}

/* The records of an orphan that are due to be deleted, apart from its inode. */
struct due {
    struct key from, to;
    uint64_t size; /* An extent that starts below this stays. */
};

static struct due due_of(const struct tephra *fs, const struct inode *inode)
{
    const tephra_ino ino = inode->stat.ino;
    /* Kinds that later versions add are deleted too. Only KIND_MARK stays, for fsck. */
    if (is_doomed(fs, inode))
        return (struct due){key_of(ino, KIND_XATTR, 0), {.object = ino, .kind = UINT8_MAX}, 0};
    return (struct due){
        key_of(ino, KIND_DATA, inode->stat.size), {.object = ino, .kind = KIND_DATA + 1}, inode->stat.size};
}

/* -ENOENT: there are no more. */
static int next_due(struct tephra *fs, struct due *due, struct entry *entry)
{
    for (;;) {
        const int status = store_seek(fs->store, due->from, due->to, entry);
        if (status < 0)
            return status;
        due->from = key_after(entry->key);
        if (due->size == 0 || entry->key.offset - due->size >= entry->pointer.size)
            return 0;
    }
}

/* Deletes what is due. Returns whether it all fitted. */
static int delete_due(struct tephra *fs, struct transaction *transaction, const struct inode *inode)
{
    struct due due = due_of(fs, inode);
    struct entry entry;
    int status;
    while ((status = next_due(fs, &due, &entry)) == 0) {
        if (transaction_count(transaction) >= TRANSACTION_DELETES_MAX)
            return 0;
        transaction_delete(transaction, entry.key);
    }
    if (status != -ENOENT)
        return status;
    if (is_doomed(fs, inode))
        transaction_delete(transaction, key_of(inode->stat.ino, KIND_INODE, 0));
    return 1;
}

int orphan_begin(struct tephra *fs, struct transaction *transaction, const struct inode *inode)
{
    inode_put(transaction, inode);
    const int done = delete_due(fs, transaction, inode);
    if (done == 0 || (inode->stat.links == 0 && !is_doomed(fs, inode)))
        orphan_put(fs, transaction, inode->stat.ino);
    return done < 0 ? done : 0;
}

int orphan_trim(struct tephra *fs, const struct inode *inode)
{
    for (;;) {
        struct transaction *transaction = store_begin(fs->store);
        int status = delete_due(fs, transaction, inode);
        if (status >= 0 && transaction_count(transaction) > 0)
            status = store_commit(fs->store, transaction, STORE_FREE);
        if (status < 0 || transaction_count(transaction) == 0)
            return status < 0 ? status : 0;
    }
}

/* Returns whether there was anything to commit. */
static int step(struct tephra *fs, tephra_ino ino)
{
    struct inode inode;
    struct transaction *transaction = store_begin(fs->store);
    int status = inode_read(fs, ino, &inode);
    bool finished = status == -ENOENT;
    if (status == 0) {
        status = delete_due(fs, transaction, &inode);
        finished = status > 0 && (inode.stat.links > 0 || is_doomed(fs, &inode));
    }
    if (finished)
        transaction_delete(transaction, orphan_key(ino));
    else if (status < 0 || transaction_count(transaction) == 0)
        return status < 0 ? status : 0;
    status = store_commit(fs->store, transaction, STORE_FREE);
    return status < 0 ? status : 1;
}

void orphan_tend(struct tephra *fs, tephra_ino ino)
{
    struct entry entry;
    if (fs->state->read_only || store_find(fs->store, orphan_key(ino), &entry) == -ENOENT)
        return;
    fs->next_orphan = min64(fs->next_orphan, ino);
    (void)step(fs, ino);
}

int orphans_step(struct tephra *fs)
{
    while (fs->next_orphan != NO_ORPHANS && !fs->state->read_only) {
        struct entry entry;
        int status = store_next(fs->store, orphan_key(fs->next_orphan), &entry);
        if (status < 0 && status != -ENOENT && status != -EUCLEAN)
            return status;
        fs->next_orphan = status < 0 ? NO_ORPHANS : entry.key.offset;
        if (fs->next_orphan == NO_ORPHANS)
            break;
        status = step(fs, fs->next_orphan);
        /* A damaged orphan must not hold up the others, nor fail the unrelated call that takes this step. */
        if (status != 0 && (status != -EUCLEAN || fs->state->read_only))
            return status;
        fs->next_orphan++;
    }
    return 0;
}

/* `listing` is the orphan's key. *budget is how many more records may be looked at. */
static void measure(struct tephra *fs, const struct entry *listing, struct reclaimable *total,
                    uint32_t *budget)
{
    const struct layout *layout = fs->state->layout;
    struct inode inode;
    struct entry entry;
    if (inode_read(fs, listing->key.offset, &inode) != 0)
        return;
    for (struct due due = due_of(fs, &inode); *budget > 0 && next_due(fs, &due, &entry) == 0; --*budget)
        total->charge += record_charge(layout, &entry.pointer);
    if (is_doomed(fs, &inode) && store_find(fs->store, key_of(inode.stat.ino, KIND_INODE, 0), &entry) == 0) {
        total->charge += record_charge(layout, &entry.pointer);
        total->inodes++;
    }
    if (inode.stat.links > 0 || is_doomed(fs, &inode))
        total->charge += record_charge(layout, &listing->pointer);
}

struct reclaimable orphans_measure(struct tephra *fs)
{
    struct reclaimable total = {0};
    struct entry listing;
    uint32_t budget = RECORDS_MEASURED_MAX;
    for (tephra_ino ino = fs->next_orphan;
         ino != NO_ORPHANS && budget > 0 && store_next(fs->store, orphan_key(ino), &listing) == 0;) {
        budget = (uint32_t)excess(budget, RECORDS_PER_INODE_READ);
        measure(fs, &listing, &total, &budget);
        ino = listing.key.offset + (listing.key.offset < NO_ORPHANS);
    }
    return total;
}

void orphans_finish(struct tephra *fs)
{
    while (orphans_step(fs) > 0)
        continue;
}

int volume_prepare(struct tephra *fs)
{
    if (fs->state->read_only)
        return -EROFS;
    /* One step in any case, or the cleaner would go on copying data that is already deleted. */
    const uint64_t largest_charge = 3 * (uint64_t)transaction_bytes_max(fs->state->layout);
    int status;
    do
        status = orphans_step(fs);
    while (status > 0 && fs->state->totals->used + largest_charge > store_capacity(fs->store));
    return status < 0 && status != -ENOSPC ? status : 0;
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
