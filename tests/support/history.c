#include "tests/support/history.h"

#include "tests/support/heap.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

void history_restart(struct history *history, const struct model *durable)
{
    const tephra_ino highest_returned = history->highest_returned;
    history_free(history);
    history->highest_returned = highest_returned;
    history_add(history, &(struct operation){.kind = DO_SYNC}, durable);
}

void history_add(struct history *history, const struct operation *operation, const struct model *after)
{
    history->steps = heap_resize(history->steps, (history->count + 1) * sizeof *history->steps);
    history->steps[history->count++] = (struct history_step){*operation, model_copy(after)};
}

void history_free(struct history *history)
{
    for (size_t i = 0; i < history->count; i++)
        model_free(&history->steps[i].after);
    free(history->steps);
    *history = (struct history){0};
}

/* How many leading bytes of a write or a punch the file holds. */
static uint32_t surviving_length(const struct operation *operation, const struct model_file *file)
{
    uint8_t *bytes = operation_bytes(operation);
    int64_t accepted = operation->kind == DO_WRITE ? operation->result : operation->length;
    uint32_t length = 0;
    while (length < accepted && operation->offset + length < file->stat.size &&
           file->data[operation->offset + length] == bytes[length])
        length++;
    free(bytes);
    return length;
}

static bool is_part_way(const struct model *before, const struct operation *operation,
                        const struct model *found)
{
    const struct model_file *file = model_find(found, operation->ino);
    bool splits = operation->kind == DO_WRITE || operation->kind == DO_PUNCH;
    if (!splits || !file || !S_ISREG(file->stat.mode))
        return false;

    struct operation part = *operation;
    part.result = part.length = surviving_length(operation, file);
    if (part.length == 0)
        return false;
    struct model state = model_copy(before);
    model_apply(&state, &part);
    bool matches = model_matches(&state, found, NULL);
    model_free(&state);
    return matches;
}

static bool is_listed(const struct model *state, const struct listing *listing,
                      struct tephra_error *difference)
{
    return !listing || listing_matches(state, listing, difference);
}

const struct model *history_find(const struct history *history, const struct model *found,
                                 const struct listing *listing)
{
    for (size_t i = 0; i < history->count; i++) {
        const struct model *state = &history->steps[i].after;
        if (model_matches(state, found, NULL) && is_listed(state, listing, NULL))
            return state;
    }
    for (size_t i = 1; i < history->count; i++) {
        const struct model *before = &history->steps[i - 1].after;
        const struct operation operation = model_as_punch(&history->steps[i].operation);
        if (is_part_way(before, &operation, found) && is_listed(before, listing, NULL))
            return before;
    }
    return NULL;
}

bool history_allows(const struct history *history, const struct model *found)
{
    return history_find(history, found, NULL) != NULL;
}

bool history_has_snapshots(const struct history *history)
{
    for (size_t i = 0; i < history->count; i++)
        if (history->steps[i].after.timeline.count > 0)
            return true;
    return false;
}

void history_add_all(struct history *history, const struct history *before)
{
    for (size_t i = 0, count = before->count; i < count; i++) {
        const struct history_step step = before->steps[i];
        history_add(history, &step.operation, &step.after);
    }
}

void history_add_mounted(struct history *history, const struct history *before, enum tephra_mount_role role,
                         bool read_only)
{
    const size_t first = history->count;
    history_add_all(history, before);
    /* Nothing is left of a write that a rollback has undone, not even a part. */
    for (size_t i = first; i < history->count; i++)
        if (model_mount(&history->steps[i].after, role, read_only))
            history->steps[i].operation.result = history->steps[i].operation.length = 0;
}

static bool is_same_state(const struct model *one, const struct model *other)
{
    const struct model_timeline *a = &one->timeline, *b = &other->timeline;
    bool is_same = a->count == b->count && a->planned == b->planned && a->update == b->update &&
                   a->last == b->last && a->tries == b->tries && a->next_id == b->next_id &&
                   one->count == other->count;
    for (size_t i = 0; is_same && i < a->count; i++)
        is_same = a->snapshots[i] == b->snapshots[i];
    return is_same && model_matches(one, other, NULL);
}

static bool may_be_split(const struct history_step *step)
{
    const struct operation operation = model_as_punch(&step->operation);
    return (operation.kind == DO_WRITE || operation.kind == DO_PUNCH) && operation.length > 0;
}

/* A call's time tells it from all others. */
static bool repeats(const struct history_step *steps, size_t earlier, size_t later)
{
    if (!is_same_state(&steps[earlier].after, &steps[later].after))
        return false;
    const struct tephra_time one = steps[earlier].operation.time, other = steps[later].operation.time;
    return !may_be_split(&steps[later]) ||
           (earlier > 0 && may_be_split(&steps[earlier]) && one.seconds == other.seconds &&
            one.nanoseconds == other.nanoseconds &&
            is_same_state(&steps[earlier - 1].after, &steps[later - 1].after));
}

void history_drop_repeats(struct history *history)
{
    struct history_step *steps = history->steps;
    for (size_t later = history->count; later-- > 1;) {
        /* A call that is split starts from the state before it. */
        if (later + 1 < history->count && may_be_split(&steps[later + 1]))
            continue;
        size_t earlier = 0;
        while (earlier < later && !repeats(steps, earlier, later))
            earlier++;
        if (earlier == later)
            continue;
        model_free(&steps[later].after);
        memmove(&steps[later], &steps[later + 1], (--history->count - later) * sizeof *steps);
    }
}

void history_explain(const struct history *history, const struct model *found, const struct listing *listing,
                     FILE *stream)
{
    for (size_t i = 0; i < history->count; i++) {
        struct tephra_error difference = {"it matches"};
        if (model_matches(&history->steps[i].after, found, &difference))
            is_listed(&history->steps[i].after, listing, &difference);
        fputs("  against the state after ", stream);
        operation_print(&history->steps[i].operation, stream);
        fprintf(stream, ": %s\n", difference.text);
    }
}
