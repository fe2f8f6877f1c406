#include "tests/crash/faults/losses.h"

#include "hal/error.h"
#include "tests/support/heap.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { PIECE = 512, LARGEST_FILE = 16 * MIB };

struct search {
    const struct fixture *fixture;
    const struct history *life;
    const struct model_file *file; /* As it should be. */
    struct losses losses;
};

static void add_loss(struct search *search, enum loss_kind kind, tephra_ino ino, const char *name)
{
    struct losses *losses = &search->losses;
    struct loss loss = {.kind = kind, .ino = ino};
    if (name) {
        loss.place.directory = search->file->stat.ino;
        snprintf(loss.place.name, sizeof loss.place.name, "%s", name);
    }
    losses->items = heap_resize(losses->items, (losses->count + 1) * sizeof loss);
    losses->items[losses->count++] = loss;
}

static bool once_held(const struct search *search, uint64_t offset, uint8_t byte, size_t *step)
{
    for (size_t tries = 0; tries < search->life->count; tries++) {
        const struct model_file *file = model_find(&search->life->steps[*step].after, search->file->stat.ino);
        if (file && offset < file->stat.size && file->data[offset] == byte)
            return true;
        *step = (*step + 1) % search->life->count;
    }
    return false;
}

/* Returns whether the bytes are the latest. */
static bool check_bytes(const struct search *search, uint64_t offset, const uint8_t *bytes, size_t length)
{
    const struct model_file *file = search->file;
    if (offset + length <= file->stat.size && memcmp(bytes, file->data + offset, length) == 0)
        return true;
    for (size_t i = 0, step = 0; i < length; i++)
        require(search->fixture, bytes[i] == 0 || once_held(search, offset + i, bytes[i], &step),
                "inode %" PRIu64 " gives a wrong byte at %" PRIu64, file->stat.ino, offset + i);
    return false;
}

/* These three return 0 if all is as it should be, 1 if it differs, or an error. */

static int compare_data(const struct search *search, const struct tephra_stat *stat)
{
    struct tephra *fs = search->fixture->fs;
    require(search->fixture, stat->size <= LARGEST_FILE, "inode %" PRIu64 " has a wrong size", stat->ino);
    size_t size = (size_t)stat->size;
    uint8_t *bytes = heap_resize(NULL, size + TEPHRA_TARGET_MAX + 1);
    int64_t length = S_ISLNK(stat->mode) ? tephra_readlink(fs, stat->ino, (char *)bytes)
                                         : tephra_read(fs, stat->ino, 0, bytes, size + 1);
    int result = length < 0 ? (int)length : !check_bytes(search, 0, bytes, (size_t)length);
    require(search->fixture, length < 0 || length == (int64_t)size, "inode %" PRIu64 " reads short",
            stat->ino);
    for (size_t at = 0; result < 0 && S_ISREG(stat->mode) && at < size; at += PIECE) {
        length = tephra_read(fs, stat->ino, at, bytes, PIECE);
        if (length > 0)
            check_bytes(search, at, bytes, (size_t)length);
    }
    free(bytes);
    return result;
}

static int compare_xattrs(const struct search *search)
{
    const struct model_file *file = search->file;
    uint8_t value[TEPHRA_XATTR_MAX];
    int listed = tephra_listxattr(search->fixture->fs, file->stat.ino, NULL, 0);
    for (size_t i = 0; listed >= 0 && i < file->xattrs.count; i++) {
        const struct model_item *item = &file->xattrs.items[i];
        int length = tephra_getxattr(search->fixture->fs, file->stat.ino, item->name, value, sizeof value);
        if (length < 0 && length != -ENODATA)
            return length;
        if (length < 0 || model_digest(value, (size_t)length) != item->value)
            return 1;
        listed -= (int)strlen(item->name) + 1;
    }
    return listed < 0 ? listed : listed > 0;
}

static int compare_stat(const struct tephra_stat *want, const struct tephra_stat *have)
{
    if (want->mode != have->mode || want->uid != have->uid || want->gid != have->gid ||
        want->device_major != have->device_major || want->device_minor != have->device_minor)
        return 1;
    return !S_ISDIR(want->mode) && (want->size != have->size || want->mtime.seconds != have->mtime.seconds ||
                                    want->mtime.nanoseconds != have->mtime.nanoseconds);
}

static int note_entry(void *context, const struct tephra_entry *entry)
{
    struct search *search = context;
    if (!model_table_find(&search->file->entries, entry->name) && strcmp(entry->name, "lost+found") != 0)
        add_loss(search, LOSS_REVIVED, entry->ino, entry->name);
    return 0;
}

static int compare_names(struct search *search)
{
    const struct model_file *directory = search->file;
    for (size_t i = 0; i < directory->entries.count; i++) {
        const struct model_item *entry = &directory->entries.items[i];
        struct tephra_stat stat;
        int result = tephra_lookup(search->fixture->fs, directory->stat.ino, entry->name, &stat);
        if (result < 0)
            add_loss(search, result == -ENOENT ? LOSS_GONE : LOSS_REFUSED, entry->value, entry->name);
        else if (stat.ino != entry->value)
            add_loss(search, LOSS_CHANGED, entry->value, entry->name);
    }
    return tephra_readdir(search->fixture->fs, directory->stat.ino, 0, note_entry, search);
}

static void compare_file(struct search *search)
{
    const struct tephra_stat *want = &search->file->stat;
    struct tephra_stat stat;
    int result = tephra_getattr(search->fixture->fs, want->ino, &stat);
    /* A repair may give lost+found the number of a file whose creation was lost. */
    if (result == 0 && (stat.mode & S_IFMT) != (want->mode & S_IFMT))
        result = -ESTALE;
    if (result < 0) {
        add_loss(search, result == -ESTALE ? LOSS_GONE : LOSS_REFUSED, want->ino, NULL);
        return;
    }
    int contents = S_ISDIR(stat.mode)                         ? compare_names(search)
                   : S_ISREG(stat.mode) || S_ISLNK(stat.mode) ? compare_data(search, &stat)
                                                              : 0;
    int xattrs = compare_xattrs(search);
    if (contents < 0 || xattrs < 0)
        add_loss(search, LOSS_REFUSED, want->ino, NULL);
    else if (contents || xattrs || compare_stat(want, &stat))
        add_loss(search, LOSS_CHANGED, want->ino, NULL);
}

struct losses losses_find(const struct fixture *fixture, const struct model *expected,
                          const struct history *life)
{
    struct search search = {.fixture = fixture, .life = life};
    for (size_t i = 0; i < expected->count; i++) {
        search.file = expected->files[i];
        compare_file(&search);
    }
    return search.losses;
}

void losses_free(struct losses *losses)
{
    free(losses->items);
    *losses = (struct losses){0};
}

bool losses_include(const struct losses *losses, const struct loss *loss)
{
    for (size_t i = 0; i < losses->count; i++) {
        const struct loss *other = &losses->items[i];
        if (other->ino == loss->ino && other->place.directory == loss->place.directory &&
            strcmp(other->place.name, loss->place.name) == 0)
            return true;
    }
    return false;
}

struct tephra_error loss_describe(const struct loss *loss)
{
    static const char *const kinds[] = {"cannot be read", "is gone", "has changed", "is back"};
    struct tephra_error text;
    if (loss->place.directory)
        error_describe(&text, "the name %.40s of inode %" PRIu64 " in directory %" PRIu64 " %s",
                       loss->place.name, loss->ino, loss->place.directory, kinds[loss->kind]);
    else
        error_describe(&text, "inode %" PRIu64 " %s", loss->ino, kinds[loss->kind]);
    return text;
}
