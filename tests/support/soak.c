#include "tests/support/soak.h"

#include "tests/support/accounts.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

enum { STRETCHES = 6, CALLS_PER_STRETCH = 120 };

static void run_stretches(struct mirror *mirror, struct workload *workload, bool kept_full)
{
    struct fixture *fixture = &mirror->fixture;
    for (unsigned i = 0; i < STRETCHES; i++) {
        if (kept_full)
            mirror_fill(mirror, 0);
        mirror_run(mirror, workload, CALLS_PER_STRETCH);
        if (i % 2) {
            mirror_compare(mirror);
            fixture_verify(fixture);
        }
        fixture->options.compression =
            (enum tephra_compression)dice_below(&workload->dice, TEPHRA_COMPRESS_ZSTD + 1);
        if (dice_one_in(&workload->dice, 4))
            mirror_cut_power(mirror);
    }
}

static void clear_flags(struct mirror *mirror)
{
    for (size_t i = 0; i < mirror->model.count; i++)
        if (mirror->model.files[i]->flags)
            mirror_call(mirror,
                        &(struct operation){.kind = DO_SETFLAGS, .ino = mirror->model.files[i]->stat.ino});
}

static void remove_all_in(struct mirror *mirror, tephra_ino directory)
{
    while (model_find(&mirror->model, directory)->entries.count > 0) {
        const struct model_item *entry = &model_find(&mirror->model, directory)->entries.items[0];
        struct operation removal = {.kind = DO_UNLINK, .place.directory = directory};
        memcpy(removal.place.name, entry->name, sizeof entry->name);
        if (S_ISDIR(model_find(&mirror->model, entry->value)->stat.mode)) {
            removal.kind = DO_RMDIR;
            remove_all_in(mirror, entry->value);
        }
        mirror_call(mirror, &removal);
    }
}

static void remove_xattrs(struct mirror *mirror, tephra_ino ino)
{
    while (model_find(&mirror->model, ino)->xattrs.count > 0) {
        struct operation removal = {.kind = DO_REMOVEXATTR, .ino = ino};
        memcpy(removal.place.name, model_find(&mirror->model, ino)->xattrs.items[0].name, TEPHRA_NAME_MAX);
        mirror_call(mirror, &removal);
    }
}

uint64_t soak(const struct trial *trial)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    mirror_start(&mirror, trial);
    mirror_create(&mirror, "first", S_IFREG);
    struct tephra_info empty = fixture_info(fixture);
    struct workload workload = workload_make(trial->seed, empty.capacity > MIB ? 100 * KIB : 12 * KIB);

    run_stretches(&mirror, &workload, false);
    run_stretches(&mirror, &workload, true);
    mirror_age(&mirror, &workload, 1);
    mirror_remount(&mirror);

    if (trial->mix == MIX_SNAPSHOTS)
        demand_all_space_back(&mirror);
    clear_flags(&mirror);
    remove_all_in(&mirror, TEPHRA_ROOT);
    remove_xattrs(&mirror, TEPHRA_ROOT);
    fixture_idle(fixture);
    mirror_remount(&mirror);
    uint64_t used = fixture_info(fixture).used;
    require(fixture, used < empty.used + KIB, "an emptied volume uses %" PRIu64 " bytes; a new one, %" PRIu64,
            used, empty.used);
    mirror_finish(&mirror);
    return mirror.calls;
}
