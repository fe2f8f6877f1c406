#include "tests/freestanding/model.h"

#include <string.h>

static const char *const names[FILE_COUNT] = {"kernel", "a", "b", "c", "d", "e", "f", "g", "h", "i"};

/* Returns 0 if the directory cannot be found, as when the power has gone. */
static tephra_ino directory_of(struct tephra *fs, uint32_t file)
{
    struct tephra_stat directory;
    return tephra_resolve(fs, file == 0 ? "/boot" : "/", &directory) == 0 ? directory.ino : 0;
}

void model_furnish(struct tephra *fs)
{
    const struct tephra_new_file directory = {.mode = S_IFDIR | 0755}, file = {.mode = S_IFREG | 0644};
    struct tephra_stat boot;
    require(tephra_create(fs, TEPHRA_ROOT, "boot", &directory, &boot) == 0 &&
                tephra_create(fs, boot.ino, names[0], &file, NULL) == 0,
            "cannot make /boot/kernel");
}

static int count_entry(void *count, const struct tephra_entry *entry)
{
    (void)entry;
    ++*(uint32_t *)count;
    return 0;
}

void model_read(struct model *model, struct tephra *fs)
{
    uint32_t found = 0, listed = 0;
    for (uint32_t i = 0; i < FILE_COUNT; i++) {
        struct model_file *file = &model->files[i];
        struct tephra_stat stat;
        const int status = tephra_lookup(fs, directory_of(fs, i), names[i], &stat);
        file->mode = file->size = 0;
        if (status == -ENOENT)
            continue;
        require(status == 0, "looking up %s gave %d", names[i], status);
        const int64_t length = tephra_read(fs, stat.ino, 0, file->bytes, sizeof file->bytes);
        require(length == (int64_t)stat.size, "reading %s gave %d", names[i], (int)length);
        file->mode = stat.mode;
        file->size = (uint32_t)length;
        found++;
    }
    require(tephra_readdir(fs, TEPHRA_ROOT, 0, count_entry, &listed) == 0 &&
                tephra_readdir(fs, directory_of(fs, 0), 0, count_entry, &listed) == 0 && listed == found + 1,
            "the directories do not list just the files that are there, and /boot");
}

void change_choose(struct change *change, const struct model *model)
{
    change->file = random_below(FILE_COUNT);
    change->new_name = (change->file + 1 + random_below(FILE_COUNT - 1)) % FILE_COUNT;
    change->mode = S_IFREG | random_below(01000);
    change->length = 1 + random_below(random_below(2) ? WRITE_MAX : 100);
    change->offset = random_below(FILE_SIZE_MAX - change->length);

    const uint32_t roll = random_below(change->file == 0 ? 18 : 20);
    if (model->files[change->file].mode == 0)
        change->kind = CREATE;
    else
        change->kind = roll < 16    ? WRITE
                       : roll == 16 ? TRUNCATE
                       : roll == 17 ? CHMOD
                       : roll == 18 ? RENAME
                                    : UNLINK;
    if (change->kind == WRITE)
        random_fill(change->bytes, change->length);
}

static void resize(struct model_file *file, uint32_t size)
{
    if (size > file->size)
        memset(file->bytes + file->size, 0, size - file->size);
    file->size = size;
}

static void write_leading_part(const struct change *change, uint32_t length, struct model_file *file)
{
    if (length > 0 && change->offset + length > file->size)
        resize(file, change->offset + length);
    memcpy(file->bytes + change->offset, change->bytes, length);
}

void change_model(const struct change *change, struct model *model)
{
    struct model_file *file = &model->files[change->file];
    if (change->kind == CREATE || change->kind == CHMOD)
        file->mode = change->mode;
    if (change->kind == WRITE)
        write_leading_part(change, change->length, file);
    if (change->kind == TRUNCATE)
        resize(file, change->offset);
    if (change->kind == RENAME)
        model->files[change->new_name] = *file;
    if (change->kind == RENAME || change->kind == UNLINK)
        file->mode = file->size = 0;
}

bool change_volume(const struct change *change, struct tephra *fs)
{
    const tephra_ino directory = directory_of(fs, change->file);
    const char *name = names[change->file];
    struct tephra_stat file = {0};
    if (change->kind != CREATE && tephra_lookup(fs, directory, name, &file) < 0)
        return false;
    const struct tephra_stat values = {.mode = change->mode, .size = change->offset};
    switch (change->kind) {
    case CREATE:
        return tephra_create(fs, directory, name, &(struct tephra_new_file){.mode = change->mode}, NULL) == 0;
    case WRITE:
        return tephra_write(fs, file.ino, change->offset, change->bytes, change->length) == change->length;
    case TRUNCATE:
        return tephra_setattr(fs, file.ino, TEPHRA_SET_SIZE, &values, NULL) == 0;
    case CHMOD:
        return tephra_setattr(fs, file.ino, TEPHRA_SET_MODE, &values, NULL) == 0;
    case RENAME:
        return tephra_rename(fs, directory, name, directory_of(fs, change->new_name), names[change->new_name],
                             TEPHRA_RENAME_REPLACE) == 0;
    default:
        return tephra_unlink(fs, directory, name) == 0;
    }
}

static bool are_equal(const struct model *one, const struct model *other)
{
    for (const struct model_file *a = one->files, *b = other->files; a < one->files + FILE_COUNT; a++, b++)
        if (a->mode != b->mode || a->size != b->size || memcmp(a->bytes, b->bytes, a->size) != 0)
            return false;
    return true;
}

/* How many of a write's first bytes the file has. */
static uint32_t surviving_length(const struct change *change, const struct model_file *file)
{
    uint32_t length = 0;
    while (length < change->length && change->offset + length < file->size &&
           file->bytes[change->offset + length] == change->bytes[length])
        length++;
    return length;
}

bool model_reaches(struct model *model, const struct change *changes, size_t count, const struct model *found)
{
    for (const struct change *change = changes; change < changes + count; change++) {
        if (are_equal(model, found))
            return true;
        if (change->kind == WRITE) {
            write_leading_part(change, surviving_length(change, &found->files[change->file]),
                               &model->files[change->file]);
            if (are_equal(model, found))
                return true;
        }
        change_model(change, model);
    }
    return are_equal(model, found);
}
