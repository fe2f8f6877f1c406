#include "tests/freestanding/listing.h"

#include <stdio.h>
#include <string.h>

struct place {
    struct tephra *fs;
    tephra_ino directory;
    const char *path;
};

static char text[TEPHRA_TARGET_MAX + 1];

static void list_xattrs(struct tephra *fs, tephra_ino ino, const char *path)
{
    const int length = tephra_listxattr(fs, ino, text, sizeof text);
    require(length >= 0, "%s: listing its xattrs gave %d", path, length);
    for (const char *name = text; name < text + length; name += strlen(name) + 1)
        printf("%s xattr %s %d\n", path, name, tephra_getxattr(fs, ino, name, NULL, 0));
}

static void list_holes(struct tephra *fs, const struct tephra_stat *file, const char *path)
{
    const int64_t size = (int64_t)file->size;
    for (int64_t end = 0; end < size;) {
        const int64_t start = tephra_seek(fs, file->ino, (uint64_t)end, TEPHRA_SEEK_HOLE);
        require(start >= end, "%s: seeking a hole gave %d", path, (int)start);
        end = tephra_seek(fs, file->ino, (uint64_t)start, TEPHRA_SEEK_DATA);
        end = end == -ENXIO ? size : end;
        require(end > start || end == size, "%s: seeking data gave %d", path, (int)end);
        if (start < size)
            printf("%s hole %ld %ld\n", path, (long)start, (long)end);
    }
}

static int list_entry(void *context, const struct tephra_entry *entry)
{
    const struct place *parent = context;
    struct tephra *fs = parent->fs;
    char path[512];
    (void)snprintf(path, sizeof path, "%s/%s", parent->path, entry->name);
    struct tephra_stat file;
    struct tephra_entry again;
    require(tephra_getattr(fs, entry->ino, &file) == 0 && entry->type == (file.mode & S_IFMT) &&
                tephra_lookup_entry(fs, parent->directory, entry->name, &again) == 0 && again.ino == file.ino,
            "%s: its entry and its inode disagree", path);

    printf("%s %lx", path, (unsigned long)file.mode);
    if (S_ISREG(file.mode))
        printf(" %lu", (unsigned long)file.size);
    if (S_ISLNK(file.mode) && tephra_readlink(fs, file.ino, text) > 0)
        printf(" %s", text);
    printf("\n");
    list_xattrs(fs, file.ino, path);
    if (S_ISREG(file.mode))
        list_holes(fs, &file, path);
    return S_ISDIR(file.mode)
               ? tephra_readdir(fs, file.ino, 0, list_entry, &(struct place){fs, file.ino, path})
               : 0;
}

void list_volume(struct tephra *fs)
{
    const int status = tephra_readdir(fs, TEPHRA_ROOT, 0, list_entry, &(struct place){fs, TEPHRA_ROOT, ""});
    require(status == 0, "listing gave %d", status);
}
