/* Taking names away: unlink, rmdir and rename. Each is one transaction. */
#include "fs/posix/directory.h"
#include "fs/posix/reclaim.h"

static bool is_directory(const struct lookup *lookup)
{
    return lookup->taken && S_ISDIR(lookup->inode.stat.mode);
}

/* -EPERM: the flags of a file, or of its directory, keep it under its name. */
static int check_may_leave(const struct lookup *lookup)
{
    const int status = inode_check_flags(&lookup->directory, ANY_FLAG);
    return status < 0 ? status : inode_check_flags(&lookup->inode, ANY_FLAG);
}

/* Whether what has the name may lose it to a call that is meant for a directory, or for anything else. */
static int check_removable(struct tephra *fs, const struct lookup *lookup, bool directory)
{
    if (check_may_leave(lookup) < 0)
        return -EPERM;
    if (is_directory(lookup) != directory)
        return directory ? -ENOTDIR : -EISDIR;
    return directory ? directory_check_empty(fs, lookup->inode.stat.ino) : 0;
}

static int drop_link(struct tephra *fs, struct transaction *transaction, struct inode *directory,
                     struct lookup *lookup, struct tephra_time now)
{
    struct inode *inode = &lookup->inode;
    /* A damaged inode has no count of links to go by. If it has another name, it stays for fsck to mend. */
    if (lookup->damaged) {
        const int stays =
            holds_contain(&fs->holds, inode->stat.ino) ? 1 : directory_has_other_name(fs, lookup);
        if (stays != 0)
            return stays < 0 ? stays : 0;
    }
    directory->stat.links -= S_ISDIR(inode->stat.mode) && directory->stat.links > 2;
    inode->stat.links = S_ISDIR(inode->stat.mode) ? 0 : inode->stat.links - 1;
    inode->stat.ctime = now;
    if (inode->stat.links == 0)
        return orphan_begin_unlinked(fs, transaction, inode);
    inode_put(transaction, inode);
    return 0;
}

static int remove_name(struct tephra *fs, tephra_ino directory, const char *name, bool of_directory)
{
    struct lookup lookup;
    int status = volume_prepare(fs);
    if (status == 0)
        status = directory_look_up_to_remove(fs, directory, name, &lookup);
    if (status == 0)
        status = lookup.taken ? check_removable(fs, &lookup, of_directory) : -ENOENT;
    if (status != 0)
        return status;

    const struct tephra_time now = host_now(&fs->host);
    struct transaction *transaction = store_begin(fs->store);
    status = drop_link(fs, transaction, &lookup.directory, &lookup, now);
    if (status < 0)
        return status;
    transaction_delete(transaction, lookup.key);
    directory_touch(transaction, &lookup.directory, now);
    return view_commit(&fs->view, transaction, STORE_FREE);
}

int tephra_unlink(struct tephra *fs, tephra_ino directory, const char *name)
{
    return volume_result(fs, remove_name(fs, directory, name, false));
}

int tephra_rmdir(struct tephra *fs, tephra_ino directory, const char *name)
{
    return volume_result(fs, remove_name(fs, directory, name, true));
}

/* Returns whether `inner` is the directory at `lookup`, or lies within it. */
static int encloses(struct tephra *fs, const struct lookup *lookup, const struct inode *inner)
{
    if (!is_directory(lookup) || lookup->directory.stat.ino == inner->stat.ino)
        return 0;
    struct inode at = *inner;
    tephra_ino landmark = 0; /* Moves up at each power of two, to catch a loop in a hostile volume. */
    for (uint64_t steps = 1; at.stat.ino != lookup->inode.stat.ino; steps++) {
        if (at.stat.ino == TEPHRA_ROOT)
            return 0;
        if (at.stat.ino == landmark)
            return volume_malformed(fs, &(struct key){.object = landmark});
        if ((steps & (steps - 1)) == 0)
            landmark = at.stat.ino;
        const int status = inode_follow(fs, at.parent, &at);
        if (status < 0)
            return status;
    }
    return 1;
}

static int check_rename(struct tephra *fs, const struct lookup *from, const struct lookup *to,
                        enum tephra_rename_mode mode)
{
    const bool exchange = mode == TEPHRA_RENAME_EXCHANGE;
    if (!from->taken || (exchange && !to->taken))
        return -ENOENT;
    if (mode == TEPHRA_RENAME_NOREPLACE && to->taken)
        return -EEXIST;
    int status = encloses(fs, from, &to->directory);
    if (status != 0)
        return status < 0 ? status : -EINVAL;
    status = encloses(fs, to, &from->directory);
    if (status != 0)
        return status < 0 ? status : (exchange ? -EINVAL : -ENOTEMPTY);
    if (to->taken && to->inode.stat.ino == from->inode.stat.ino)
        return 0;
    if (check_may_leave(from) < 0)
        return -EPERM;
    if (!to->taken)
        return inode_check_flags(&to->directory, TEPHRA_FLAG_IMMUTABLE);
    return exchange ? check_may_leave(to) : check_removable(fs, to, is_directory(from));
}

/* Gives `inode` the name at `lookup`. The two directories may be one. */
static void move(struct transaction *transaction, struct inode *inode, struct inode *old_directory,
                 struct inode *new_directory, const struct lookup *lookup, struct tephra_time now)
{
    if (S_ISDIR(inode->stat.mode)) {
        new_directory->stat.links++;
        old_directory->stat.links -= old_directory->stat.links > 2;
        inode->parent = new_directory->stat.ino;
    }
    inode->stat.ctime = now;
    inode_put(transaction, inode);
    dirent_put(transaction, lookup->key, lookup->name, inode);
}

static int put_whiteout(struct tephra *fs, struct transaction *transaction, const struct lookup *lookup,
                        const struct tephra_new_file *file)
{
    const struct inode whiteout = directory_new_inode(fs, &lookup->directory, file);
    inode_put(transaction, &whiteout);
    dirent_put(transaction, lookup->key, lookup->name, &whiteout);
    return inode_check_number(fs, &whiteout);
}

/* Unless `whiteout` is NULL, that file takes the old name. */
static int commit_rename(struct tephra *fs, struct lookup *from, struct lookup *to, bool exchange,
                         const struct tephra_new_file *whiteout)
{
    const struct tephra_time now = host_now(&fs->host);
    struct inode *source = &from->directory;
    struct inode *target = to->directory.stat.ino == source->stat.ino ? source : &to->directory;
    struct transaction *transaction = store_begin(fs->store);
    move(transaction, &from->inode, source, target, to, now);
    int status = 0;
    if (exchange) {
        move(transaction, &to->inode, target, source, from, now);
    } else {
        transaction_delete(transaction, from->key);
        status = to->taken ? drop_link(fs, transaction, target, to, now) : 0;
    }
    if (status == 0 && whiteout)
        status = put_whiteout(fs, transaction, from, whiteout);
    directory_touch(transaction, source, now);
    if (target != source)
        directory_touch(transaction, target, now);
    const bool frees = to->taken && !exchange && !whiteout;
    return status < 0 ? status : view_commit(&fs->view, transaction, frees ? STORE_FREE : STORE_ADD);
}

static int rename_file(struct tephra *fs, tephra_ino from_directory, const char *from_name,
                       tephra_ino to_directory, const char *to_name, enum tephra_rename_mode mode,
                       const struct tephra_new_file *whiteout)
{
    struct lookup from, to;
    int status = mode <= TEPHRA_RENAME_EXCHANGE ? volume_prepare(fs) : -EINVAL;
    if (status == 0)
        status = directory_look_up(fs, from_directory, from_name, &from);
    if (status == 0)
        status = (mode == TEPHRA_RENAME_REPLACE ? directory_look_up_to_remove
                                                : directory_look_up)(fs, to_directory, to_name, &to);
    if (status == 0)
        status = check_rename(fs, &from, &to, mode);
    if (status != 0 || (to.taken && to.inode.stat.ino == from.inode.stat.ino))
        return volume_result(fs, status);
    return volume_result(fs, commit_rename(fs, &from, &to, mode == TEPHRA_RENAME_EXCHANGE, whiteout));
}

int tephra_rename(struct tephra *fs, tephra_ino from_directory, const char *from_name,
                  tephra_ino to_directory, const char *to_name, enum tephra_rename_mode mode)
{
    return rename_file(fs, from_directory, from_name, to_directory, to_name, mode, NULL);
}

int tephra_rename_whiteout(struct tephra *fs, tephra_ino from_directory, const char *from_name,
                           tephra_ino to_directory, const char *to_name, enum tephra_rename_mode mode,
                           uint32_t uid, uint32_t gid)
{
    const struct tephra_new_file whiteout = {.mode = S_IFCHR, .uid = uid, .gid = gid};
    return mode == TEPHRA_RENAME_EXCHANGE
               ? -EINVAL
               : rename_file(fs, from_directory, from_name, to_directory, to_name, mode, &whiteout);
}
