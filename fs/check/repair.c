#include "fs/check/repair.h"

#include "fs/check/lost_found.h"
#include "fs/check/timeline_repair.h"
#include "fs/posix/directory.h"
#include "fs/posix/orphan.h"
#include "fs/posix/xattr.h"

static int delete_key(struct tephra *fs, struct key key)
{
    struct transaction *transaction = store_begin(fs->store);
    transaction_delete(transaction, key);
    return view_commit(&fs->view, transaction, STORE_FORCE);
}

/* The inode goes last: it tells what the rest was. */
static int delete_file(struct tephra *fs, tephra_ino ino)
{
    const struct key inode = key_of(ino, KIND_INODE, 0), first = key_after(inode), end = {.object = ino + 1};
    struct entry entry;
    int status;
    while ((status = view_seek(&fs->view, first, end, &entry)) == 0 &&
           (status = delete_key(fs, entry.key)) == 0)
        continue;
    return status == -ENOENT ? delete_key(fs, inode) : status;
}

/* Replaces a lost inode. Its permissions are unknown, so only root gets access. The root directory is left
 * open to all, since each file in it has permissions of its own. */
static int replace_inode(const struct census *census, tephra_ino ino, uint64_t size)
{
    const struct file *file = census_file(census, ino);
    if (file->type == 0)
        return delete_file(census->fs, ino);
    struct inode inode = inode_new(census->fs, ino, file->type, 0, 0);
    inode.stat.links = file->counted;
    if (S_ISDIR(file->type)) {
        inode.stat.mode = S_IFDIR | (ino == TEPHRA_ROOT ? 0755 : 0700);
        inode.stat.links += 2;
        if (file->name != NO_NAME)
            inode.parent = census_key_of(census, &census->names.items[file->name]).object;
    } else {
        inode.stat.mode = file->type | (S_ISLNK(file->type) ? 0777U : 0600U);
        inode.stat.size = size;
        inode.stat.allocated = S_ISREG(file->type) ? size : 0;
    }
    return inode_commit(census->fs, store_begin(census->fs->store), &inode, STORE_FORCE);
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
    return inode_commit(fs, store_begin(fs->store), &inode, STORE_FORCE);
}

static int correct_entry_type(struct tephra *fs, struct key key)
{
    struct named named;
    struct inode inode;
    const int status = dirent_read(fs, key, &named, &inode);
    if (status < 0)
        return status;
    struct transaction *transaction = store_begin(fs->store);
    dirent_put(transaction, key, named.name, &inode);
    return view_commit(&fs->view, transaction, STORE_FORCE);
}

static int correct_acl(struct tephra *fs, tephra_ino ino)
{
    struct inode inode;
    struct transaction *transaction = store_begin(fs->store);
    int status = inode_read(fs, ino, &inode);
    if (status == 0)
        status = xattr_follow_mode(fs, transaction, &inode);
    return status < 0 ? status : view_commit(&fs->view, transaction, STORE_FORCE);
}

static int list_as_orphan(struct tephra *fs, tephra_ino ino)
{
    struct transaction *transaction = store_begin(fs->store);
    orphan_put(fs, transaction, ino);
    return view_commit(&fs->view, transaction, STORE_FORCE);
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
        return lost_found_link(fs, ino);
    case FAULT_PAST_SIZE:
    case FAULT_NO_ORPHAN_KEY:
        return list_as_orphan(fs, ino);
    case FAULT_ACL_MODE:
        return correct_acl(fs, ino);
    default:
        return delete_key(fs, finding->key);
    }
}

int repair_volume(const struct census *census)
{
    struct store *store = census->fs->store;
    int status = audit_start_repair(census->audit);
    for (size_t i = 0; i < census->findings.count && status == 0; i++) {
        const struct finding *finding = &census->findings.items[i];
        if (WITH_SNAPSHOTS && fault_is_of_timeline(finding->fault))
            status = timeline_repair(census->fs, finding);
        else if (!fault_is_of_store(finding->fault))
            status = repair_file(census, finding);
        if (status == -ENOENT) /* An earlier repair has deleted the file. */
            status = 0;
    }
    status = status > 0 ? 0 : status;
    /* A failing page may read well for the census and then not. That is for the next one to find. */
    if (status == -EUCLEAN && !census->fs->state->read_only)
        return 0;
    if (status == 0)
        status = audit_finish_repair(census->audit);
    /* Even an empty transaction has the cleaner win back the reserve that the repair has drawn on. */
    if (status == 0 && (status = store_commit(store, store_begin(store), STORE_FORCE)) == -ENOSPC)
        return 0;
    return status;
}
