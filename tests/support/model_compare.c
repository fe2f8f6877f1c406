/* Reading a volume into a model through the public calls, and telling two models apart. */
#include "hal/error.h"
#include "tests/support/dice.h"
#include "tests/support/heap.h"
#include "tests/support/model.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { LARGEST_FILE = 1 << 28 };

struct loader {
    struct model *model;
    struct tephra *fs;
    struct model_file *file;
    struct tephra_error *error;
};

static int failed(const struct loader *loader, const char *call, int64_t result)
{
    return fail(loader->error, result < 0 ? (int)result : -EUCLEAN,
                "%s of inode %" PRIu64 " gave %" PRId64 " (%s)", call, loader->file->stat.ino, result,
                result < 0 ? strerror((int)-result) : "which contradicts another call");
}

static int load_data(const struct loader *loader)
{
    struct model_file *file = loader->file;
    if (file->stat.size > LARGEST_FILE)
        return failed(loader, "getattr", -EFBIG);
    size_t size = (size_t)file->stat.size;
    bool link = S_ISLNK(file->stat.mode);
    file->data = heap_resize(file->data, link ? TEPHRA_TARGET_MAX + 1 : size + 1);
    int64_t length = link ? tephra_readlink(loader->fs, file->stat.ino, (char *)file->data)
                          : tephra_read(loader->fs, file->stat.ino, 0, file->data, size + 1);
    return length == (int64_t)size ? 0 : failed(loader, "read", length);
}

static int load_xattrs(const struct loader *loader)
{
    char names[16 * (TEPHRA_NAME_MAX + 1)];
    uint8_t value[TEPHRA_XATTR_MAX];
    struct model_file *file = loader->file;
    int listed = tephra_listxattr(loader->fs, file->stat.ino, names, sizeof names);
    if (listed < 0)
        return failed(loader, "listxattr", listed);

    for (const char *name = names; name < names + listed; name += strlen(name) + 1) {
        int length = tephra_getxattr(loader->fs, file->stat.ino, name, value, sizeof value);
        if (length < 0 || model_table_find(&file->xattrs, name))
            return failed(loader, "getxattr", length);
        model_table_put(&file->xattrs, name, model_digest(value, (size_t)length));
    }
    return 0;
}

static int load_flags(const struct loader *loader)
{
    const int flags = tephra_getflags(loader->fs, loader->file->stat.ino);
    if (flags <= 0)
        return flags < 0 ? failed(loader, "getflags", flags) : 0;
    loader->file->flags = (unsigned)flags;
    struct tephra_info info;
    tephra_info(loader->fs, &info);
    if (info.read_only_features & 1)
        return 0;
    return fail(loader->error, -EUCLEAN,
                "inode %" PRIu64 " has flags, and the volume lacks their feature bit",
                loader->file->stat.ino);
}

static int add_entry(void *context, const struct tephra_entry *entry)
{
    const struct loader *loader = context;
    struct tephra_stat stat;
    int result = tephra_lookup(loader->fs, loader->file->stat.ino, entry->name, &stat);
    if (result < 0)
        return result;
    if (stat.ino != entry->ino || (stat.mode & S_IFMT) != entry->type ||
        model_table_find(&loader->file->entries, entry->name))
        return -EUCLEAN;
    model_table_put(&loader->file->entries, entry->name, entry->ino);
    return 0;
}

static int load_directory(struct loader *loader)
{
    struct model_file *directory = loader->file;
    directory->stat.size = 0;
    if (directory->stat.links == 0)
        return 0;

    struct tephra_stat parent;
    int result = tephra_lookup(loader->fs, directory->stat.ino, "..", &parent);
    if (result < 0)
        return failed(loader, "lookup in", result);
    directory->parent = parent.ino;
    result = tephra_readdir(loader->fs, directory->stat.ino, 0, add_entry, loader);
    if (result != 0)
        return failed(loader, "readdir", result);

    for (size_t i = 0; i < directory->entries.count && result == 0; i++)
        result = model_load_file(loader->model, loader->fs, directory->entries.items[i].value, loader->error);
    return result;
}

int model_load_file(struct model *model, struct tephra *fs, tephra_ino ino, struct tephra_error *error)
{
    if (model_find(model, ino))
        return 0;
    struct loader loader = {.model = model, .fs = fs, .file = model_edit(model, ino), .error = error};
    struct tephra_stat stat;
    int result = tephra_getattr(fs, ino, &stat);
    if (result < 0 || stat.ino != ino)
        return failed(&loader, "getattr", result);
    loader.file->stat = stat;

    result = load_flags(&loader);
    if (result == 0)
        result = load_xattrs(&loader);
    if (result < 0)
        return result;
    if (S_ISDIR(stat.mode))
        return load_directory(&loader);
    return S_ISREG(stat.mode) || S_ISLNK(stat.mode) ? load_data(&loader) : 0;
}

int model_load(struct model *model, struct tephra *fs, struct tephra_error *error)
{
    return model_load_file(model, fs, TEPHRA_ROOT, error);
}

static bool fields_match(const struct model_file *expected, const struct model_file *found,
                         struct tephra_error *difference)
{
    const struct tephra_stat *want = &expected->stat, *have = &found->stat;
    const struct {
        const char *name;
        int64_t expected, found;
    } fields[] = {
        {"mode", want->mode, have->mode},
        {"flags", expected->flags, found->flags},
        {"links", want->links, have->links},
        {"uid", want->uid, have->uid},
        {"gid", want->gid, have->gid},
        {"major", want->device_major, have->device_major},
        {"minor", want->device_minor, have->device_minor},
        {"size", (int64_t)want->size, (int64_t)have->size},
        {"atime", want->atime.seconds, have->atime.seconds},
        {"mtime", want->mtime.seconds, have->mtime.seconds},
        {"ctime", want->ctime.seconds, have->ctime.seconds},
        {"atime nanoseconds", want->atime.nanoseconds, have->atime.nanoseconds},
        {"mtime nanoseconds", want->mtime.nanoseconds, have->mtime.nanoseconds},
        {"ctime nanoseconds", want->ctime.nanoseconds, have->ctime.nanoseconds},
        {"parent", want->links ? (int64_t)expected->parent : 0, (int64_t)found->parent},
    };
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (fields[i].expected != fields[i].found)
            return fail(difference, false, "inode %" PRIu64 " has %s %" PRId64 ", not %" PRId64, want->ino,
                        fields[i].name, fields[i].found, fields[i].expected);
    return true;
}

/* Returns the first name at which the tables differ, or NULL. */
static const char *first_odd_name(const struct model_table *one, const struct model_table *other)
{
    for (size_t i = 0; i < one->count || i < other->count; i++) {
        if (i == one->count || i == other->count)
            return (i == one->count ? other : one)->items[i].name;
        int order = strcmp(one->items[i].name, other->items[i].name);
        if (order != 0 || one->items[i].value != other->items[i].value)
            return (order > 0 ? other : one)->items[i].name;
    }
    return NULL;
}

static bool metadata_matches(const struct model_file *expected, const struct model_file *found,
                             struct tephra_error *difference)
{
    const char *name = first_odd_name(&expected->entries, &found->entries);
    if (!name)
        name = first_odd_name(&expected->xattrs, &found->xattrs);
    if (name)
        return fail(difference, false, "inode %" PRIu64 " differs in the name %.40s", found->stat.ino, name);
    return fields_match(expected, found, difference);
}

static bool data_matches(const struct model_file *expected, const struct model_file *found,
                         struct tephra_error *difference)
{
    if (memcmp(expected->data, found->data, (size_t)found->stat.size) == 0)
        return true;
    size_t at = 0;
    while (expected->data[at] == found->data[at])
        at++;
    return fail(difference, false, "inode %" PRIu64 " has %#x at byte %zu, not %#x", found->stat.ino,
                found->data[at], at, expected->data[at]);
}

bool model_file_matches(const struct model_file *expected, const struct model_file *found,
                        struct tephra_error *difference)
{
    return metadata_matches(expected, found, difference) && data_matches(expected, found, difference);
}

/* Where every directory has the same entries in both, neither has a named file that the other lacks. */
bool model_matches(const struct model *expected, const struct model *found, struct tephra_error *difference)
{
    for (size_t i = 0; i < found->count; i++) {
        tephra_ino ino = found->files[i]->stat.ino;
        const struct model_file *file = model_find(expected, ino);
        if (!file)
            return fail(difference, false, "inode %" PRIu64 " should not exist", ino);
        if (!metadata_matches(file, found->files[i], difference))
            return false;
    }
    for (size_t i = 0; i < found->count; i++)
        if (!data_matches(model_find(expected, found->files[i]->stat.ino), found->files[i], difference))
            return false;
    return found->count > 0 || fail(difference, false, "there is no root");
}
