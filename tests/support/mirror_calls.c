/* Common calls and runs of calls on a mirror. */
#include "tests/support/mirror.h"

#include <inttypes.h>
#include <sys/param.h>
#include <sys/stat.h>

static struct place in_root(const char *name)
{
    struct place place = {.directory = TEPHRA_ROOT};
    snprintf(place.name, sizeof place.name, "%s", name);
    return place;
}

void mirror_sync(struct mirror *mirror)
{
    mirror_call(mirror, &(struct operation){.kind = DO_SYNC});
}

void mirror_remount(struct mirror *mirror)
{
    mirror_call(mirror, &(struct operation){.kind = DO_REMOUNT});
    mirror_compare(mirror);
}

tephra_ino mirror_create(struct mirror *mirror, const char *name, uint32_t mode)
{
    struct operation create = {.kind = DO_CREATE, .place = in_root(name), .values.mode = mode};
    mirror_call(mirror, &create);
    return create.ino;
}

int64_t mirror_write(struct mirror *mirror, tephra_ino ino, uint64_t offset, uint32_t length,
                     enum texture texture)
{
    struct operation write = {.kind = DO_WRITE,
                              .ino = ino,
                              .offset = offset,
                              .length = length,
                              .texture = texture,
                              .seed = dice_roll(&mirror->fixture.host.dice)};
    return mirror_call(mirror, &write);
}

void mirror_unlink(struct mirror *mirror, const char *name)
{
    mirror_call(mirror, &(struct operation){.kind = DO_UNLINK, .place = in_root(name)});
}

/* NULL if there is none so large. */
static const struct model_file *pick_large_file(const struct model *model, struct dice *dice, uint64_t size)
{
    const size_t start = dice_below(dice, model->count);
    for (size_t i = 0; i < model->count; i++) {
        const struct model_file *file = model->files[(start + i) % model->count];
        if (S_ISREG(file->stat.mode) && file->stat.size >= size)
            return file;
    }
    return NULL;
}

void mirror_stream(struct mirror *mirror, struct workload *workload)
{
    struct dice *dice = &workload->dice;
    const struct tephra_info info = fixture_info(&mirror->fixture);
    struct operation write = workload_next_of(workload, &mirror->model, DO_WRITE);
    write.length = info.block_size + dice_below(dice, 4 * info.block_size);
    write.texture = dice_one_in(dice, 8) ? write.texture : TEXTURE_NOISE;
    const struct model_file *file = pick_large_file(&mirror->model, dice, 2 * info.block_size);
    if (file && (2 * info.used > info.capacity || dice_one_in(dice, 2))) {
        write.ino = file->stat.ino;
        write.length = (uint32_t)MIN(write.length, file->stat.size);
        write.offset = dice_below(dice, file->stat.size - write.length + 1);
    }
    mirror_call(mirror, &write);
}

static struct operation plan_end_of(struct dice *dice, const struct model_file *file, const char *name)
{
    const uint32_t start = dice_one_in(dice, 3) ? 0 : dice_length(dice, (uint32_t)file->stat.size);
    struct operation operation = {.ino = file->stat.ino, .seed = dice_roll(dice)};
    switch (dice_below(dice, 6)) {
    case 0:
    case 1:
        return (struct operation){.kind = DO_UNLINK, .place = in_root(name)};
    case 2:
    case 3:
        operation.kind = DO_SETATTR;
        operation.flags = TEPHRA_SET_SIZE;
        operation.values.size = start;
        return operation;
    default:
        operation.kind = dice_one_in(dice, 3) ? DO_WRITE : DO_PUNCH;
        operation.offset = start;
        operation.length = (uint32_t)file->stat.size + 1 - dice_length(dice, (uint32_t)file->stat.size);
        return operation;
    }
}

static void take_snapshot(struct mirror *mirror, struct workload *workload)
{
    struct operation snapshot = workload_plan_on_timeline(workload, &mirror->model, DO_SNAPSHOT);
    mirror_call(mirror, &snapshot);
}

void mirror_crumble(struct mirror *mirror, struct workload *workload)
{
    enum { LEAST_CRUMBS = 40, MOST_CRUMBS = 140, STRIDE = 3 };
    struct dice *dice = &workload->dice;
    const char *name = dice_one_in(dice, 2) ? "crumbs" : "more crumbs";
    const struct place place = in_root(name);
    tephra_ino ino = model_lookup(&mirror->model, &place);
    if (!ino)
        ino = mirror_create(mirror, name, S_IFREG | 0644);
    const struct model_file *file = model_find(&mirror->model, ino);
    if (!file || !S_ISREG(file->stat.mode))
        return;
    const uint32_t crumbs = LEAST_CRUMBS + dice_below(dice, MOST_CRUMBS - LEAST_CRUMBS);
    for (uint64_t at = file->stat.size; at < crumbs * STRIDE; at += STRIDE)
        if (mirror_write(mirror, ino, at + 1, 1, TEXTURE_NOISE) < 0)
            return;
    if (dice_one_in(dice, 2))
        take_snapshot(mirror, workload);
    else
        mirror_sync(mirror);
    file = model_find(&mirror->model, ino);
    if (!file || file->stat.size == 0) /* An update was undone to make way. */
        return;
    struct operation end = plan_end_of(dice, file, name);
    if (dice_one_in(dice, 4))
        mirror_call(mirror, &(struct operation){.kind = DO_HOLD, .ino = ino});
    mirror_call(mirror, &end);
    /* This one finds the file's extents half deleted. */
    if (dice_one_in(dice, 3))
        take_snapshot(mirror, workload);
}

void mirror_run(struct mirror *mirror, struct workload *workload, uint32_t count)
{
    enum { STREAM_ODDS = 10, CRUMBLE_ODDS = 40 };
    while (count-- > 0) {
        if (mirror->fixture.trial.mix == MIX_SNAPSHOTS && !mirror->model.read_only &&
            dice_one_in(&workload->dice, CRUMBLE_ODDS)) {
            mirror_crumble(mirror, workload);
            continue;
        }
        if (fixture_has_lanes(&mirror->fixture) && !mirror->model.read_only &&
            dice_one_in(&workload->dice, STREAM_ODDS)) {
            mirror_stream(mirror, workload);
            continue;
        }
        struct operation operation;
        do {
            operation = workload_next(workload, &mirror->model, mirror->fixture.trial.mix);
            mirror_call(mirror, &operation);
        } while (mirror->model.read_only && operation.kind != DO_WRITABLE &&
                 chip_has_power(mirror->fixture.chip));
    }
}

static tephra_ino create_filler(struct mirror *mirror)
{
    char name[32];
    snprintf(name, sizeof name, "fill%" PRIu64, mirror->model.highest_ino);
    return mirror_create(mirror, name, S_IFREG | 0644);
}

/* Appends ever shorter pieces until even one byte is refused. */
static void top_up(struct mirror *mirror, tephra_ino ino)
{
    for (uint32_t length = KIB; length > 0 && chip_has_power(mirror->fixture.chip);)
        if (mirror_write(mirror, ino, model_find(&mirror->model, ino)->stat.size, length, TEXTURE_NOISE) < 0)
            length /= 2;
}

void mirror_fill(struct mirror *mirror, uint64_t free_bytes)
{
    uint32_t length = (uint32_t)(fixture_info(&mirror->fixture).capacity / 16);
    tephra_ino last = 0;
    while (free_bytes == 0 || fixture_free_bytes(&mirror->fixture) > free_bytes) {
        tephra_ino ino = create_filler(mirror);
        if (!ino)
            break;
        last = ino;
        if (mirror_write(mirror, ino, 0, length, TEXTURE_NOISE) < length)
            break;
    }
    if (last && free_bytes == 0)
        top_up(mirror, last);
}

void mirror_crowd(struct mirror *mirror)
{
    enum { EXTENTS_PER_FILE = 200, STRIDE = 3 };
    for (bool room = true; room;) {
        tephra_ino ino = create_filler(mirror);
        room = ino != 0;
        for (uint64_t i = 0; room && i < EXTENTS_PER_FILE; i++)
            room = mirror_write(mirror, ino, i * STRIDE, 1, TEXTURE_NOISE) > 0;
        mirror_sync(mirror);
    }
}

void mirror_age(struct mirror *mirror, struct workload *workload, uint32_t rounds)
{
    struct fixture *fixture = &mirror->fixture;
    uint64_t erases = fixture->tap.calls[TAP_ERASE] + rounds * (uint64_t)fixture->flash->geometry.block_count;
    while (fixture->tap.calls[TAP_ERASE] < erases) {
        struct operation write = workload_next_of(workload, &mirror->model, DO_WRITE);
        const struct model_file *file = model_find(&mirror->model, write.ino);
        if (!file || write.offset + write.length > file->stat.size)
            write.offset = 0;
        write.texture = TEXTURE_NOISE;
        if (mirror_call(mirror, &write) < 0)
            mirror_run(mirror, workload, 1);
        if (dice_one_in(&workload->dice, 4))
            mirror_sync(mirror);
    }
}
