/* Random calls on one file of many extents, among snapshots. Each call takes one step of what earlier ones
 * have left to do, so truncates, deletes and passes of pruning meet each other half done. */
#include "tests/crash/scenarios.h"
#include "tests/support/accounts.h"

#include <sys/stat.h>

enum { CALLS = 150, MOST_CRUMBS = 300, STRIDE = 3 };

static const struct place place = {TEPHRA_ROOT, "tangle"};

/* Returns the file, which may have no name. If there is none, it makes one. */
static const struct model_file *find_file(struct mirror *mirror)
{
    if (mirror->model.count == 1)
        mirror_create(mirror, place.name, S_IFREG | 0644);
    return mirror->model.files[mirror->model.count - 1];
}

static void scatter(struct mirror *mirror, struct dice *dice, tephra_ino ino)
{
    const uint64_t first = dice_below(dice, MOST_CRUMBS / 2);
    for (uint64_t i = first, end = first + MOST_CRUMBS / 4 + dice_below(dice, MOST_CRUMBS / 2); i < end; i++)
        mirror_write(mirror, ino, i * STRIDE, 1, TEXTURE_NOISE);
    mirror_sync(mirror);
}

static struct operation plan_on_file(struct dice *dice, const struct model_file *file)
{
    const tephra_ino ino = file->stat.ino;
    const uint32_t offset = dice_length(dice, MOST_CRUMBS * STRIDE) - 1;
    switch (dice_below(dice, 8)) {
    case 0:
        return (struct operation){.kind = file->holds ? DO_RELEASE : DO_HOLD, .ino = ino};
    case 1:
        return (struct operation){.kind = file->stat.links ? DO_UNLINK : DO_LINK, .ino = ino, .place = place};
    case 2:
        return (struct operation){.kind = DO_PUNCH,
                                  .ino = ino,
                                  .offset = offset,
                                  .length = 1 + dice_below(dice, MOST_CRUMBS * STRIDE)};
    case 3:
        return (struct operation){
            .kind = DO_SETATTR, .ino = ino, .flags = TEPHRA_SET_UID, .values.uid = offset};
    case 4:
        return (struct operation){
            .kind = DO_SETATTR, .ino = ino, .flags = TEPHRA_SET_SIZE, .values.size = MOST_CRUMBS * STRIDE};
    default:
        return (struct operation){
            .kind = DO_SETATTR, .ino = ino, .flags = TEPHRA_SET_SIZE, .values.size = offset};
    }
}

static void call_any(struct mirror *mirror, struct workload *workload)
{
    static const enum operation_kind kinds[] = {DO_SNAPSHOT, DO_SNAPSHOT, DO_DELETE_SNAPSHOT, DO_ROLLBACK};
    struct dice *dice = &workload->dice;
    const struct model_file *file = find_file(mirror);
    if (dice_one_in(dice, file->stat.size < MOST_CRUMBS ? 4 : 8))
        scatter(mirror, dice, file->stat.ino);
    struct operation operation = plan_on_file(dice, find_file(mirror));
    if (dice_one_in(dice, 2))
        operation =
            workload_plan_on_timeline(workload, &mirror->model, kinds[dice_below(dice, COUNT_OF(kinds))]);
    if (operation.kind == DO_ROLLBACK)
        operation.flags = TEPHRA_ROLLBACK_NOW | TEPHRA_ROLLBACK_FORCE;
    mirror_call(mirror, &operation);
    if (dice_one_in(dice, 8))
        mirror_call(mirror, &(struct operation){.kind = DO_STEP, .length = 1});
}

uint64_t tangle_calls(const struct trial *trial)
{
    struct mirror mirror;
    struct trial mixed = *trial;
    mixed.mix = MIX_SNAPSHOTS;
    mirror_start(&mirror, &mixed);
    struct workload workload = workload_make(trial->seed, KIB);
    for (unsigned i = 0; i < CALLS; i++) {
        call_any(&mirror, &workload);
        if (dice_one_in(&workload.dice, 16))
            mirror_cut_power(&mirror);
        if (dice_one_in(&workload.dice, 3)) {
            mirror_compare(&mirror);
            fixture_verify(&mirror.fixture);
        }
    }
    demand_all_space_back(&mirror);
    mirror_finish(&mirror);
    return CALLS;
}
