#include "tests/support/onlooker.h"

#include "tests/support/history.h"

#include <errno.h>
#include <inttypes.h>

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
        history_explain(states, &sight->found, stderr);
        fixture_fail(fixture, "while a call waited, a reader saw a wrong state of inode %" PRIu64,
                     sight->ino);
    }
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
        /* Nothing holds a file that the call deletes, so nobody may read it. */
        if (model_find(after, sight->ino))
            judge(onlooker, sight, &states, reads_may_fail);
        model_free(&sight->found);
    }
    history_free(&states);
    model_free(&onlooker->before);
    return onlooker->count;
}
