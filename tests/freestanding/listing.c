#include "tests/freestanding/listing.h"

#include <stdio.h>

struct place {
    struct tephra *fs;
    tephra_ino directory;
    const char *path;
};

static int list_entry(void *context, const struct tephra_entry *entry)
{
    const struct place *parent = context;
    struct tephra *fs = parent->fs;
    char path[512];
    (void)snprintf(path, sizeof path, "%s/%s", parent->path, entry->name);
    struct tephra_stat file, again;
    require(tephra_getattr(fs, entry->ino, &file) == 0 && entry->type == (file.mode & S_IFMT) &&
                tephra_lookup(fs, parent->directory, entry->name, &again) == 0 && again.ino == file.ino,
            "%s: its entry and its inode disagree", path);

    static char text[TEPHRA_TARGET_MAX + 1];
    printf("%s %lx", path, (unsigned long)file.mode);
    if (S_ISREG(file.mode))
        printf(" %lu", (unsigned long)file.size);
    if (S_ISLNK(file.mode) && tephra_readlink(fs, file.ino, text) > 0)
        printf(" %s", text);
    printf("\n");
    const int length = tephra_getxattr(fs, file.ino, "security.capability", text, sizeof text);
    if (length != -ENODATA)
        printf("%s capability %d\n", path, length);
    return S_ISDIR(file.mode)
               ? tephra_readdir(fs, file.ino, 0, list_entry, &(struct place){fs, file.ino, path})
               : 0;
}

void list_volume(struct tephra *fs)
{
    const int status = tephra_readdir(fs, TEPHRA_ROOT, 0, list_entry, &(struct place){fs, TEPHRA_ROOT, ""});
    require(status == 0, "listing gave %d", status);
}
