#include "fs/format/records.h"

#include "fs/base/siphash.h"

enum { CTIME_DIFFERS = 1, ATIME_DIFFERS = 2, TYPE_SHIFT = 12, TAG_FLAGS = 1, NANOSECONDS = 1000000000 };

bool inode_type_is_known(uint32_t mode)
{
    return S_ISREG(mode) || S_ISDIR(mode) || S_ISLNK(mode) || S_ISCHR(mode) || S_ISBLK(mode) ||
           S_ISFIFO(mode) || S_ISSOCK(mode);
}

static bool time_equal(struct tephra_time a, struct tephra_time b)
{
    return a.seconds == b.seconds && a.nanoseconds == b.nanoseconds;
}

/* Seconds are stored as a difference from `base`, modulo 2^64. */
static void put_time(struct writer *writer, struct tephra_time time, int64_t base)
{
    put_signed(writer, (int64_t)((uint64_t)time.seconds - (uint64_t)base));
    put_u32(writer, time.nanoseconds);
}

static struct tephra_time get_time(struct reader *reader, int64_t base)
{
    struct tephra_time time = {.seconds = (int64_t)((uint64_t)get_signed(reader) + (uint64_t)base)};
    time.nanoseconds = get_u32(reader);
    if (time.nanoseconds >= NANOSECONDS)
        reader_fail(reader);
    return time;
}

void inode_encode(struct writer *writer, const struct inode *inode)
{
    const struct tephra_stat *stat = &inode->stat;
    const unsigned times = (time_equal(stat->ctime, stat->mtime) ? 0 : CTIME_DIFFERS) |
                           (time_equal(stat->atime, stat->mtime) ? 0 : ATIME_DIFFERS);
    put_u16(writer, (uint16_t)stat->mode);
    put_varint(writer, stat->links);
    put_varint(writer, stat->uid);
    put_varint(writer, stat->gid);
    put_u8(writer, (uint8_t)times);
    put_time(writer, stat->mtime, 0);
    if (times & CTIME_DIFFERS)
        put_time(writer, stat->ctime, stat->mtime.seconds);
    if (times & ATIME_DIFFERS)
        put_time(writer, stat->atime, stat->mtime.seconds);
    if (S_ISDIR(stat->mode)) {
        put_varint(writer, inode->parent);
    } else if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode)) {
        put_varint(writer, stat->device_major);
        put_varint(writer, stat->device_minor);
    } else {
        put_varint(writer, stat->size);
        put_varint(writer, stat->size - stat->allocated);
    }
    if (WITH_FILE_FLAGS && inode->flags != 0) {
        put_varint(writer, TAG_FLAGS);
        put_varint(writer, varint_size(inode->flags));
        put_varint(writer, inode->flags);
    }
}

bool inode_decode(const void *bytes, uint32_t length, tephra_ino ino, struct inode *inode)
{
    struct reader reader = reader_of(bytes, length);
    struct tephra_stat *stat = &inode->stat;
    *inode = (struct inode){.stat = {.ino = ino, .mode = get_u16(&reader)}};
    stat->links = get_varint32(&reader);
    stat->uid = get_varint32(&reader);
    stat->gid = get_varint32(&reader);
    const unsigned times = get_u8(&reader);
    stat->mtime = get_time(&reader, 0);
    stat->ctime = times & CTIME_DIFFERS ? get_time(&reader, stat->mtime.seconds) : stat->mtime;
    stat->atime = times & ATIME_DIFFERS ? get_time(&reader, stat->mtime.seconds) : stat->mtime;
    if (S_ISDIR(stat->mode)) {
        inode->parent = get_varint(&reader);
    } else if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode)) {
        stat->device_major = get_varint32(&reader);
        stat->device_minor = get_varint32(&reader);
    } else {
        stat->size = get_varint(&reader);
        stat->allocated = stat->size - get_varint(&reader);
    }
    if (WITH_FILE_FLAGS) {
        struct reader flags = get_tagged_field(&reader, TAG_FLAGS);
        inode->flags = reader_left(&flags) > 0 ? get_varint32(&flags) : 0;
        reader.failed |= flags.failed;
    }
    skip_tagged_fields(&reader);
    return !reader.failed && inode_type_is_known(stat->mode) && stat->size <= TEPHRA_SIZE_MAX &&
           stat->allocated <= stat->size;
}

uint64_t named_bucket(const struct identity *volume, const char *name)
{
    return (siphash(identity_name_key(volume), name, strlen(name)) & UINT32_MAX) * NAME_COLLISIONS_MAX;
}

bool name_is_allowed(const char *name)
{
    return name[0] != '\0' && !strchr(name, '/') && strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

bool named_decode(const void *bytes, uint32_t length, struct named *named)
{
    struct reader reader = reader_of(bytes, length);
    const uint8_t name_length = get_u8(&reader);
    get_bytes(&reader, named->name, name_length);
    named->name[name_length] = '\0';
    named->value = reader;
    return !reader.failed && name_length > 0 && strlen(named->name) == name_length &&
           reader_left(&reader) <= TEPHRA_XATTR_MAX;
}

void dirent_encode(struct writer *writer, const char *name, const struct inode *inode)
{
    put_name(writer, name);
    put_varint(writer, inode->stat.ino);
    put_u8(writer, (uint8_t)(inode->stat.mode >> TYPE_SHIFT));
}

bool dirent_decode(struct reader value, struct tephra_entry *entry)
{
    entry->ino = get_varint(&value);
    entry->type = (uint32_t)get_u8(&value) << TYPE_SHIFT;
    skip_tagged_fields(&value);
    return !value.failed && entry->ino > TEPHRA_ROOT && entry->type <= S_IFMT &&
           inode_type_is_known(entry->type);
}

void xattr_encode(struct writer *writer, const char *name, const void *value, uint32_t length)
{
    put_name(writer, name);
    put_bytes(writer, value, length);
}

bool extent_of(const struct layout *layout, const struct entry *entry, struct extent *extent)
{
    const struct pointer *pointer = &entry->pointer;
    *extent = (struct extent){entry->key.offset - pointer->size, entry->key.offset, *entry};
    return pointer->size > 0 && pointer->size <= min64(layout->extent_span, extent->end) &&
           extent->end <= TEPHRA_SIZE_MAX && pointer->length <= layout->extent_max &&
           (pointer->codec != CODEC_NONE || pointer->length == pointer->size || pointer->block == BLOCK_LOST);
}
