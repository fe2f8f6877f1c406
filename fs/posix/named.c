#include "fs/posix/named.h"

int named_read(struct tephra *fs, const struct entry *entry, struct named *named)
{
    named->key = entry->key;
    if (entry->pointer.length > NAMED_RECORD_MAX || entry->key.offset / NAME_COLLISIONS_MAX > UINT32_MAX)
        return volume_malformed(fs, &entry->key);
    const int status = store_read(fs->store, entry, fs->record);
    if (status < 0)
        return status;
    return named_decode(fs->record, entry->pointer.length, named) ? 0 : volume_malformed(fs, &entry->key);
}

int named_find(struct tephra *fs, tephra_ino ino, enum kind kind, const char *name, struct named *named)
{
    const uint64_t bucket = named_bucket(fs->state->identity, name), end = bucket + NAME_COLLISIONS_MAX;
    uint64_t vacant = bucket;
    for (uint64_t offset = bucket; offset < end;) {
        struct entry entry;
        int status = view_seek(&fs->view, key_of(ino, kind, offset), key_of(ino, kind, end), &entry);
        if (status == -ENOENT)
            break;
        if (status == 0)
            status = named_read(fs, &entry, named);
        if (status < 0)
            return status;
        if (strcmp(named->name, name) == 0)
            return 1;
        vacant += entry.key.offset == vacant;
        offset = entry.key.offset + 1;
    }
    named->key = key_of(ino, kind, vacant);
    return vacant < end ? 0 : -ENOSPC;
}

int named_next(struct tephra *fs, struct key from, struct named *named)
{
    struct entry entry;
    const int status = view_next(&fs->view, from, &entry);
    return status < 0 ? status : named_read(fs, &entry, named);
}
