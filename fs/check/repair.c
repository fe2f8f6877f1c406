#include "fs/check/repair.h"

#include "fs/check/lost_found.h"
#include "fs/posix/directory.h"
#include "fs/posix/orphan.h"
#include "fs/posix/xattr.h"
#include "fs/store/opening.h"

/* Before anything is written, as a wrong table could have a live block erased. */
static void correct_accounts(struct journal *journal, const struct tally *tally)
{
    struct blocks *blocks = &journal->blocks;
    blocks->miscounted = false;
    journal->space = tally->space;
    journal->tree.stored_bytes = tally->node_bytes;
    journal->facts.next_object = max64(journal->facts.next_object, tally->next_object);
    for (block_number block = 0; block < blocks->count; block++) {
        const bool used = tally->live[block] > 0, bad = blocks_has(blocks, block, BLOCK_BAD);
        blocks->table[block].live = tally->live[block];
        blocks_clear(blocks, block, used ? BLOCK_FREE | BLOCK_BAD : 0);
        blocks_set(blocks, block, used && bad ? BLOCK_FAILING : 0);
    }
}

static int start_writing(struct store *store)
{
    struct journal *journal = &store->journal;
    store->read_only = false;
    const int status = journal->anchor.unopened && !journal->image ? opening_adopt_chip(journal) : 0;
    /* The numbering that a rebuild has found need not follow from the marks, so its first anchor fixes it. */
    if (journal->anchor.block == BLOCK_NONE)
        journal->anchor.unopened = journal->image;
    return status < 0 ? status : store_open(store);
}

static int delete_key(struct tephra *fs, struct key key)
{
    struct transaction *transaction = store_begin(&fs->store);
    transaction_delete(transaction, key);
    return store_commit(&fs->store, transaction, STORE_FREE);
}

/* The inode goes last: it tells what the rest was. */
static int delete_file(struct tephra *fs, tephra_ino ino)
{
    const struct key inode = key_of(ino, KIND_INODE, 0), first = key_after(inode), end = {.object = ino + 1};
    struct entry entry;
    int status;
    while ((status = tree_seek(&fs->store.journal.tree, &first, &end, &entry)) == 0 &&
           (status = delete_key(fs, entry.key)) == 0)
        continue;
    return status == -ENOENT ? delete_key(fs, inode) : status;
}

static int commit_inode(struct tephra *fs, const struct inode *inode)
{
    struct transaction *transaction = store_begin(&fs->store);
    inode_put(transaction, inode);
    return store_commit(&fs->store, transaction, STORE_FREE);
}

/* Nobody knows who might read it, so only root may. The root directory stays open: each file guards itself.
 */
static int replace_inode(const struct census *census, tephra_ino ino, uint64_t size)
{
    const struct file *file = files_find(&census->files, ino);
    if (file->type == 0)
        return delete_file(census->fs, ino);
    const struct tephra_time now = host_now(&census->fs->store.host);
    struct inode inode = {
        .stat = {.ino = ino, .links = file->counted, .atime = now, .mtime = now, .ctime = now},
        .parent = TEPHRA_ROOT};
    if (S_ISDIR(file->type)) {
        inode.stat.mode = S_IFDIR | (ino == TEPHRA_ROOT ? 0755 : 0700);
        inode.stat.links += 2;
        if (file->name != NO_NAME)
            inode.parent = name_entry(census, &census->names.all.items[file->name]).key.object;
    } else {
        inode.stat.mode = file->type | (S_ISLNK(file->type) ? 0777U : 0600U);
        inode.stat.size = size;
        inode.stat.allocated = S_ISREG(file->type) ? size : 0;
    }
    return commit_inode(census->fs, &inode);
}

static int correct_inode(struct tephra *fs, const struct finding *finding)
{
    struct inode inode;
    const int status = inode_read(fs, finding->key.object, &inode);
    if (status < 0)
        return status;
    if (finding->fault == FAULT_PARENT)
        inode.parent = finding->value;
    else if (finding->fault == FAULT_LINKS)
        inode.stat.links = (uint32_t)finding->value;
    else
        inode.stat.allocated = finding->value;
    return commit_inode(fs, &inode);
}

static int correct_entry_type(struct tephra *fs, struct key key)
{
    struct named named;
    struct tephra_entry entry;
    struct inode inode;
    int status = named_next(fs, key, &named);
    if (status == 0)
        status = dirent_decode(named.value, &entry) ? inode_read(fs, entry.ino, &inode) : -EUCLEAN;
    if (status < 0)
        return status;
    struct transaction *transaction = store_begin(&fs->store);
    dirent_put(transaction, key, named.name, &inode);
    return store_commit(&fs->store, transaction, STORE_FREE);
}

static int correct_acl(struct tephra *fs, tephra_ino ino)
{
    struct inode inode;
    struct transaction *transaction = store_begin(&fs->store);
    int status = inode_read(fs, ino, &inode);
    if (status == 0)
        status = xattr_follow_mode(fs, transaction, &inode);
    return status < 0 ? status : store_commit(&fs->store, transaction, STORE_FREE);
}

static int list_as_orphan(struct tephra *fs, tephra_ino ino)
{
    struct transaction *transaction = store_begin(&fs->store);
    orphan_put(fs, transaction, ino);
    return store_commit(&fs->store, transaction, STORE_FREE);
}

static int repair_file(const struct census *census, const struct finding *finding)
{
    struct tephra *fs = census->fs;
    const tephra_ino ino = finding->key.object;
    switch (finding->fault) {
    case FAULT_CHANGED_RECORD:
        return 0; /* Its block is emptied. */
    case FAULT_NO_INODE:
        return replace_inode(census, ino, finding->value);
    case FAULT_NO_TARGET:
        return delete_file(fs, ino);
    case FAULT_PARENT:
    case FAULT_LINKS:
    case FAULT_ALLOCATED:
        return correct_inode(fs, finding);
    case FAULT_ENTRY_TYPE:
        return correct_entry_type(fs, finding->key);
    case FAULT_LOOP:
    case FAULT_NAME_OF_DAMAGED:
    case FAULT_NAME_IN_DOUBT:
        return lost_found_move(fs, finding->key);
    case FAULT_NAMELESS:
        return lost_found_adopt(fs, ino);
    case FAULT_PAST_SIZE:
    case FAULT_NO_ORPHAN_KEY:
        return list_as_orphan(fs, ino);
    case FAULT_ACL_MODE:
        return correct_acl(fs, ino);
    default:
        return delete_key(fs, finding->key);
    }
}

static void condemn(struct blocks *blocks, block_number block, unsigned flags)
{
    if (blocks_holds_data(blocks, block) && !blocks_has(blocks, block, BLOCK_FREE | BLOCK_BAD))
        blocks_set(blocks, block, BLOCK_WEAK | flags);
}

/* Has the cleaner move all that is live out of the blocks that are mended, or that their tables do not
 * describe. */
static int empty_damaged_blocks(const struct census *census)
{
    struct store *store = &census->fs->store;
    struct media *media = &store->journal.media;
    for (uint32_t i = 0; i < census->overlay->count; i++) {
        const uint64_t physical = census->overlay->patches[i].address / media->layout.block_size;
        condemn(media->blocks, media_number(media, (physical_block)physical), 0);
    }
    for (size_t i = 0; i < census->findings.count; i++) {
        const struct finding *finding = &census->findings.items[i];
        if (finding->fault >= FAULT_TABLE && finding->fault <= FAULT_SHARED_BYTES)
            condemn(media->blocks, (block_number)finding->value, BLOCK_OPAQUE);
    }
    int status;
    while ((status = store_step(store, false)) > 0)
        continue;
    return status;
}

int repair_volume(const struct census *census)
{
    struct store *store = &census->fs->store;
    correct_accounts(&store->journal, &census->tally);
    int status = start_writing(store);
    for (size_t i = 0; i < census->findings.count && status == 0; i++) {
        const struct finding *finding = &census->findings.items[i];
        status = fault_is_of_store(finding->fault) ? 0 : repair_file(census, finding);
        if (status == -ENOENT) /* An earlier repair has deleted the file. */
            status = 0;
    }
    /* A failing page may read well for the census and then not. That is for the next one to find. */
    if (status == -EUCLEAN && !store->read_only)
        return 0;
    if (status == 0)
        status = empty_damaged_blocks(census);
    /* Even an empty transaction has the cleaner win back the reserve that the repair has drawn on. */
    if (status == 0 && (status = store_commit(store, store_begin(store), STORE_FREE)) == -ENOSPC)
        return 0;
    return status;
}
