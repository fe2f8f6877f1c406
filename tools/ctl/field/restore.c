#include "tools/ctl/field/restore.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "tools/common/memory.h"
#include "tools/ctl/field/source.h"

enum { PIECE_SIZE = 1 << 17, PRIVATE_FILE = S_IRUSR | S_IWUSR };

/* The library's errors and the host's must read differently, so these return a sentence, or NULL. */

static const char *host_problem(int result)
{
    return result < 0 ? strerror(errno) : NULL;
}

static const char *copy_range(struct tephra *fs, tephra_ino ino, int64_t offset, int64_t end, int file)
{
    uint8_t piece[PIECE_SIZE];
    while (offset < end) {
        int64_t length = tephra_read(fs, ino, (uint64_t)offset, piece, (size_t)MIN(end - offset, PIECE_SIZE));
        if (length <= 0)
            return source_strerror(length < 0 ? (int)length : -EIO);
        ssize_t written = pwrite(file, piece, (size_t)length, offset);
        if (written < 0)
            return strerror(errno);
        offset += written;
    }
    return NULL;
}

static const char *copy_data(struct tephra *fs, const struct tephra_stat *stat, int file)
{
    const char *problem = host_problem(ftruncate(file, (off_t)stat->size));
    for (int64_t hole = 0; !problem && (uint64_t)hole < stat->size;) {
        int64_t data = tephra_seek(fs, stat->ino, (uint64_t)hole, TEPHRA_SEEK_DATA);
        if (data == -ENXIO)
            break;
        hole = data < 0 ? data : tephra_seek(fs, stat->ino, (uint64_t)data, TEPHRA_SEEK_HOLE);
        if (hole <= data || hole < 0)
            return source_strerror(hole < 0 ? (int)hole : -EIO);
        problem = copy_range(fs, stat->ino, data, hole, file);
    }
    return problem;
}

static const char *make_regular(struct tephra *fs, const char *path, const struct tephra_stat *stat)
{
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, PRIVATE_FILE);
    if (file < 0)
        return strerror(errno);
    const char *problem = copy_data(fs, stat, file);
    if (close(file) < 0 && !problem)
        problem = strerror(errno);
    if (problem)
        unlink(path);
    return problem;
}

static const char *make_symlink(struct tephra *fs, const char *path, const struct tephra_stat *stat)
{
    char target[TEPHRA_TARGET_MAX + 1];
    int result = tephra_readlink(fs, stat->ino, target);
    return result < 0 ? source_strerror(result) : host_problem(symlink(target, path));
}

static const char *make(struct tephra *fs, const char *path, const struct tephra_stat *stat)
{
    switch (stat->mode & S_IFMT) {
    case S_IFREG:
        return make_regular(fs, path, stat);
    case S_IFLNK:
        return make_symlink(fs, path, stat);
    case S_IFDIR:
        return host_problem(mkdir(path, S_IRWXU));
    default:
        return host_problem(mknod(path, (stat->mode & S_IFMT) | PRIVATE_FILE,
                                  makedev(stat->device_major, stat->device_minor)));
    }
}

bool restore_file(struct walk *walk, const char *path, const struct tephra_stat *stat)
{
    const char *problem = make(walk->fs, path, stat);
    if (problem)
        walk_complain(walk, path, "not saved", problem);
    return !problem;
}

static void restore_xattrs(struct walk *walk, const char *path, tephra_ino ino)
{
    int length = tephra_listxattr(walk->fs, ino, NULL, 0);
    char *names = must_have(malloc((size_t)MAX(length, 1)));
    if (length > 0)
        length = tephra_listxattr(walk->fs, ino, names, (size_t)length);
    if (length < 0)
        walk_complain(walk, path, "xattrs not saved", source_strerror(length));

    for (int at = 0; at < length; at += (int)strlen(names + at) + 1) {
        uint8_t value[TEPHRA_XATTR_MAX];
        int size = tephra_getxattr(walk->fs, ino, names + at, value, sizeof value);
        const char *problem = size < 0 ? source_strerror(size)
                                       : host_problem(lsetxattr(path, names + at, value, (size_t)size, 0));
        if (problem) {
            char *what = string_format("xattr %s not saved", names + at);
            walk_complain(walk, path, what, problem);
            free(what);
        }
    }
    free(names);
}

static struct timespec host_time(struct tephra_time time)
{
    return (struct timespec){.tv_sec = (time_t)time.seconds, .tv_nsec = (long)time.nanoseconds};
}

/* The order matters: a new owner clears capabilities and set-id bits, and a mode may forbid xattrs. */
void restore_attributes(struct walk *walk, const char *path, const struct tephra_stat *stat)
{
    bool has_its_owner = geteuid() == 0 && lchown(path, stat->uid, stat->gid) == 0;
    if (geteuid() == 0 && !has_its_owner)
        walk_complain(walk, path, "owner not set", strerror(errno));
    restore_xattrs(walk, path, stat->ino);

    /* A set-id program must not run as whoever happened to extract it. */
    mode_t forbidden = has_its_owner || S_ISDIR(stat->mode) ? 0 : S_ISUID | S_ISGID;
    if (!S_ISLNK(stat->mode) && chmod(path, stat->mode & ALLPERMS & ~forbidden) < 0)
        walk_complain(walk, path, "mode not set", strerror(errno));
    const struct timespec times[] = {host_time(stat->atime), host_time(stat->mtime)};
    if (utimensat(AT_FDCWD, path, times, AT_SYMLINK_NOFOLLOW) < 0)
        walk_complain(walk, path, "times not set", strerror(errno));
}
