#include "tests/bench/on_library.h"

#include <errno.h>
#include <string.h>

/* System calls take no context. A descriptor is an inode's number. */
static struct tephra *volume;
static uint64_t reported;

static ssize_t outcome(int64_t status)
{
    if (status < 0)
        errno = (int)-status;
    return status < 0 ? -1 : (ssize_t)status;
}

static int create(const char *path, uint32_t mode, struct tephra_stat *stat)
{
    const char *slash = strrchr(path, '/');
    char directory[64];
    (void)snprintf(directory, sizeof directory, "%.*s", slash ? (int)(slash - path) : 0, path);
    const int status = tephra_resolve(volume, directory, stat);
    if (status < 0)
        return status;
    return tephra_create(volume, stat->ino, slash ? slash + 1 : path, &(struct tephra_new_file){.mode = mode},
                         stat);
}

int library_open(const char *path, int flags, mode_t mode)
{
    struct tephra_stat stat;
    int status = tephra_resolve(volume, path, &stat);
    if (status == -ENOENT && (flags & O_CREAT))
        status = create(path, S_IFREG | mode, &stat);
    else if (status == 0 && (flags & O_TRUNC))
        status = tephra_setattr(volume, stat.ino, TEPHRA_SET_SIZE, &(struct tephra_stat){0}, NULL);
    return (int)outcome(status < 0 ? status : (int64_t)stat.ino);
}

int library_close(int file)
{
    return file > 0 ? 0 : -1;
}

ssize_t library_pread(int file, void *data, size_t length, off_t offset)
{
    return outcome(tephra_read(volume, (tephra_ino)file, (uint64_t)offset, data, length));
}

ssize_t library_pwrite(int file, const void *data, size_t length, off_t offset)
{
    return outcome(tephra_write(volume, (tephra_ino)file, (uint64_t)offset, data, length));
}

int library_fsync(int file)
{
    (void)file;
    return (int)outcome(tephra_sync(volume));
}

int library_mkdir(const char *path, mode_t mode)
{
    struct tephra_stat stat;
    return (int)outcome(create(path, S_IFDIR | mode, &stat));
}

int library_stat(const char *path, struct stat *unused)
{
    *unused = (struct stat){0};
    return (int)outcome(tephra_resolve(volume, path, NULL));
}

int library_rename(const char *from, const char *to)
{
    return (int)outcome(tephra_rename(volume, TEPHRA_ROOT, from, TEPHRA_ROOT, to, TEPHRA_RENAME_REPLACE));
}

int library_report(const char *phase, uint64_t bytes)
{
    (void)phase;
    reported = bytes;
    return 0;
}

uint64_t flashwork_run(struct tephra *fs, const char *phase, unsigned device_mib)
{
    char program[] = "flashwork", root[] = "/", name[32], size[16];
    (void)snprintf(name, sizeof name, "%s", phase);
    (void)snprintf(size, sizeof size, "%u", device_mib);
    volume = fs;
    reported = 0;
    (void)flashwork_main(4, (char *[]){program, root, name, size, NULL});
    return reported;
}
