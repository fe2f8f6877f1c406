/* Snapshots and updates, as tephra.h and docs/format.md describe them. A snapshot is a copy of the tree. */
#include "tests/support/model.h"

#include <errno.h>
#include <string.h>

#define OF_UPDATE ""

size_t model_find_snapshot(const struct model *model, const char *name)
{
    for (size_t i = 0; i < model->timeline.count; i++)
        if (strcmp(model->timeline.snapshots[i]->name, name) == 0)
            return i;
    return NO_SNAPSHOT;
}

bool model_snapshots_have(const struct model *model, tephra_ino ino)
{
    for (size_t i = 0; i < model->timeline.count; i++)
        if (model_find(&model->timeline.snapshots[i]->tree, ino))
            return true;
    return false;
}

static bool update_has_failed(const struct model_timeline *timeline)
{
    return timeline->update == TEPHRA_UPDATE_OPEN || timeline->update == TEPHRA_UPDATE_ABORTED ||
           (timeline->update == TEPHRA_UPDATE_ON_TRIAL && timeline->tries == 0);
}

size_t model_next_target(const struct model *model)
{
    const struct model_timeline *timeline = &model->timeline;
    const bool returns_to_update = timeline->update == TEPHRA_UPDATE_READY || update_has_failed(timeline);
    for (size_t i = 0; i < timeline->count; i++)
        if (timeline->snapshots[i] == timeline->planned ||
            (returns_to_update && !timeline->snapshots[i]->name[0]))
            return i;
    return NO_SNAPSHOT;
}

bool model_will_undo_update(const struct model *model)
{
    const size_t update = model_find_snapshot(model, OF_UPDATE);
    return update != NO_SNAPSHOT &&
           (update_has_failed(&model->timeline) || model_next_target(model) < update);
}

static bool holds_any(const struct model *model)
{
    for (size_t i = 0; i < model->count; i++)
        if (model->files[i]->holds)
            return true;
    return false;
}

static void end_update(struct model *model, enum tephra_update_outcome outcome)
{
    model_remove_snapshot(model, model_find_snapshot(model, OF_UPDATE));
    model->timeline.update = TEPHRA_UPDATE_NONE;
    model->timeline.tries = 0;
    model->timeline.last = outcome;
}

static void go_back(struct model *model, size_t index)
{
    struct model_timeline *timeline = &model->timeline;
    timeline->planned = NULL;
    while (timeline->count > index + 1) {
        if (timeline->snapshots[timeline->count - 1]->name[0])
            model_remove_snapshot(model, timeline->count - 1);
        else
            end_update(model, TEPHRA_OUTCOME_UNDONE);
    }
    struct model earlier = model_copy(&timeline->snapshots[index]->tree);
    earlier.highest_ino = model->highest_ino;
    model_apply(&earlier, &(struct operation){.kind = DO_REMOUNT});
    model_take_timeline(&earlier, model);
    model_free(model);
    *model = earlier;
}

static bool do_what_is_due(struct model *model)
{
    const size_t target = model_next_target(model);
    if (target == NO_SNAPSHOT)
        return false;
    go_back(model, target);
    if (update_has_failed(&model->timeline))
        end_update(model, TEPHRA_OUTCOME_UNDONE);
    if (model->timeline.update == TEPHRA_UPDATE_READY)
        model->timeline.update = TEPHRA_UPDATE_OPEN;
    return true;
}

bool model_mount(struct model *model, enum tephra_mount_role role, bool read_only)
{
    struct model_timeline *timeline = &model->timeline;
    timeline->for_upkeep = role == TEPHRA_MOUNT_UPKEEP;
    if (timeline->for_upkeep) {
        if (timeline->update == TEPHRA_UPDATE_OPEN)
            timeline->update = TEPHRA_UPDATE_ABORTED;
        return false;
    }
    const bool goes_back = do_what_is_due(model);
    if (timeline->update == TEPHRA_UPDATE_ON_TRIAL && (!read_only || role == TEPHRA_MOUNT_BOOT))
        timeline->tries--;
    return goes_back;
}

bool model_makes_way(const struct model *model, const struct operation *operation)
{
    const struct model_timeline *timeline = &model->timeline;
    return (operation->kind == DO_SNAPSHOT || operation->kind == DO_BEGIN) && timeline->for_upkeep &&
           timeline->update == TEPHRA_UPDATE_ABORTED && !timeline->planned && !model->read_only &&
           !holds_any(model);
}

void model_make_way(struct model *model)
{
    do_what_is_due(model);
}

/* An update that is aborted is lost in any case. */
static bool would_lose_something(const struct model_timeline *timeline, size_t index)
{
    for (size_t i = index + 1; i < timeline->count; i++)
        if (timeline->snapshots[i]->name[0] || timeline->update != TEPHRA_UPDATE_ABORTED)
            return true;
    return false;
}

static void refuse_if(struct refusals *refusals, bool condition, int error)
{
    if (condition)
        refusals->errors[refusals->count++] = error;
}

static struct refusals judge(const struct model *model, const struct operation *operation)
{
    const struct model_timeline *timeline = &model->timeline;
    const enum tephra_update_state state = timeline->update;
    const size_t index = model_find_snapshot(model, operation->place.name);
    const bool exists = index != NO_SNAPSHOT;
    struct refusals refusals = {0};
    switch (operation->kind) {
    case DO_SNAPSHOT:
        refuse_if(&refusals, exists, -EEXIST);
        refuse_if(&refusals,
                  timeline->planned || state == TEPHRA_UPDATE_READY || state == TEPHRA_UPDATE_ABORTED,
                  -EBUSY);
        break;
    case DO_DELETE_SNAPSHOT:
        refuse_if(&refusals, !exists, -ENOENT);
        refuse_if(&refusals, exists && timeline->snapshots[index] == timeline->planned, -EBUSY);
        break;
    case DO_ROLLBACK:
        refuse_if(&refusals, !exists, -ENOENT);
        refuse_if(&refusals,
                  exists && !(operation->flags & TEPHRA_ROLLBACK_FORCE) &&
                      would_lose_something(timeline, index),
                  -ENOTEMPTY);
        refuse_if(&refusals, (operation->flags & TEPHRA_ROLLBACK_NOW) && holds_any(model), -EBUSY);
        break;
    case DO_CANCEL_ROLLBACK:
        refuse_if(&refusals, !timeline->planned, -ENOENT);
        break;
    case DO_BEGIN:
        refuse_if(&refusals, timeline->planned || state != TEPHRA_UPDATE_NONE, -EBUSY);
        break;
    case DO_COMMIT:
        refuse_if(&refusals, state != TEPHRA_UPDATE_OPEN && state != TEPHRA_UPDATE_READY, -ENOENT);
        break;
    case DO_CONFIRM:
        if (state == TEPHRA_UPDATE_NONE && timeline->last == TEPHRA_OUTCOME_KEPT)
            return refusals;
        refuse_if(&refusals, state != TEPHRA_UPDATE_ON_TRIAL, -ENOENT);
        break;
    default:
        refuse_if(&refusals, state == TEPHRA_UPDATE_NONE, -ENOENT);
        break;
    }
    refuse_if(&refusals, model->read_only, -EROFS);
    return refusals;
}

struct refusals model_timeline_refusals(const struct model *model, const struct operation *operation)
{
    struct model state = model_copy(model);
    if (model_makes_way(&state, operation))
        model_make_way(&state);
    const struct refusals refusals = judge(&state, operation);
    model_free(&state);
    return refusals;
}

void model_timeline_apply(struct model *model, const struct operation *operation)
{
    if (model_makes_way(model, operation))
        model_make_way(model);
    struct model_timeline *timeline = &model->timeline;
    const size_t index = model_find_snapshot(model, operation->place.name);
    switch (operation->kind) {
    case DO_SNAPSHOT:
        model_add_snapshot(model, operation->place.name, operation->time);
        break;
    case DO_DELETE_SNAPSHOT:
        model_remove_snapshot(model, index);
        break;
    case DO_ROLLBACK:
        if (operation->flags & TEPHRA_ROLLBACK_NOW)
            go_back(model, index);
        else
            timeline->planned = timeline->snapshots[index];
        break;
    case DO_CANCEL_ROLLBACK:
        timeline->planned = NULL;
        break;
    case DO_BEGIN:
        model_add_snapshot(model, OF_UPDATE, operation->time);
        timeline->update = timeline->for_upkeep ? TEPHRA_UPDATE_READY : TEPHRA_UPDATE_OPEN;
        break;
    case DO_COMMIT:
        timeline->update = TEPHRA_UPDATE_ON_TRIAL;
        timeline->tries = operation->length;
        if (timeline->tries == 0)
            end_update(model, TEPHRA_OUTCOME_KEPT);
        break;
    case DO_CONFIRM:
        if (timeline->update == TEPHRA_UPDATE_ON_TRIAL)
            end_update(model, TEPHRA_OUTCOME_KEPT);
        break;
    default:
        timeline->update = TEPHRA_UPDATE_ABORTED;
        timeline->tries = 0;
        break;
    }
}
