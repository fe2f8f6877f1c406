#include "tests/support/listing.h"

#include "fs/format/header.h"
#include "hal/error.h"
#include "tests/support/dice.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

static int add_snapshot(void *context, const struct tephra_snapshot *snapshot)
{
    struct listing *listing = context;
    if (listing->count == MODEL_SNAPSHOTS_MAX ||
        (listing->count > 0 && snapshot->id <= listing->snapshots[listing->count - 1].facts.id))
        return -EUCLEAN;
    struct listed_snapshot *listed = &listing->snapshots[listing->count++];
    snprintf(listed->name, sizeof listed->name, "%s", snapshot->name);
    listed->facts = *snapshot;
    listed->facts.name = listed->name;
    return 0;
}

int listing_load_tree(struct model *tree, struct tephra *fs, const char *name, struct tephra_error *error)
{
    struct tephra *snapshot;
    int result = tephra_snapshot_open(fs, name, &snapshot);
    if (result < 0)
        return fail(error, result, "opening snapshot %.16s: %s", name, strerror(-result));
    struct tephra_error cause;
    result = model_load(tree, snapshot, &cause);
    tephra_unmount(snapshot);
    return result < 0 ? fail(error, result, "in snapshot %.16s, %.200s", name, cause.text) : 0;
}

int listing_load(struct listing *listing, struct tephra *fs, struct tephra_error *error)
{
    listing->status.size = sizeof listing->status;
    int result = tephra_update_status(fs, &listing->status);
    if (result == 0)
        result = tephra_snapshot_list(fs, false, add_snapshot, listing);
    if (result < 0)
        return fail(error, result, "the status or the list of snapshots: %s", strerror(-result));
    struct tephra_info info;
    tephra_info(fs, &info);
    if ((listing->count > 0 || listing->status.state != TEPHRA_UPDATE_NONE) &&
        !(info.incompatible_features & FEATURE_SNAPSHOTS))
        return fail(error, -EUCLEAN, "the volume has snapshots, and lacks their feature bit");
    for (size_t i = 0; i < listing->count && result == 0; i++)
        result = listing_load_tree(&listing->snapshots[i].tree, fs, listing->snapshots[i].name, error);
    return result;
}

void listing_free(struct listing *listing)
{
    while (listing->count > 0)
        model_free(&listing->snapshots[--listing->count].tree);
}

struct field {
    const char *name;
    int64_t expected, found;
};

static bool fields_match(const char *owner, const struct field *fields, size_t count,
                         struct tephra_error *difference)
{
    for (size_t i = 0; i < count; i++)
        if (fields[i].expected != fields[i].found)
            return fail(difference, false, "%.16s has %s %" PRId64 ", not %" PRId64, owner, fields[i].name,
                        fields[i].found, fields[i].expected);
    return true;
}

static bool status_matches(const struct model *expected, const struct listing *found,
                           struct tephra_error *difference)
{
    const struct model_timeline *timeline = &expected->timeline;
    const struct tephra_update_status *status = &found->status;
    const size_t update = model_find_snapshot(expected, "");
    const struct tephra_time begun =
        update == NO_SNAPSHOT ? status->begun : timeline->snapshots[update]->created;
    const struct field fields[] = {
        {"snapshots", (int64_t)(timeline->count - (update != NO_SNAPSHOT)), (int64_t)found->count},
        {"state", timeline->update, status->state},
        {"last outcome", timeline->last, status->last},
        {"tries", timeline->tries, status->tries_left},
        {"begun", begun.seconds, status->begun.seconds},
        {"begun nanoseconds", begun.nanoseconds, status->begun.nanoseconds},
        {"will_be_undone", model_will_undo_update(expected), status->will_be_undone},
        {"will_roll_back", timeline->planned != NULL, status->will_roll_back},
    };
    return fields_match("the timeline", fields, COUNT_OF(fields), difference);
}

static bool snapshot_matches(const struct model *expected, size_t index, const struct listed_snapshot *found,
                             struct tephra_error *difference)
{
    const struct model_snapshot *snapshot = expected->timeline.snapshots[index];
    const struct tephra_snapshot *facts = &found->facts;
    const size_t target = model_next_target(expected);
    if (strcmp(snapshot->name, found->name) != 0)
        return fail(difference, false, "snapshot %.16s is in the place of %.16s", found->name,
                    snapshot->name);
    const struct field fields[] = {
        {"id", snapshot->id < 0 ? facts->id : snapshot->id, facts->id},
        {"created", snapshot->created.seconds, facts->created.seconds},
        {"created nanoseconds", snapshot->created.nanoseconds, facts->created.nanoseconds},
        {"damaged", false, facts->damaged},
        {"is_target", index == target, facts->is_target},
        {"is_doomed", index > target, facts->is_doomed},
    };
    struct tephra_error cause;
    return fields_match(found->name, fields, COUNT_OF(fields), difference) &&
           (model_matches(&snapshot->tree, &found->tree, &cause) ||
            fail(difference, false, "in snapshot %.16s, %.200s", found->name, cause.text));
}

bool listing_matches(const struct model *expected, const struct listing *found,
                     struct tephra_error *difference)
{
    if (!status_matches(expected, found, difference))
        return false;
    const struct listed_snapshot *listed = found->snapshots;
    for (size_t i = 0; i < expected->timeline.count; i++)
        if (expected->timeline.snapshots[i]->name[0] && !snapshot_matches(expected, i, listed++, difference))
            return false;
    return true;
}
