#include "fs/posix/orphan.h"

#include "fs/base/numbers.h"

#include <errno.h>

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

/* Deletes records from `from` up to, but without, another kind; but no extent that starts below from.offset.
 * Returns whether they all fitted. */
static int delete_range(struct tephra *fs, struct transaction *transaction, struct key from, uint8_t end_kind)
{
    const struct key to = {.object = from.object, .kind = end_kind};
    for (const uint64_t size = from.offset;;) {
        struct entry entry;
        const int status = store_seek(&fs->store, from, to, &entry);
        if (status < 0)
            return status == -ENOENT ? 1 : status;
        if (transaction->count >= TRANSACTION_DELETES_MAX)
            return 0;
        if (size == 0 || entry.key.offset - size >= entry.pointer.size)
            transaction_delete(transaction, entry.key);
        from = key_after(entry.key);
    }
}

/* Deletes what is due. Returns whether it all fitted. */
static int delete_due(struct tephra *fs, struct transaction *transaction, const struct inode *inode)
{
    const tephra_ino ino = inode->stat.ino;
    if (!is_doomed(fs, inode))
        return delete_range(fs, transaction, key_of(ino, KIND_DATA, inode->stat.size), KIND_DATA + 1);
    /* Kinds of later versions go too. The last kind is fsck's. */
    const int status = delete_range(fs, transaction, key_of(ino, KIND_XATTR, 0), UINT8_MAX);
    if (status > 0)
        transaction_delete(transaction, key_of(ino, KIND_INODE, 0));
    return status;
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
        struct transaction *transaction = store_begin(&fs->store);
        int status = delete_due(fs, transaction, inode);
        if (status >= 0 && transaction->count > 0)
            status = store_commit(&fs->store, transaction, STORE_FREE);
        if (status < 0 || transaction->count == 0)
            return status < 0 ? status : 0;
    }
}

/* Returns whether there was anything to commit. */
static int step(struct tephra *fs, tephra_ino ino)
{
    struct inode inode;
    struct transaction *transaction = store_begin(&fs->store);
    int status = inode_read(fs, ino, &inode);
    bool finished = status == -ENOENT;
    if (status == 0) {
        status = delete_due(fs, transaction, &inode);
        finished = status > 0 && (inode.stat.links > 0 || is_doomed(fs, &inode));
    }
    if (finished)
        transaction_delete(transaction, orphan_key(ino));
    else if (status < 0 || transaction->count == 0)
        return status < 0 ? status : 0;
    status = store_commit(&fs->store, transaction, STORE_FREE);
    return status < 0 ? status : 1;
}

void orphan_tend(struct tephra *fs, tephra_ino ino)
{
    struct entry entry;
    if (fs->store.read_only || store_find(&fs->store, orphan_key(ino), &entry) == -ENOENT)
        return;
    fs->next_orphan = min64(fs->next_orphan, ino);
    (void)step(fs, ino);
}

int orphans_step(struct tephra *fs)
{
    while (fs->next_orphan != NO_ORPHANS && !fs->store.read_only) {
        struct entry entry;
        int status = store_next(&fs->store, orphan_key(fs->next_orphan), &entry);
        if (status == -ENOMEM)
            return status;
        fs->next_orphan = status < 0 ? NO_ORPHANS : entry.key.offset;
        if (fs->next_orphan == NO_ORPHANS)
            break;
        status = step(fs, fs->next_orphan);
        /* One that is damaged must not hold up the others, nor the call that happened to come by. */
        if (status != 0 && (status != -EIO || fs->store.read_only))
            return status;
        fs->next_orphan++;
    }
    return 0;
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
    return status < 0 ? status : holds_add(&fs->holds, ino);
}

void tephra_release(struct tephra *fs, tephra_ino ino)
{
    if (holds_remove(&fs->holds, ino))
        orphan_tend(fs, ino);
}
