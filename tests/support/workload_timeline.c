/* Random calls for snapshots and updates. */
#include "tests/support/workload.h"

#include <string.h>

enum { NAMES = 5, MISTAKE_ODDS = 12, MOST_TRIES = 3 };

/* The last is as long as can be. */
static void make_name(char name[TEPHRA_NAME_MAX + 1], uint32_t number)
{
    const size_t length = number == NAMES - 1 ? TEPHRA_NAME_MAX : 2;
    memset(name, (int)('A' + number), length);
    name[length] = '\0';
}

/* As a rule, a name that is taken or one that is not, if there is such. */
static void pick_name(struct dice *dice, const struct model *model, bool taken,
                      char name[TEPHRA_NAME_MAX + 1])
{
    const uint32_t start = dice_below(dice, NAMES), tries = dice_one_in(dice, MISTAKE_ODDS) ? 1 : NAMES;
    for (uint32_t i = 0; i < tries; i++) {
        make_name(name, (start + i) % NAMES);
        if ((model_find_snapshot(model, name) != NO_SNAPSHOT) == taken)
            return;
    }
}

struct operation workload_plan_on_timeline(struct workload *workload, const struct model *model,
                                           enum operation_kind kind)
{
    struct dice *dice = &workload->dice;
    struct operation operation = {.kind = kind};
    if (kind == DO_SNAPSHOT || kind == DO_DELETE_SNAPSHOT || kind == DO_ROLLBACK)
        pick_name(dice, model, kind != DO_SNAPSHOT, operation.place.name);
    if (kind == DO_ROLLBACK)
        operation.flags = dice_below(dice, (TEPHRA_ROLLBACK_NOW | TEPHRA_ROLLBACK_FORCE) + 1);
    if (kind == DO_COMMIT)
        operation.length = dice_below(dice, MOST_TRIES + 1);
    return operation;
}

/* Most of the calls that would be refused are drawn again. */
struct operation workload_next_on_timeline(struct workload *workload, const struct model *model)
{
    static const enum operation_kind kinds[] = {
        DO_SNAPSHOT,        DO_SNAPSHOT, DO_SNAPSHOT, DO_SNAPSHOT,        DO_DELETE_SNAPSHOT,
        DO_DELETE_SNAPSHOT, DO_ROLLBACK, DO_ROLLBACK, DO_CANCEL_ROLLBACK, DO_CANCEL_ROLLBACK,
        DO_BEGIN,           DO_BEGIN,    DO_COMMIT,   DO_COMMIT,          DO_COMMIT,
        DO_COMMIT,          DO_CONFIRM,  DO_ABORT};
    struct dice *dice = &workload->dice;
    const bool mount_matters = model->timeline.planned || model->timeline.update != TEPHRA_UPDATE_NONE;
    if (mount_matters && workload->weights[DO_REMOUNT] > 0 && dice_one_in(dice, 3))
        return (struct operation){.kind = DO_REMOUNT};
    for (;;) {
        const struct operation operation =
            workload_plan_on_timeline(workload, model, kinds[dice_below(dice, COUNT_OF(kinds))]);
        if (model_refusals(model, &operation).count == 0 || dice_one_in(dice, MISTAKE_ODDS))
            return operation;
    }
}
