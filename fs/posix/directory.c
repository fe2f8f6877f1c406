#include "fs/posix/directory.h"

enum { FIRST_COOKIE = 3 };

/* A listing goes on past a damaged entry and fails at its end, however many calls it is spread over. */
#define COOKIE_PAST_DAMAGE ((uint64_t)1 << 48)

void dirent_put(struct transaction *transaction, struct key key, const char *name, const struct inode *inode)
{
    struct writer writer = transaction_value(transaction);
    dirent_encode(&writer, name, inode);
    transaction_put(transaction, key, &writer);
}

int dirent_read(struct tephra *fs, struct key key, struct named *named, struct inode *inode)
{
    struct tephra_entry entry;
    const int status = named_next(fs, key, named);
    return status < 0                            ? status
           : dirent_decode(named->value, &entry) ? inode_read(fs, entry.ino, inode)
                                                 : -EUCLEAN;
}

struct inode directory_new_inode(const struct tephra *fs, const struct inode *directory,
                                 const struct tephra_new_file *file)
{
    struct inode inode = inode_new(fs, fs->state->totals->next_object,
                                   file->mode & (S_IFMT | PERMISSION_BITS), file->uid, file->gid);
    if (directory->stat.mode & S_ISGID) {
        inode.stat.gid = directory->stat.gid;
        inode.stat.mode |= S_ISDIR(file->mode) ? S_ISGID : 0;
    }
    if (S_ISDIR(file->mode)) {
        inode.parent = directory->stat.ino;
    } else if (S_ISCHR(file->mode) || S_ISBLK(file->mode)) {
        inode.stat.device_major = file->device_major;
        inode.stat.device_minor = file->device_minor;
    } else if (S_ISLNK(file->mode)) {
        inode.stat.size = strlen(file->target);
    }
    return inode;
}

void directory_touch(struct transaction *transaction, struct inode *directory, struct tephra_time now)
{
    directory->stat.mtime = directory->stat.ctime = now;
    inode_put(transaction, directory);
}

int directory_check_empty(struct tephra *fs, tephra_ino directory)
{
    struct entry entry;
    const int status = view_next(&fs->view, key_of(directory, KIND_ENTRY, 0), &entry);
    if (status == -ENOENT)
        return 0;
    return status < 0 ? status : -ENOTEMPTY;
}

static int get_directory(struct tephra *fs, tephra_ino ino, struct inode *directory)
{
    const int status = inode_get(fs, ino, directory);
    return status < 0 ? status : S_ISDIR(directory->stat.mode) ? 0 : -ENOTDIR;
}

int directory_look_up_to_remove(struct tephra *fs, tephra_ino directory, const char *name,
                                struct lookup *lookup)
{
    int status = get_directory(fs, directory, &lookup->directory);
    if (status == 0)
        status = lookup->directory.stat.links == 0 ? -ENOENT : name_check(name);
    struct named named;
    if (status == 0)
        status = named_find(fs, directory, KIND_ENTRY, name, &named);
    if (status < 0)
        return status;
    lookup->name = name;
    lookup->key = named.key;
    lookup->taken = status;
    lookup->damaged = false;
    if (!lookup->taken)
        return 0;

    struct tephra_entry entry;
    if (!dirent_decode(named.value, &entry))
        return volume_malformed(fs, &named.key);
    status = inode_follow(fs, entry.ino, &lookup->inode);
    if (status == -EUCLEAN) {
        lookup->inode =
            (struct inode){.stat = {.ino = entry.ino, .mode = entry.type, .links = 1}, .parent = directory};
        lookup->damaged = true;
        return 0;
    }
    const bool agrees = status < 0 || ((lookup->inode.stat.mode & S_IFMT) == entry.type &&
                                       (!S_ISDIR(entry.type) || lookup->inode.parent == directory));
    return agrees ? status : volume_malformed(fs, &named.key);
}

int directory_look_up(struct tephra *fs, tephra_ino directory, const char *name, struct lookup *lookup)
{
    const int status = directory_look_up_to_remove(fs, directory, name, lookup);
    return status == 0 && lookup->damaged ? -EUCLEAN : status;
}

int directory_has_other_name(struct tephra *fs, const struct lookup *lookup)
{
    for (struct key from = key_of(TEPHRA_ROOT, KIND_ENTRY, 0);;) {
        struct entry stored;
        int status = view_seek(&fs->view, from, KEY_END, &stored);
        if (status < 0)
            return status == -ENOENT ? 0 : status == -EUCLEAN ? 1 : status;
        if (stored.key.kind != KIND_ENTRY) {
            from = key_of(stored.key.object + (stored.key.kind > KIND_ENTRY), KIND_ENTRY, 0);
            continue;
        }
        struct named named;
        struct tephra_entry entry;
        status = named_read(fs, &stored, &named);
        if (status < 0)
            return status == -EUCLEAN ? 1 : status;
        if (!dirent_decode(named.value, &entry) ||
            (entry.ino == lookup->inode.stat.ino && key_compare(&stored.key, &lookup->key) != 0))
            return 1;
        from = key_after(stored.key);
    }
}

int tephra_lookup_entry(struct tephra *fs, tephra_ino directory, const char *name, struct tephra_entry *entry)
{
    struct lookup lookup;
    const int status = directory_look_up_to_remove(fs, directory, name, &lookup);
    if (status != 0 || !lookup.taken)
        return status != 0 ? volume_result(fs, status) : -ENOENT;
    *entry = (struct tephra_entry){name, lookup.inode.stat.ino, lookup.inode.stat.mode & S_IFMT,
                                   lookup.key.offset + FIRST_COOKIE};
    return lookup.damaged;
}

int tephra_lookup(struct tephra *fs, tephra_ino directory, const char *name, struct tephra_stat *stat)
{
    struct lookup lookup;
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0) {
        int status = get_directory(fs, directory, &lookup.inode);
        if (status == 0 && name[1] == '.')
            status =
                lookup.inode.stat.links == 0 ? -ENOENT : inode_follow(fs, lookup.inode.parent, &lookup.inode);
        return inode_report(fs, status, &lookup.inode, stat);
    }
    const int status = directory_look_up(fs, directory, name, &lookup);
    return inode_report(fs, status == 0 && !lookup.taken ? -ENOENT : status, &lookup.inode, stat);
}

int tephra_resolve(struct tephra *fs, const char *path, struct tephra_stat *stat)
{
    struct inode found;
    int status = tephra_getattr(fs, TEPHRA_ROOT, &found.stat);
    while (status == 0 && *(path += strspn(path, "/")) != '\0') {
        char name[TEPHRA_NAME_MAX + 1];
        const size_t length = strcspn(path, "/");
        if (length > TEPHRA_NAME_MAX)
            return -ENAMETOOLONG;
        memcpy(name, path, length);
        name[length] = '\0';
        path += length;
        status = tephra_lookup(fs, found.stat.ino, name, &found.stat);
    }
    return inode_report(fs, status, &found, stat);
}

int tephra_readdir(struct tephra *fs, tephra_ino directory, uint64_t cookie, tephra_entry_fn *visit,
                   void *context)
{
    struct inode inode;
    int status = get_directory(fs, directory, &inode);
    uint64_t damage = cookie / COOKIE_PAST_DAMAGE == 1 ? COOKIE_PAST_DAMAGE : 0;
    for (uint64_t offset = excess(cookie - damage, FIRST_COOKIE - 1); status == 0;) {
        struct entry stored;
        status = view_next(&fs->view, key_of(directory, KIND_ENTRY, offset), &stored);
        if (status < 0)
            return status != -ENOENT ? volume_result(fs, status) : damage ? -EIO : 0;
        struct named named;
        struct tephra_entry entry = {.name = named.name,
                                     .cookie = damage | (stored.key.offset + FIRST_COOKIE)};
        status = named_read(fs, &stored, &named);
        if (status == 0 && !dirent_decode(named.value, &entry))
            status = volume_malformed(fs, &stored.key);
        if (status == -EUCLEAN && stored.key.offset < UINT64_MAX) {
            damage = COOKIE_PAST_DAMAGE;
            status = 0;
        } else if (status == 0) {
            const int verdict = visit(context, &entry);
            if (verdict != 0)
                return verdict;
        }
        offset = stored.key.offset + 1;
    }
    return volume_result(fs, status);
}
