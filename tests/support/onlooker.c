#include "tests/support/onlooker.h"

#include "hal/error.h"
#include "tests/support/history.h"

#include <errno.h>
#include <inttypes.h>

static int pass_over(void *context, const struct tephra_snapshot *snapshot)
{
    (void)context;
    (void)snapshot;
    return 0;
}

static void look_at_snapshot(const struct onlooker *onlooker, struct sight *sight,
                             const struct model_snapshot *snapshot)
{
    if (onlooker->fixture->trial.trace)
        fprintf(stderr, "    meanwhile, a look at snapshot %.16s\n", snapshot->name);
    sight->snapshot = snapshot;
    sight->status = tephra_snapshot_list(onlooker->fixture->fs,
                                         dice_one_in(&onlooker->fixture->queue_dice, 2), pass_over, NULL);
    if (sight->status < 0)
        error_describe(&sight->error, "the list of snapshots gave %d", sight->status);
    else
        sight->status =
            listing_load_tree(&sight->found, onlooker->fixture->fs, snapshot->name, &sight->error);
}

/* It looks ever more seldom, so that both short waits and long ones are seen. */
static void look(void *context)
{
    struct onlooker *onlooker = context;
    struct dice *dice = &onlooker->fixture->queue_dice;
    if (onlooker->count == MOST_SIGHTS || !dice_one_in(dice, 3 + onlooker->waits++))
        return;
    struct sight *sight = &onlooker->sights[onlooker->count++];
    *sight =
        (struct sight){.ino = onlooker->before.files[dice_below(dice, onlooker->before.count)]->stat.ino};
    const struct model_timeline *timeline = &onlooker->before.timeline;
    if (timeline->count > 0 && dice_one_in(dice, 2)) {
        const struct model_snapshot *snapshot = timeline->snapshots[dice_below(dice, timeline->count)];
        if (snapshot->name[0]) {
            look_at_snapshot(onlooker, sight, snapshot);
            return;
        }
    }
    if (model_find(&onlooker->before, onlooker->operation->ino) && dice_one_in(dice, 2))
        sight->ino = onlooker->operation->ino;
    if (onlooker->fixture->trial.trace)
        fprintf(stderr, "    meanwhile, a look at inode %" PRIu64 "\n", sight->ino);
    sight->status = model_load_file(&sight->found, onlooker->fixture->fs, sight->ino, &sight->error);
}

void onlooker_begin(struct onlooker *onlooker, struct fixture *fixture, const struct model *before,
                    const struct operation *operation)
{
    onlooker->fixture = fixture->has_onlookers ? fixture : NULL;
    if (!onlooker->fixture)
        return;
    *onlooker = (struct onlooker){fixture, operation, .before = model_copy(before)};
    tephra_on_wait(fixture->fs, look, onlooker);
}

static void judge(const struct onlooker *onlooker, const struct sight *sight, const struct history *states,
                  bool reads_may_fail)
{
    const struct fixture *fixture = onlooker->fixture;
    if (sight->status < 0) {
        require(fixture, reads_may_fail && sight->status != -EUCLEAN, "while a call waited, %s",
                sight->error.text);
    } else if (!history_allows(states, &sight->found)) {
        history_explain(states, &sight->found, NULL, stderr);
        fixture_fail(fixture, "while a call waited, a reader saw a wrong state of inode %" PRIu64,
                     sight->ino);
    }
}

/* One that the call deletes may be gone, or have given its name to the one that the call takes. */
static void judge_snapshot(const struct onlooker *onlooker, const struct sight *sight,
                           const struct model *after, bool reads_may_fail)
{
    const size_t index = model_find_snapshot(after, sight->snapshot->name);
    const struct model_snapshot *later = index == NO_SNAPSHOT ? NULL : after->timeline.snapshots[index];
    struct tephra_error error = sight->error;
    const bool is_right = sight->status == 0 ? model_matches(&sight->snapshot->tree, &sight->found, &error) ||
                                                   (later && model_matches(&later->tree, &sight->found, NULL))
                          : sight->status == -ENOENT ? later != sight->snapshot
                                                     : reads_may_fail && sight->status != -EUCLEAN;
    require(onlooker->fixture, is_right, "while a call waited, in snapshot %.16s: %s", sight->snapshot->name,
            error.text);
}

size_t onlooker_end(struct onlooker *onlooker, const struct model *after, bool reads_may_fail)
{
    if (!onlooker->fixture)
        return 0;
    if (onlooker->fixture->fs)
        tephra_on_wait(onlooker->fixture->fs, NULL, NULL);
    struct history states = {0};
    history_restart(&states, &onlooker->before);
    history_add(&states, onlooker->operation, after);
    for (struct sight *sight = onlooker->sights; sight < onlooker->sights + onlooker->count; sight++) {
        if (sight->snapshot)
            judge_snapshot(onlooker, sight, after, reads_may_fail);
        /* Nothing holds a file that the call deletes, so nobody may read it. */
        else if (model_find(after, sight->ino))
            judge(onlooker, sight, &states, reads_may_fail);
        model_free(&sight->found);
    }
    history_free(&states);
    model_free(&onlooker->before);
    onlooker->fixture = NULL;
    return onlooker->count;
}
