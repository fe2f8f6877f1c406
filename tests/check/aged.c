#include "tests/check/aged.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>
#include <sys/stat.h>

const char *const aged_chips[AGED_CHIPS] = {"nor:size=384K,block=4K", "nand:size=512K,block=16K,page=512",
                                            "mlc:size=1M,block=32K,page=512,pair-distance=3"};

enum { SMALL_FILES = 90 };

void aged_grow(struct mirror *aged, unsigned chip, uint64_t seed, uint32_t rounds)
{
    struct workload workload = workload_make(seed, 2000);
    char name[16];
    mirror_start(aged, &(struct trial){.chip = aged_chips[chip], .seed = seed});
    for (unsigned i = 0; i < SMALL_FILES; i++) {
        (void)snprintf(name, sizeof name, "small-%u", i);
        mirror_write(aged, mirror_create(aged, name, S_IFREG | 0644), 0, 20 + 7 * i, TEXTURE_MIXED);
    }
    mirror_run(aged, &workload, 200);
    if (rounds > 0)
        mirror_age(aged, &workload, rounds);
    for (unsigned i = 0; i < SMALL_FILES; i += 4) {
        (void)snprintf(name, sizeof name, "small-%u", i);
        if (model_table_find(&model_find(&aged->model, TEPHRA_ROOT)->entries, name))
            mirror_unlink(aged, name);
    }
    if (rounds > 0)
        mirror_age(aged, &workload, 1);
    mirror_run(aged, &workload, 50);
}

static void load(struct fixture *fixture, struct model *model)
{
    struct tephra_error error;
    *model = (struct model){0};
    require(fixture, model_load(model, fixture->fs, &error) == 0, "%s", error.text);
}

void aged_rest(struct mirror *aged)
{
    mirror_compare(aged);
    model_free(&aged->model);
    load(&aged->fixture, &aged->model);
    fixture_unmount(&aged->fixture);
}

void aged_copy(struct fixture *copy, const struct mirror *aged, const char *format, ...)
{
    fixture_branch(copy, &aged->fixture, aged->fixture.chip);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(copy->circumstances, sizeof copy->circumstances, format, arguments);
    va_end(arguments);
}

static bool has_name(const struct model_file *directory, const struct model_item *name)
{
    const struct model_item *item = directory ? model_table_find(&directory->entries, name->name) : NULL;
    return item && item->value == name->value;
}

static bool has_same_contents(const struct model_file *a, const struct model_file *b)
{
    return a->stat.size == b->stat.size &&
           (a->stat.size == 0 || memcmp(a->data, b->data, (size_t)a->stat.size) == 0);
}

static void add_file(struct toll *toll, const struct model *expected, const struct model *found,
                     const struct model_file *file)
{
    const struct model_file *left = model_find(found, file->stat.ino);
    bool kept = false, lost = false;
    for (size_t i = 0; i < expected->count; i++) {
        const struct model_file *directory = expected->files[i];
        for (size_t j = 0; j < directory->entries.count; j++)
            if (directory->entries.items[j].value == file->stat.ino)
                *(has_name(model_find(found, directory->stat.ino), &directory->entries.items[j]) ? &kept
                                                                                                 : &lost) =
                    true;
    }
    toll->gone += !left;
    toll->moved += left && lost;
    toll->altered += left && kept && !has_same_contents(file, left);
    for (size_t i = 0; left && i < left->entries.count; i++)
        toll->returned += !has_name(file, &left->entries.items[i]) &&
                          strcmp(left->entries.items[i].name, "lost+found") != 0;
}

struct toll aged_toll(struct fixture *copy, const struct model *expected)
{
    struct toll toll = {0};
    struct model found;
    fixture_mount(copy);
    load(copy, &found);
    fixture_unmount(copy);
    for (size_t i = 0; i < expected->count; i++)
        add_file(&toll, expected, &found, expected->files[i]);
    model_free(&found);
    return toll;
}

void aged_must_match(struct fixture *copy, const struct model *expected)
{
    struct tephra_error difference;
    struct model found;
    fixture_mount(copy);
    load(copy, &found);
    fixture_unmount(copy);
    require(copy, model_matches(expected, &found, &difference), "%s", difference.text);
    model_free(&found);
}

bool aged_never_lies(struct fixture *copy, const struct model *expected)
{
    struct tephra *fs;
    struct tephra_error error;
    const struct tephra_mount_options options = {.read_only = true};
    int status = tephra_mount(copy->flash, &copy->host.calls, &options, &fs, &error);
    require(copy, status == 0 || status == -EUCLEAN, "%s", error.text);
    if (status < 0)
        return false;
    struct model found = {0};
    const bool whole = model_load(&found, fs, &error) == 0;
    require(copy, !whole || model_matches(expected, &found, &error), "%s", error.text);
    for (size_t i = 0; !whole && i < expected->count; i++) {
        const struct model_file *file = expected->files[i];
        model_free(&found);
        found = (struct model){0};
        status = model_load_file(&found, fs, file->stat.ino, &error);
        require(copy,
                status == -EIO ||
                    (status == 0 && model_file_matches(file, model_find(&found, file->stat.ino), &error)),
                "%s", error.text);
    }
    model_free(&found);
    tephra_abandon(fs);
    return whole;
}
