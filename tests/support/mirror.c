#include "tests/support/mirror.h"

#include "tests/support/heap.h"
#include "tests/support/onlooker.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static void load(struct mirror *mirror, struct model *found)
{
    struct tephra_error error;
    *found = (struct model){0};
    require(&mirror->fixture, model_load(found, mirror->fixture.fs, &error) == 0, "%s", error.text);
}

/* Returns NULL unless the mix has snapshots. */
static const struct listing *list(struct mirror *mirror, struct listing *listing)
{
    struct tephra_error error;
    *listing = (struct listing){0};
    if (mirror->fixture.trial.mix != MIX_SNAPSHOTS)
        return NULL;
    require(&mirror->fixture, listing_load(listing, mirror->fixture.fs, &error) == 0, "%s", error.text);
    return listing;
}

/* Returns whether a format should make an image. */
static bool set_up(struct mirror *mirror, const struct trial *trial)
{
    static const size_t cache_sizes[] = {0, 1, 64 * KIB};
    struct dice dice = {~trial->seed};
    struct fixture *fixture = &mirror->fixture;
    *mirror = (struct mirror){0};
    fixture_init(fixture, trial, NULL);
    fixture->options.compression = (enum tephra_compression)dice_below(&dice, TEPHRA_COMPRESS_ZSTD + 1);
    fixture->options.cache_size = cache_sizes[dice_below(&dice, COUNT_OF(cache_sizes))];
    return dice_one_in(&dice, 4);
}

void mirror_prepare(struct mirror *mirror, const struct trial *trial)
{
    past_live(&mirror->fixture, set_up(mirror, trial));
}

void mirror_take_stock(struct mirror *mirror)
{
    if (!mirror->fixture.fs)
        fixture_mount(&mirror->fixture);
    model_free(&mirror->model);
    history_free(&mirror->history);
    load(mirror, &mirror->model);
    history_restart(&mirror->history, &mirror->model);
}

void mirror_start(struct mirror *mirror, const struct trial *trial)
{
    mirror_prepare(mirror, trial);
    mirror_take_stock(mirror);
    require(&mirror->fixture, trial->past != PAST_NONE || mirror->model.count == 1,
            "a new volume is not empty");
}

void mirror_branch(struct mirror *mirror, const struct fixture *origin, const struct chip *chip)
{
    *mirror = (struct mirror){0};
    fixture_branch(&mirror->fixture, origin, chip);
}

void mirror_finish(struct mirror *mirror)
{
    fixture_finish(&mirror->fixture);
    model_free(&mirror->model);
    history_free(&mirror->history);
}

/* Loads the tree that a mount shows, and gives it the timeline of the state that it matches. */
static void recognise(struct mirror *mirror, const struct history *allowed, struct model *found)
{
    const struct fixture *fixture = &mirror->fixture;
    struct history mounted = {0};
    struct listing storage;
    load(mirror, found);
    const struct listing *listing = list(mirror, &storage);
    if (listing) {
        history_add_mounted(&mounted, allowed, fixture->role, fixture->began_read_only);
        allowed = &mounted;
    }
    const struct model *state = history_find(allowed, found, listing);
    if (!state) {
        history_explain(allowed, found, listing, stderr);
        fixture_fail(fixture, "the volume is in none of the %zu states since the last sync", allowed->count);
    }
    model_take_timeline(found, state);
    listing_free(&storage);
    history_free(&mounted);
}

void mirror_adopt(struct mirror *mirror, const struct history *allowed)
{
    struct fixture *fixture = &mirror->fixture;
    struct model found;
    recognise(mirror, allowed, &found);
    mirror->is_lost = false;
    struct tephra_info info = fixture_info(fixture);
    require(fixture, !info.damaged, "the mount reports damage");
    require(fixture, info.read_only == fixture->options.read_only, "the mount turned read-only");
    require(fixture, info.read_only_features == 0 || fixture->trial.mix == MIX_FLAGS,
            "a volume without flags has a read-only feature");

    if (found.highest_ino < allowed->steps[0].after.highest_ino)
        found.highest_ino = allowed->steps[0].after.highest_ino;
    model_free(&mirror->model);
    mirror->model = found;
    mirror->history.highest_returned = allowed->highest_returned;
    if (!fixture->options.read_only)
        history_restart(&mirror->history, &mirror->model);
}

int mirror_try_mount(struct mirror *mirror, struct tephra_error *error)
{
    static const enum tephra_mount_role roles[] = {TEPHRA_MOUNT_USUAL, TEPHRA_MOUNT_UPKEEP,
                                                   TEPHRA_MOUNT_USUAL, TEPHRA_MOUNT_BOOT};
    enum { THAT_WRITE_NOTHING = 2 };
    struct fixture *fixture = &mirror->fixture;
    const uint64_t variant = fixture->is_branch ? fixture->trial.only : 0;
    struct dice dice = {~(fixture->trial.seed + variant + fixture->host.now.nanoseconds)};
    if (fixture->trial.mix == MIX_SNAPSHOTS)
        fixture->role =
            roles[dice_below(&dice, fixture->options.read_only ? THAT_WRITE_NOTHING : COUNT_OF(roles))];
    return fixture_try_mount(fixture, error);
}

void mirror_widen(const struct mirror *mirror, struct history *history)
{
    const struct fixture *fixture = &mirror->fixture;
    bool is_due = false;
    for (size_t i = 0; i < history->count; i++) {
        const struct model *state = &history->steps[i].after;
        is_due |= model_next_target(state) != NO_SNAPSHOT || state->timeline.tries > 0;
    }
    if (is_due && fixture->role != TEPHRA_MOUNT_UPKEEP)
        history_add_mounted(history, history, fixture->role, fixture->began_read_only);
}

static void mount(struct mirror *mirror)
{
    struct tephra_error error = {""};
    const int result = mirror_try_mount(mirror, &error);
    require(&mirror->fixture, result == 0, "mount: %s: %s", strerror(-result), error.text);
}

void mirror_recover(struct mirror *mirror, const struct history *allowed)
{
    mount(mirror);
    mirror_adopt(mirror, allowed);
}

/* What a mount does about snapshots is a step like a call. */
static void end_mount(struct mirror *mirror)
{
    if (!mirror->after_call || mirror->fixture.trial.mix != MIX_SNAPSHOTS)
        return;
    const struct history before = mirror->history;
    mirror->history = (struct history){.highest_returned = before.highest_returned};
    history_add_all(&mirror->history, &before);
    mirror_widen(mirror, &mirror->history);
    mirror->after_call(mirror->context);
    history_free(&mirror->history);
    mirror->history = before;
}

void mirror_cut_power(struct mirror *mirror)
{
    fixture_cut_power(&mirror->fixture);
    mount(mirror);
    end_mount(mirror);
    mirror_adopt(mirror, &mirror->history);
}

void mirror_boot(struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    mirror_call(mirror, &(struct operation){.kind = DO_READ_ONLY});
    fixture_cut_power(fixture);
    fixture->role = TEPHRA_MOUNT_BOOT;
    fixture->options.read_only = true;
    fixture_mount(fixture);
    fixture->options.read_only = false;
    require(fixture, fixture_info(fixture).read_only, "a read-only mount at boot has stayed writable");
    end_mount(mirror);
    model_apply(&mirror->model, &(struct operation){.kind = DO_REMOUNT});
    model_mount(&mirror->model, TEPHRA_MOUNT_BOOT, true);
    history_restart(&mirror->history, &mirror->model);
    mirror_compare(mirror);
    mirror_cut_power(mirror);
}

/* Holes read as zeros, and all else adds up to `allocated`. */
static void compare_holes(const struct fixture *fixture, const struct model_file *file)
{
    const struct tephra_stat *stat = &file->stat;
    uint64_t allocated = 0;
    for (uint64_t at = 0; at < stat->size;) {
        int64_t data = tephra_seek(fixture->fs, stat->ino, at, TEPHRA_SEEK_DATA);
        require(fixture, data == -ENXIO || (data >= (int64_t)at && data < (int64_t)stat->size),
                "seeking data in inode %" PRIu64 " from %" PRIu64 " gave %" PRId64, stat->ino, at, data);
        for (; at < (data < 0 ? stat->size : (uint64_t)data); at++)
            require(fixture, file->data[at] == 0, "inode %" PRIu64 " has data in a hole", stat->ino);
        if (data < 0)
            break;
        int64_t hole = tephra_seek(fixture->fs, stat->ino, at, TEPHRA_SEEK_HOLE);
        require(fixture, hole > data && hole <= (int64_t)stat->size,
                "seeking a hole in inode %" PRIu64 " from %" PRIu64 " gave %" PRId64, stat->ino, at, hole);
        allocated += (uint64_t)(hole - data);
        at = (uint64_t)hole;
    }
    require(fixture, allocated == stat->allocated, "inode %" PRIu64 " has %" PRIu64 " bytes, not %" PRIu64,
            stat->ino, allocated, stat->allocated);
}

void mirror_compare(struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    struct tephra_error error;
    struct model found;
    load(mirror, &found);
    for (size_t i = 0; i < mirror->model.count; i++)
        if (mirror->model.files[i]->holds)
            require(fixture,
                    model_load_file(&found, fixture->fs, mirror->model.files[i]->stat.ino, &error) == 0, "%s",
                    error.text);
    require(fixture, model_matches(&mirror->model, &found, &error), "%s", error.text);
    for (size_t i = 0; i < found.count; i++)
        if (S_ISREG(found.files[i]->stat.mode))
            compare_holes(fixture, found.files[i]);
    model_free(&found);

    struct listing listing;
    if (list(mirror, &listing))
        require(fixture, listing_matches(&mirror->model, &listing, &error), "%s", error.text);
    listing_free(&listing);
}

int mirror_look(struct mirror *mirror, const struct history *states, const struct model **state,
                struct tephra_error *error)
{
    const struct fixture *fixture = &mirror->fixture;
    struct model found = {0};
    struct listing storage = {0};
    const struct listing *listing = fixture->trial.mix == MIX_SNAPSHOTS ? &storage : NULL;
    int result = model_load(&found, fixture->fs, error);
    if (result == 0 && listing)
        result = listing_load(&storage, fixture->fs, error);
    if (result == 0 && !(*state = history_find(states, &found, listing))) {
        history_explain(states, &found, listing, stderr);
        fixture_fail(fixture, "the volume is not as its calls have left it");
    }
    listing_free(&storage);
    model_free(&found);
    return result;
}

static void call_read(struct mirror *mirror, struct operation *operation)
{
    const struct model_file *file = model_find(&mirror->model, operation->ino);
    uint8_t *bytes = heap_resize(NULL, operation->length);
    operation->result =
        tephra_read(mirror->fixture.fs, operation->ino, operation->offset, bytes, operation->length);
    if (file && operation->result >= 0) {
        uint64_t left = operation->offset < file->stat.size ? file->stat.size - operation->offset : 0;
        size_t length = left < operation->length ? (size_t)left : operation->length;
        require(&mirror->fixture, operation->result == (int64_t)length, "read %" PRId64 " bytes, not %zu",
                operation->result, length);
        require(&mirror->fixture, length == 0 || memcmp(bytes, file->data + operation->offset, length) == 0,
                "read wrong bytes from inode %" PRIu64, operation->ino);
    }
    free(bytes);
}

static void call_remount(struct mirror *mirror)
{
    fixture_unmount(&mirror->fixture);
    fixture_check(&mirror->fixture);
    mount(mirror);
}

static void call(struct mirror *mirror, struct operation *operation)
{
    struct fixture *fixture = &mirror->fixture;
    if (fixture->trial.trace) {
        operation_print(operation, stderr);
        fputc('\n', stderr);
    }
    operation->time = test_host_tick(&fixture->host);
    operation->result = 0;
    if (operation->kind == DO_READ)
        call_read(mirror, operation);
    else if (operation->kind == DO_REMOUNT)
        call_remount(mirror);
    else
        operation_call(operation, fixture->fs);
    if (fixture->trial.trace && operation->result < 0)
        fprintf(stderr, "  = %s\n", strerror((int)-operation->result));
    else if (fixture->trial.trace && (operation->result > 0 || operation->kind == DO_CREATE))
        fprintf(stderr, "  = %" PRIu64 "\n",
                operation->result ? (uint64_t)operation->result : operation->ino);
}

/* No transaction is charged more than the two extents that it splits, a page of its own, and their keys. */
static bool is_nearly_full(const struct fixture *fixture, uint64_t wanted)
{
    struct tephra_statfs statfs;
    tephra_statfs(fixture->fs, &statfs);
    return statfs.free_bytes < wanted + 16 * KIB + 3 * statfs.io_size;
}

/* Each extent that a snapshot holds needs one. The model knows no extents, so it counts runs of bytes. */
static uint64_t room_for_whiteouts(const struct model *model, const struct operation *operation)
{
    enum { WHITEOUT_CHARGE = 64 };
    const struct model_file *file = model_find(model, operation->ino);
    const bool truncates = operation->kind == DO_SETATTR && (operation->flags & TEPHRA_SET_SIZE);
    if ((!truncates && operation->kind != DO_PUNCH) || !model_snapshots_have(model, operation->ino))
        return 0;
    const uint64_t start = truncates ? operation->values.size : operation->offset;
    uint64_t runs = 0;
    for (uint64_t at = start; at < file->stat.size && (truncates || at - start < operation->length); at++)
        runs += file->data[at] != 0 && (at == start || file->data[at - 1] == 0);
    return runs * WHITEOUT_CHARGE;
}

/* At worst, every other byte of the file that it covers is a hole, and is charged for two keys. */
static uint64_t room_asked_for(const struct model *model, const struct operation *operation)
{
    if (operation->kind != DO_ALLOCATE)
        return room_for_whiteouts(model, operation);
    const bool overlaps = operation->offset < model_find(model, operation->ino)->stat.size;
    return (uint64_t)operation->length * (overlaps ? 65 : 1);
}

static bool may_fail(const struct mirror *mirror)
{
    return mirror->expects_failures || !chip_has_power(mirror->fixture.chip);
}

static bool is_outside_failure(int64_t result)
{
    static const int errors[] = {-ENOMEM, -EIO, -EROFS, -ETIMEDOUT, -ENODEV, -ECOMM};
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (result == errors[i])
            return true;
    return false;
}

static bool result_is_right(const struct mirror *mirror, const struct operation *operation)
{
    int64_t result = operation->result;
    if (may_fail(mirror) && is_outside_failure(result))
        return true;
    struct refusals refusals = model_refusals(&mirror->model, operation);
    for (size_t i = 0; i < refusals.count; i++)
        if (result == refusals.errors[i])
            return true;
    if (refusals.count > 0)
        return false;
    if (result == -ENOSPC)
        return !model_needs_no_space(&mirror->model, operation) &&
               is_nearly_full(&mirror->fixture, room_asked_for(&mirror->model, operation));

    switch (operation->kind) {
    case DO_WRITE:
        if (result > 0 && result < operation->length)
            return may_fail(mirror) || is_nearly_full(&mirror->fixture, 0);
        return result == operation->length;
    case DO_CREATE:
        return result == 0 && operation->ino > mirror->model.highest_ino;
    case DO_READ:
        return result >= 0;
    default:
        return result == 0;
    }
}

static _Noreturn void fail_call(const struct mirror *mirror, const struct operation *operation)
{
    struct refusals refusals = model_refusals(&mirror->model, operation);
    operation_print(operation, stderr);
    fputc('\n', stderr);
    fixture_fail(&mirror->fixture, "that call gave %" PRId64 ", not %s, with %" PRIu64 " bytes free",
                 operation->result, refusals.count ? strerror(-refusals.errors[0]) : "success",
                 fixture_free_bytes(&mirror->fixture));
}

static bool is_durable(const struct mirror *mirror, const struct operation *operation)
{
    const bool syncs =
        operation->kind == DO_SYNC || operation->kind == DO_READ_ONLY || operation_is_on_timeline(operation);
    if (operation->kind == DO_REMOUNT || (syncs && operation->result == 0))
        return true;
    return !may_fail(mirror) && !tephra_is_dirty(mirror->fixture.fs);
}

static void note_new_number(struct mirror *mirror, tephra_ino ino)
{
    require(&mirror->fixture, ino > mirror->history.highest_returned,
            "a new file has inode %" PRIu64 ", though %" PRIu64 " has been given out before", ino,
            mirror->history.highest_returned);
    mirror->history.highest_returned = ino;
}

static void poll_at_times(struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    while (fixture_has_lanes(fixture) && dice_one_in(&fixture->queue_dice, 4)) {
        const uint32_t nanoseconds = dice_length(&fixture->queue_dice, 200000) * 1000 - 1000;
        if (fixture->trial.trace)
            fprintf(stderr, "poll for %" PRIu32 " ns\n", nanoseconds);
        const int result = tephra_poll(fixture->fs, nanoseconds);
        require(fixture, result >= 0 || (may_fail(mirror) && is_outside_failure(result)), "poll: %s",
                strerror(-result));
    }
}

static void note_new_snapshot(struct mirror *mirror, const char *name)
{
    struct model_timeline *timeline = &mirror->model.timeline;
    const int64_t id = tephra_snapshot_find(mirror->fixture.fs, name);
    require(&mirror->fixture, id >= timeline->next_id || (may_fail(mirror) && is_outside_failure(id)),
            "a new snapshot has the id %" PRId64 ", though %" PRId64 " has been given out before", id,
            timeline->next_id - 1);
    timeline->snapshots[timeline->count - 1]->id = id;
    if (id >= 0)
        timeline->next_id = id + 1;
}

/* The states through which a call on the timeline goes, as far as it may have got. */
static struct history list_stages(const struct model *before, const struct operation *operation)
{
    struct history stages = {0};
    struct model state = model_copy(before);
    history_restart(&stages, &state);
    if (model_makes_way(&state, operation)) {
        model_make_way(&state);
        history_add(&stages, operation, &state);
    }
    if ((operation->result == -EIO || operation->result == -ENOMEM) &&
        model_refusals(&state, operation).count == 0) {
        model_timeline_apply(&state, operation);
        history_add(&stages, operation, &state);
    }
    model_free(&state);
    return stages;
}

/* A change to the timeline that fails may still have happened, in RAM or on flash too. Only a look can tell.
 */
static void follow_stages(struct mirror *mirror, const struct operation *operation, struct onlooker *onlooker)
{
    struct history stages = list_stages(&mirror->model, operation);
    for (size_t i = 1; i < stages.count; i++)
        history_add(&mirror->history, operation, &stages.steps[i].after);
    if (operation->result < 0 && stages.count > 1) {
        mirror->sights += onlooker_end(onlooker, &stages.steps[stages.count - 1].after, may_fail(mirror));
        const struct model *state;
        struct tephra_error error;
        mirror->is_lost = mirror_look(mirror, &stages, &state, &error) < 0;
        require(&mirror->fixture, !mirror->is_lost || may_fail(mirror), "%s", error.text);
        if (!mirror->is_lost) {
            model_free(&mirror->model);
            mirror->model = model_copy(state);
            history_add(&mirror->history, operation, state);
        }
    }
    history_free(&stages);
}

static void follow(struct mirror *mirror, const struct operation *operation, struct onlooker *onlooker)
{
    const struct fixture *fixture = &mirror->fixture;
    if (operation_is_on_timeline(operation))
        follow_stages(mirror, operation, onlooker);
    model_apply(&mirror->model, operation);
    mirror->sights += onlooker_end(onlooker, &mirror->model, may_fail(mirror));
    if (operation->kind == DO_REMOUNT)
        model_mount(&mirror->model, fixture->role, fixture->began_read_only);
    if (operation->kind == DO_SNAPSHOT && operation->result == 0)
        note_new_snapshot(mirror, operation->place.name);
    if (operation->result >= 0 || !chip_has_power(fixture->chip))
        history_add(&mirror->history, operation, &mirror->model);
}

int64_t mirror_call(struct mirror *mirror, struct operation *operation)
{
    if (mirror->is_lost)
        return operation->result = -EIO;
    const struct fixture *fixture = &mirror->fixture;
    const uint64_t changes = tap_changes(&fixture->tap);
    const tephra_ino highest_ino = mirror->model.highest_ino;
    poll_at_times(mirror);
    const bool was_dirty = tephra_is_dirty(fixture->fs);
    struct onlooker onlooker;
    onlooker_begin(&onlooker, &mirror->fixture, &mirror->model, operation);
    mirror->calls++;
    call(mirror, operation);
    if (!result_is_right(mirror, operation))
        fail_call(mirror, operation);
    require(fixture,
            !mirror->model.read_only || operation->kind == DO_REMOUNT ||
                tap_changes(&fixture->tap) == changes,
            "a volume that was remounted read-only wrote to the flash");
    /* A mount with nothing to write may be resting on a torn anchor, which has faded in the copy. */
    if (operation->kind == DO_READ_ONLY && !may_fail(mirror) &&
        (was_dirty || tap_changes(&fixture->tap) > changes))
        fixture_demand_closed(fixture);
    follow(mirror, operation, &onlooker);
    if (mirror->after_call)
        mirror->after_call(mirror->context);
    if (mirror->model.highest_ino > highest_ino && chip_has_power(fixture->chip))
        note_new_number(mirror, operation->ino);
    if (is_durable(mirror, operation))
        history_restart(&mirror->history, &mirror->model);
    return operation->result;
}
