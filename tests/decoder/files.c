#include "tests/decoder/files.h"

#include "tests/decoder/crypto.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

enum kind { KIND_INODE, KIND_XATTR, KIND_ENTRY, KIND_EXTENT, KIND_TARGET };
enum { ROOT = 1, CTIME_FOLLOWS = 1, ATIME_FOLLOWS = 2 };

struct file {
    const struct volume *volume;
    const struct entries *tree;
    uint64_t ino, parent, type;
    struct bytes path;
};

static void print_file(const struct file *file);

static struct entries records_of(const struct file *file, enum kind kind)
{
    const size_t first = entries_seek(file->tree, (struct key){file->ino, kind, 0, 0});
    return (struct entries){file->tree->at + first,
                            entries_seek(file->tree, (struct key){file->ino, kind + 1U, 0, 0}) - first};
}

static struct bytes only_value(const struct file *file, enum kind kind)
{
    const struct entries records = records_of(file, kind);
    require(records.count == 1, "a file lacks its inode or its target");
    return value_of(file->volume, records.at);
}

static struct bytes take_name(const struct file *file, const struct entry *record, struct bytes *value)
{
    const struct bytes name = take(value, take_integer(value, 1));
    require(record->key.offset / 256 == (uint32_t)siphash(file->volume->name_key, name),
            "a name's hash is wrong");
    return name;
}

static void print_bytes(struct bytes bytes)
{
    for (size_t i = 0; i < bytes.length; i++) {
        const uint8_t byte = bytes.at[i];
        printf(byte > ' ' && byte <= '~' && byte != '%' ? "%c" : "%%%02X", byte);
    }
}

static void start_line(const struct file *file, const char *what)
{
    print_bytes(file->path.length > 0 ? file->path : text("/"));
    printf(" %s ", what);
}

static void print_times(struct bytes *inode)
{
    const uint64_t flags = take_integer(inode, 1);
    const int64_t seconds = take_signed(inode);
    const uint64_t nanoseconds = take_integer(inode, 4);
    printf(" mtime %" PRId64 ".%09" PRIu64, seconds, nanoseconds);
    for (uint64_t flag = CTIME_FOLLOWS; flag <= ATIME_FOLLOWS; flag++) {
        const uint64_t later = flags & flag ? (uint64_t)take_signed(inode) : 0;
        printf(" %s %" PRId64 ".%09" PRIu64, flag == CTIME_FOLLOWS ? "ctime" : "atime",
               (int64_t)((uint64_t)seconds + later), flags & flag ? take_integer(inode, 4) : nanoseconds);
    }
}

/* Returns the size. */
static uint64_t print_inode(const struct file *file)
{
    struct bytes inode = only_value(file, KIND_INODE);
    const uint64_t mode = take_integer(&inode, 2), links = take_varint(&inode);
    const uint64_t uid = take_varint(&inode), gid = take_varint(&inode);
    require((mode & S_IFMT) == file->type, "an entry and its inode disagree");
    start_line(file, "mode");
    printf("%" PRIo64 " links %" PRIu64 " owner %" PRIu64 ":%" PRIu64, mode, links, uid, gid);
    print_times(&inode);
    const uint64_t first = take_varint(&inode);
    if (S_ISDIR(mode))
        require(first == file->parent, "a directory's parent is wrong");
    else if (S_ISCHR(mode) || S_ISBLK(mode))
        printf(" device %" PRIu64 ":%" PRIu64, first, take_varint(&inode));
    else
        printf(" size %" PRIu64 " holes %" PRIu64, first, take_varint(&inode));
    printf("\n");
    return first;
}

static void print_xattrs(const struct file *file)
{
    const struct entries xattrs = records_of(file, KIND_XATTR);
    for (size_t i = 0; i < xattrs.count; i++) {
        struct bytes value = value_of(file->volume, &xattrs.at[i]);
        start_line(file, "xattr");
        print_bytes(take_name(file, &xattrs.at[i], &value));
        printf(" ");
        print_bytes(value);
        printf("\n");
    }
}

static void print_data(const struct file *file, uint64_t size)
{
    const struct entries extents = records_of(file, KIND_EXTENT);
    uint64_t end = 0;
    for (size_t i = 0; i < extents.count; i++) {
        const struct bytes data = value_of(file->volume, &extents.at[i]);
        const uint64_t start = extents.at[i].key.offset - data.length;
        require(start >= end, "extents overlap");
        if (start >= size)
            break;
        if (i == 0 || start > end) {
            printf("%s", i == 0 ? "" : "\n");
            start_line(file, "data");
            printf("%" PRIu64 " ", start);
        }
        print_bytes(slice(data, 0, size - start < data.length ? size - start : data.length));
        end = start + data.length;
    }
    printf("%s", end == 0 ? "" : "\n");
}

static void print_children(const struct file *directory)
{
    require(directory->path.length < PATH_MAX, "a path is too long");
    const struct entries entries = records_of(directory, KIND_ENTRY);
    for (size_t i = 0; i < entries.count; i++) {
        struct bytes value = value_of(directory->volume, &entries.at[i]);
        struct file child = {directory->volume, directory->tree, .parent = directory->ino};
        child.path = join(join(directory->path, text("/")), take_name(directory, &entries.at[i], &value));
        child.ino = take_varint(&value);
        child.type = take_integer(&value, 1) << 12;
        print_file(&child);
    }
}

static void print_file(const struct file *file)
{
    const uint64_t size = print_inode(file);
    print_xattrs(file);
    if (S_ISREG(file->type))
        print_data(file, size);
    if (S_ISDIR(file->type))
        print_children(file);
    if (S_ISLNK(file->type)) {
        start_line(file, "target");
        print_bytes(only_value(file, KIND_TARGET));
        printf("\n");
    }
}

void files_print(const struct volume *volume, const struct entries *tree)
{
    require(tree->count > 0, "the tree has no root");
    print_file(&(struct file){volume, tree, ROOT, ROOT, S_IFDIR, text("")});
}
