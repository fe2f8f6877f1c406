/* One call on a mirror: making it, judging its result, and following it in the model and the history. */
#include "tests/support/mirror.h"

#include "tests/support/heap.h"
#include "tests/support/onlooker.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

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
    mirror_mount(mirror);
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
static uint64_t room_asked_for(const struct mirror *mirror, const struct operation *operation)
{
    if (operation->kind != DO_ALLOCATE)
        return room_for_whiteouts(&mirror->model, operation);
    const bool overlaps = operation->offset < model_find(&mirror->model, operation->ino)->stat.size;
    return (uint64_t)operation->length * (overlaps ? fixture_record_charge(&mirror->fixture) + 1 : 1);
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
               is_nearly_full(&mirror->fixture, room_asked_for(mirror, operation));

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
