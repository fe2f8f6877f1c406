#include "fs/posix/directory.h"

enum { TYPE_SHIFT = 12, FIRST_COOKIE = 3 };

/* A listing goes on past a damaged entry and fails at its end, however many calls it is spread over. */
#define COOKIE_PAST_DAMAGE ((uint64_t)1 << 48)

void dirent_put(struct transaction *transaction, struct key key, const char *name, const struct inode *inode)
{
    struct writer writer = named_start(transaction, name);
    put_varint(&writer, inode->stat.ino);
    put_u8(&writer, (uint8_t)(inode->stat.mode >> TYPE_SHIFT));
    transaction_put(transaction, key, &writer);
}

bool dirent_decode(struct reader value, struct tephra_entry *entry)
{
    entry->ino = get_varint(&value);
    entry->type = (uint32_t)get_u8(&value) << TYPE_SHIFT;
    skip_tagged_fields(&value);
    return !value.failed && entry->ino > TEPHRA_ROOT && entry->type <= S_IFMT &&
           inode_type_is_known(entry->type);
}

void directory_touch(struct transaction *transaction, struct inode *directory, struct tephra_time now)
{
    directory->stat.mtime = directory->stat.ctime = now;
    inode_put(transaction, directory);
}

int directory_check_empty(struct tephra *fs, tephra_ino directory)
{
    struct entry entry;
    const int status = store_next(&fs->store, key_of(directory, KIND_ENTRY, 0), &entry);
    if (status == -ENOENT)
        return 0;
    return status < 0 ? status : -ENOTEMPTY;
}

static int get_directory(struct tephra *fs, tephra_ino ino, struct inode *directory)
{
    const int status = inode_get(fs, ino, directory);
    return status == 0 && !S_ISDIR(directory->stat.mode) ? -ENOTDIR : status;
}

static bool is_dot_or_dots(const char *name)
{
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
}

static int check_name(const char *name)
{
    if (strlen(name) > TEPHRA_NAME_MAX)
        return -ENAMETOOLONG;
    return name[0] == '\0' || strchr(name, '/') || is_dot_or_dots(name) ? -EINVAL : 0;
}

int place_find_to_remove(struct tephra *fs, tephra_ino directory, const char *name, struct place *place)
{
    int status = get_directory(fs, directory, &place->directory);
    if (status == 0)
        status = place->directory.stat.links == 0 ? -ENOENT : check_name(name);
    struct named named;
    if (status == 0)
        status = named_find(fs, directory, KIND_ENTRY, name, &named);
    if (status < 0)
        return status;
    place->name = name;
    place->key = named.key;
    place->taken = status;
    place->damaged = false;
    if (!place->taken)
        return 0;

    struct tephra_entry entry;
    if (!dirent_decode(named.value, &entry))
        return volume_malformed(fs, &named.key);
    status = inode_follow(fs, entry.ino, &place->inode);
    if (status == -EUCLEAN) {
        place->inode =
            (struct inode){.stat = {.ino = entry.ino, .mode = entry.type, .links = 1}, .parent = directory};
        place->damaged = true;
        return 0;
    }
    const bool agrees = status < 0 || ((place->inode.stat.mode & S_IFMT) == entry.type &&
                                       (!S_ISDIR(entry.type) || place->inode.parent == directory));
    return agrees ? status : volume_malformed(fs, &named.key);
}

int place_find(struct tephra *fs, tephra_ino directory, const char *name, struct place *place)
{
    const int status = place_find_to_remove(fs, directory, name, place);
    return status == 0 && place->damaged ? -EUCLEAN : status;
}

int place_has_twin(struct tephra *fs, const struct place *place)
{
    for (struct key from = key_of(TEPHRA_ROOT, KIND_ENTRY, 0);;) {
        struct entry stored;
        int status = store_seek(&fs->store, from, KEY_END, &stored);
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
            (entry.ino == place->inode.stat.ino && key_compare(&stored.key, &place->key) != 0))
            return 1;
        from = key_after(stored.key);
    }
}

int tephra_lookup_entry(struct tephra *fs, tephra_ino directory, const char *name, struct tephra_entry *entry)
{
    struct place place;
    const int status = place_find_to_remove(fs, directory, name, &place);
    if (status != 0 || !place.taken)
        return status != 0 ? volume_result(fs, status) : -ENOENT;
    *entry = (struct tephra_entry){name, place.inode.stat.ino, place.inode.stat.mode & S_IFMT,
                                   place.key.offset + FIRST_COOKIE};
    return place.damaged;
}

int tephra_lookup(struct tephra *fs, tephra_ino directory, const char *name, struct tephra_stat *stat)
{
    struct place place;
    if (is_dot_or_dots(name)) {
        int status = get_directory(fs, directory, &place.inode);
        if (status == 0 && name[1] == '.')
            status =
                place.inode.stat.links == 0 ? -ENOENT : inode_follow(fs, place.inode.parent, &place.inode);
        return inode_report(fs, status, &place.inode, stat);
    }
    const int status = place_find(fs, directory, name, &place);
    return inode_report(fs, status == 0 && !place.taken ? -ENOENT : status, &place.inode, stat);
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
        status = store_next(&fs->store, key_of(directory, KIND_ENTRY, offset), &stored);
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
