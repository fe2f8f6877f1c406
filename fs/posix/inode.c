#include "fs/posix/inode.h"

enum { CTIME_DIFFERS = 1, ATIME_DIFFERS = 2, NANOSECONDS = 1000000000 };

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

void inode_put(struct transaction *transaction, const struct inode *inode)
{
    const struct tephra_stat *stat = &inode->stat;
    const unsigned times = (time_equal(stat->ctime, stat->mtime) ? 0 : CTIME_DIFFERS) |
                           (time_equal(stat->atime, stat->mtime) ? 0 : ATIME_DIFFERS);
    struct writer writer = transaction_value(transaction);
    put_u16(&writer, (uint16_t)stat->mode);
    put_varint(&writer, stat->links);
    put_varint(&writer, stat->uid);
    put_varint(&writer, stat->gid);
    put_u8(&writer, (uint8_t)times);
    put_time(&writer, stat->mtime, 0);
    if (times & CTIME_DIFFERS)
        put_time(&writer, stat->ctime, stat->mtime.seconds);
    if (times & ATIME_DIFFERS)
        put_time(&writer, stat->atime, stat->mtime.seconds);
    if (S_ISDIR(stat->mode)) {
        put_varint(&writer, inode->parent);
    } else if (S_ISCHR(stat->mode) || S_ISBLK(stat->mode)) {
        put_varint(&writer, stat->device_major);
        put_varint(&writer, stat->device_minor);
    } else {
        put_varint(&writer, stat->size);
        put_varint(&writer, stat->size - stat->allocated);
    }
    transaction_put(transaction, key_of(stat->ino, KIND_INODE, 0), &writer);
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
    skip_tagged_fields(&reader);
    return !reader.failed && inode_type_is_known(stat->mode) && stat->size <= TEPHRA_SIZE_MAX &&
           stat->allocated <= stat->size;
}

int inode_read(struct tephra *fs, tephra_ino ino, struct inode *inode)
{
    struct entry entry;
    int status = store_find(&fs->store, key_of(ino, KIND_INODE, 0), &entry);
    if (status != 0)
        return status;
    if (entry.pointer.length > sizeof fs->memo.bytes)
        return volume_malformed(fs, &entry.key);
    if (fs->memo.ino != ino || fs->memo.commits != fs->store.commits) {
        status = store_read(&fs->store, &entry, fs->memo.bytes);
        fs->memo.ino = status == 0 ? ino : 0;
        fs->memo.commits = fs->store.commits;
    }
    if (status != 0)
        return status;
    return inode_decode(fs->memo.bytes, entry.pointer.length, ino, inode) ? 0
                                                                          : volume_malformed(fs, &entry.key);
}

int inode_get(struct tephra *fs, tephra_ino ino, struct inode *inode)
{
    const int status = inode_read(fs, ino, inode);
    if (status == -ENOENT || (status == 0 && inode->stat.links == 0 && !holds_contain(&fs->holds, ino)))
        return -ESTALE;
    return status;
}

int inode_get_file(struct tephra *fs, tephra_ino ino, struct inode *inode)
{
    const int status = inode_get(fs, ino, inode);
    if (status < 0 || S_ISREG(inode->stat.mode))
        return status;
    return S_ISDIR(inode->stat.mode) ? -EISDIR : -EINVAL;
}

int inode_follow(struct tephra *fs, tephra_ino ino, struct inode *inode)
{
    const int status = inode_read(fs, ino, inode);
    const struct key key = key_of(ino, KIND_INODE, 0);
    return status == -ENOENT || (status == 0 && inode->stat.links == 0) ? volume_malformed(fs, &key) : status;
}

int inode_report(const struct tephra *fs, int status, const struct inode *inode, struct tephra_stat *stat)
{
    if (status == 0 && stat)
        *stat = inode->stat;
    return volume_result(fs, status);
}

int tephra_getattr(struct tephra *fs, tephra_ino ino, struct tephra_stat *stat)
{
    struct inode inode;
    return inode_report(fs, inode_get(fs, ino, &inode), &inode, stat);
}
