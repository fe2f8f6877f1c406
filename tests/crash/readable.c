#include "tests/crash/readable.h"

#include "tests/support/heap.h"
#include "tests/support/model.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

struct reading {
    struct tephra *fs;
    struct readable *readable;
};

static const struct readable_file *find(const struct readable *readable, tephra_ino ino)
{
    for (size_t i = 0; i < readable->count; i++)
        if (readable->files[i].ino == ino)
            return &readable->files[i];
    return NULL;
}

static bool has(const struct readable *readable, const struct readable_file *file)
{
    const struct readable_file *found = find(readable, file->ino);
    return found && found->digest == file->digest;
}

static void add(struct readable *readable, const struct tephra_stat *stat, uint64_t digest)
{
    readable->files = heap_resize(readable->files, (readable->count + 1) * sizeof *readable->files);
    readable->files[readable->count++] = (struct readable_file){stat->ino, digest + (stat->mode & S_IFMT)};
    readable->directories += S_ISDIR(stat->mode);
    readable->data_bytes += stat->allocated;
}

static uint64_t digest_of(const struct model_file *file)
{
    uint64_t digest = model_digest(file->data, (size_t)file->stat.size);
    for (size_t i = 0; i < file->xattrs.count; i++)
        digest = digest * 31 + file->xattrs.items[i].value;
    return digest;
}

static int read_entry(void *context, const struct tephra_entry *entry)
{
    const struct reading *reading = context;
    struct readable *readable = reading->readable;
    if (find(readable, entry->ino))
        return 0;
    struct tephra_stat stat;
    struct model model = {0};
    int status = tephra_getattr(reading->fs, entry->ino, &stat);
    if (status == 0 && S_ISDIR(stat.mode)) {
        add(readable, &stat, 0);
        status = tephra_readdir(reading->fs, stat.ino, 0, read_entry, context);
    } else if (status == 0) {
        status = model_load_file(&model, reading->fs, stat.ino, NULL);
        if (status == 0)
            add(readable, &stat, digest_of(model.files[0]));
    }
    model_free(&model);
    readable->failures += status != 0;
    return 0;
}

struct readable readable_take(struct fixture *fixture)
{
    struct readable readable = {0};
    struct tephra *fs;
    readable.status = keyed_mount(fixture, fixture->flash, &fixture->options, &fs, &readable.error);
    if (readable.status == 0) {
        fixture->fs = fs;
        read_entry(&(struct reading){fs, &readable}, &(struct tephra_entry){.ino = TEPHRA_ROOT});
        const struct tephra_info info = fixture_info(fixture);
        readable.damaged = info.damaged;
        readable.read_only = info.read_only;
    }
    fixture_cut_power(fixture);
    return readable;
}

struct readable readable_peek(const struct fixture *fixture)
{
    struct fixture copy;
    fixture_branch(&copy, fixture, fixture->chip);
    copy.options.read_only = true;
    const struct readable readable = readable_take(&copy);
    fixture_finish(&copy);
    return readable;
}

void readable_intersect(struct readable *readable, const struct readable *other)
{
    size_t kept = 0;
    for (size_t i = 0; i < readable->count; i++)
        if (has(other, &readable->files[i]))
            readable->files[kept++] = readable->files[i];
    readable->count = kept;
}

void readable_demand(const struct fixture *fixture, const struct readable *found,
                     const struct readable *expected, const char *witness)
{
    size_t missing = 0;
    tephra_ino example = 0;
    for (size_t i = 0; i < expected->count; i++) {
        if (has(found, &expected->files[i]))
            continue;
        missing++;
        example = expected->files[i].ino;
    }
    require(fixture, missing == 0,
            "%zu of the %zu files that were readable %s are gone or changed, such as inode %" PRIu64 "%s%s",
            missing, expected->count, witness, example, found->status < 0 ? "; mount: " : "",
            found->status < 0 ? found->error.text : "");
}

void readable_free(struct readable *readable)
{
    free(readable->files);
    *readable = (struct readable){0};
}
