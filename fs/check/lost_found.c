#include "fs/check/lost_found.h"

#include "fs/posix/directory.h"

enum { OLD_NAME_MAX = 200 };

static int commit_name(struct tephra *fs, struct transaction *transaction, struct inode *directory,
                       struct key key, const char *name, struct inode *inode)
{
    if (S_ISDIR(inode->stat.mode)) {
        inode->parent = directory->stat.ino;
        directory->stat.links++;
    }
    inode_put(transaction, inode);
    dirent_put(transaction, key, name, inode);
    directory_touch(transaction, directory, host_now(&fs->host));
    return view_commit(&fs->view, transaction, STORE_FORCE);
}

static int make_directory(struct tephra *fs, struct key key, const char *name, struct inode *directory)
{
    struct inode root;
    const int status = inode_read(fs, TEPHRA_ROOT, &root);
    if (status < 0)
        return status;
    const tephra_ino ino = max64(fs->state->totals->next_object, TEPHRA_ROOT + 1);
    if (ino >= INT64_MAX)
        return -ENOSPC;
    *directory = inode_new(fs, ino, S_IFDIR | S_IRWXU, root.stat.uid, root.stat.gid);
    return commit_name(fs, store_begin(fs->store), &root, key, name, directory);
}

/* Where a name is taken, the next to try has a dot and a number after it. */
static void number_name(char name[TEPHRA_NAME_MAX + 1], const char *stem, unsigned number)
{
    (void)snprintf(name, TEPHRA_NAME_MAX + 1, "%.240s%s%.0u", stem, number > 0 ? "." : "", number);
}

static int find_directory(struct tephra *fs, struct inode *directory)
{
    for (unsigned number = 0;; number++) {
        char name[TEPHRA_NAME_MAX + 1];
        struct named named;
        struct tephra_entry entry;
        number_name(name, "lost+found", number);
        const int found = named_find(fs, TEPHRA_ROOT, KIND_ENTRY, name, &named);
        if (found <= 0)
            return found < 0 ? found : make_directory(fs, named.key, name, directory);
        if (dirent_decode(named.value, &entry) && S_ISDIR(entry.type))
            return inode_read(fs, entry.ino, directory);
    }
}

/* Takes the name at `old` away, if there is one. */
static int enter(struct tephra *fs, struct inode *directory, struct inode *inode, const struct named *old)
{
    char stem[TEPHRA_NAME_MAX + 1], name[TEPHRA_NAME_MAX + 1];
    (void)snprintf(stem, sizeof stem, "%" PRIu64 "%s%.*s", inode->stat.ino, old ? "-" : "", OLD_NAME_MAX,
                   old ? old->name : "");
    struct named vacant;
    int taken = 1;
    for (unsigned number = 0; taken > 0; number++) {
        number_name(name, stem, number);
        taken = named_find(fs, directory->stat.ino, KIND_ENTRY, name, &vacant);
    }
    if (taken < 0)
        return taken;
    struct transaction *transaction = store_begin(fs->store);
    if (old)
        transaction_delete(transaction, old->key);
    return commit_name(fs, transaction, directory, vacant.key, name, inode);
}

int lost_found_move(struct tephra *fs, struct key key)
{
    struct inode directory, inode;
    struct named old;
    int status = find_directory(fs, &directory);
    if (status < 0 || directory.stat.ino == key.object)
        return status;
    status = dirent_read(fs, key, &old, &inode);
    return status != 0 ? status : enter(fs, &directory, &inode, &old);
}

int lost_found_link(struct tephra *fs, tephra_ino ino)
{
    struct inode directory, inode;
    int status = find_directory(fs, &directory);
    if (status == 0)
        status = inode_read(fs, ino, &inode);
    if (status != 0)
        return status;
    inode.stat.links = S_ISDIR(inode.stat.mode) ? max32(inode.stat.links, 2) : 1;
    return enter(fs, &directory, &inode, NULL);
}
