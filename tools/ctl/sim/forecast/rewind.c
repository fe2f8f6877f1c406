#include "tools/ctl/sim/forecast/rewind.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "tools/common/memory.h"

enum { STUFFING_SIZE = 64 * 1024 };

static char *gather_stuffing(const struct sample *sample)
{
    char *stuffing = must_have(calloc(1, STUFFING_SIZE));
    size_t length = 0;
    for (const struct call *call = cycle_begin(sample); call < cycle_end(sample); call++)
        if (call->kind == CALL_WRITE && call->data) {
            const size_t part = (size_t)MIN(call->length, STUFFING_SIZE - length);
            memcpy(stuffing + length, call->data, part);
            length += part;
        }
    for (size_t at = length; length > 0 && at < STUFFING_SIZE; at++)
        stuffing[at] = stuffing[at - length];
    return stuffing;
}

/* The item of that path and type in another listing, or NULL. */
static const struct listed *counterpart(const struct listed *item, const struct listing *other)
{
    const struct listed *found = listing_find(other, item->path);
    return found && (found->stat.mode & S_IFMT) == (item->stat.mode & S_IFMT) ? found : NULL;
}

static struct number_map recorded_numbers(const struct sample *sample, const struct replay *replay)
{
    struct number_map numbers = {0};
    for (const struct call *call = sample->recording.calls; call < cycle_begin(sample); call++)
        if (call->kind == CALL_CREATE)
            number_map_put(&numbers, replay_ino(replay, call->ino), call->ino);
    return numbers;
}

struct rewind rewind_plan(const struct sample *sample, const struct listing *start,
                          const struct replay *replay)
{
    struct rewind rewind = {.stuffing = gather_stuffing(sample)};
    struct listing end = listing_of(replay->volume.fs);
    for (size_t i = 0; i < end.count; i++)
        if (!counterpart(&end.items[i], start))
            listing_add(&rewind.surplus, end.items[i].path, &end.items[i].stat);
    rewind.deletes_data = rewind.surplus.count > 0;

    struct number_map numbers = recorded_numbers(sample, replay);
    for (size_t i = 0; i < start->count; i++) {
        const struct listed *now = counterpart(&start->items[i], &end);
        struct tephra_stat then = start->items[i].stat;
        if (now && now->stat.ino == then.ino && (now->stat.size == then.size || !S_ISREG(then.mode)))
            continue;
        rewind.deletes_data |= now && now->stat.size > then.size;
        then.ino = number_map_get(&numbers, then.ino, then.ino);
        listing_add(&rewind.changed, start->items[i].path, &then);
    }
    number_map_free(&numbers);
    listing_free(&end);
    return rewind;
}

struct place {
    tephra_ino directory;
    const char *name;
};

static int find_place(struct tephra *fs, const char *path, struct place *place)
{
    const char *slash = strrchr(path, '/');
    char *parent = must_have(strndup(path, slash ? (size_t)(slash - path) : 0));
    struct tephra_stat stat = {.ino = TEPHRA_ROOT};
    const int result = slash ? tephra_resolve(fs, parent, &stat) : 0;
    free(parent);
    *place = (struct place){stat.ino, slash ? slash + 1 : path};
    return result;
}

static int remove_item(struct tephra *fs, const struct listed *item)
{
    struct place place;
    const int result = find_place(fs, item->path, &place);
    return result < 0
               ? result
               : (S_ISDIR(item->stat.mode) ? tephra_rmdir : tephra_unlink)(fs, place.directory, place.name);
}

static int resize(const struct rewind *rewind, struct tephra *fs, const struct tephra_stat *now,
                  const struct tephra_stat *then)
{
    const uint64_t filled = MIN(then->size, then->allocated);
    for (uint64_t at = now->size; at < filled; at += STUFFING_SIZE) {
        const int64_t written =
            tephra_write(fs, now->ino, at, rewind->stuffing, (size_t)MIN(STUFFING_SIZE, filled - at));
        if (written < 0)
            return (int)written;
    }
    return now->size == then->size ? 0 : tephra_setattr(fs, now->ino, TEPHRA_SET_SIZE, then, NULL);
}

static int restore_item(const struct rewind *rewind, struct replay *replay, const struct listed *item)
{
    struct tephra *fs = replay->volume.fs;
    struct tephra_stat now = {0};
    struct place place;
    int result = find_place(fs, item->path, &place);
    if (result == 0 && (result = tephra_lookup(fs, place.directory, place.name, &now)) == -ENOENT) {
        const struct tephra_new_file file = {.mode = item->stat.mode,
                                             .target = S_ISLNK(item->stat.mode) ? "." : NULL};
        result = tephra_create(fs, place.directory, place.name, &file, &now);
    }
    if (result < 0)
        return result;
    number_map_put(&replay->inodes, item->stat.ino, now.ino);
    return S_ISREG(now.mode) ? resize(rewind, fs, &now, &item->stat) : 0;
}

int rewind_tree(const struct rewind *rewind, struct replay *replay)
{
    int result = 0;
    for (size_t i = rewind->surplus.count; result == 0 && i-- > 0;)
        result = remove_item(replay->volume.fs, &rewind->surplus.items[i]);
    for (size_t i = 0; result == 0 && i < rewind->changed.count; i++)
        result = restore_item(rewind, replay, &rewind->changed.items[i]);
    return result;
}

int rewind_lift_flags(struct tephra *fs)
{
    struct listing tree = listing_of(fs);
    int result = tephra_setflags(fs, TEPHRA_ROOT, 0);
    for (size_t i = 0; result == 0 && i < tree.count; i++)
        if (tephra_getflags(fs, tree.items[i].stat.ino) > 0)
            result = tephra_setflags(fs, tree.items[i].stat.ino, 0);
    listing_free(&tree);
    return result;
}

void rewind_free(struct rewind *rewind)
{
    listing_free(&rewind->surplus);
    listing_free(&rewind->changed);
    free(rewind->stuffing);
}
