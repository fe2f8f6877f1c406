/* Mounts whose reads are noisy for a while. The cells do not change, so nothing may be lost. */
#include "tests/crash/faults/busy.h"
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/faults/passing.h"
#include "tests/crash/faults/scenarios.h"
#include "tests/crash/faults/specimen.h"
#include "tests/crash/faults/unharmed.h"

#include <sys/stat.h>

enum {
    LONG_RUNS = 2 * NOISE_LEVELS,
    NOISY_STARTS = 32,
    NOISY_MOUNTS = 16 * NOISE_LEVELS,
    LONGEST_WRITE = 4 * KIB
};

/* Milder noise gets longer to do harm in. */
static void overwrite_in_noise(struct mirror *mirror, struct dice *dice, unsigned level)
{
    struct workload reader = workload_make(dice_roll(dice), LONGEST_WRITE);
    fixture_mount(&mirror->fixture);
    noise_arm(&mirror->fixture, dice, level);
    mirror->expects_failures = true;
    for (unsigned left = 400 >> level; left > 0; left--) {
        mirror_overwrite(mirror, dice, LONGEST_WRITE);
        if (!dice_one_in(dice, 4))
            continue;
        struct operation other =
            workload_next_of(&reader, &mirror->model, dice_one_in(dice, 4) ? DO_STEP : DO_READ);
        other.length = other.kind == DO_STEP ? 1 : other.length;
        mirror_call(mirror, &other);
    }
}

uint64_t write_in_noise(const struct trial *trial)
{
    struct mirror origin;
    busy_start(&origin, trial);
    const struct tephra_info before = fixture_info(&origin.fixture);
    mirror_stop(&origin, false);
    struct cases cases = cases_start_sweep(&origin.fixture);
    for (unsigned run = 0; run < LONG_RUNS; run++) {
        unsigned level = run % NOISE_LEVELS;
        if (!case_begin(&cases, "overwrites with bitflip=%g", noise_rate(&origin.fixture, level)))
            continue;
        struct dice dice = case_dice(&cases);
        struct mirror mirror;
        mirror_resume(&mirror, &origin);
        overwrite_in_noise(&mirror, &dice, level);
        fault_passes(&mirror.fixture);
        demand_unharmed(&mirror, &before);
        mirror_finish(&mirror);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    mirror_finish(&origin);
    return checked;
}

/* About where reading again, or a vote, stops helping. */
static double breaking_rate(const struct fixture *fixture)
{
    return fixture->flash->geometry.type == TEPHRA_NOR ? 0.07 : noise_rate(fixture, NOISE_LEVELS - 1);
}

/* A young volume that has just been mounted has read little that noise could be told from damage by. */
uint64_t start_in_noise(const struct trial *trial)
{
    struct mirror origin;
    mirror_start(&origin, trial);
    mirror_write(&origin, mirror_create(&origin, "old", S_IFREG | 0644), 0, 9000, TEXTURE_NOISE);
    const tephra_ino ino = mirror_create(&origin, "new", S_IFREG | 0644);
    mirror_sync(&origin);
    const struct tephra_info before = fixture_info(&origin.fixture);
    mirror_stop(&origin, false);
    struct cases cases = cases_start_sweep(&origin.fixture);
    for (unsigned run = 0; run < NOISY_STARTS; run++) {
        const double rate = breaking_rate(&origin.fixture) * (0.8 + 0.05 * (run % 8));
        if (!case_begin(&cases, "first writes with bitflip=%g", rate))
            continue;
        struct dice dice = case_dice(&cases);
        struct mirror mirror;
        mirror_resume(&mirror, &origin);
        fixture_mount(&mirror.fixture);
        chip_seed(mirror.fixture.chip, dice_roll(&dice));
        inject(&mirror.fixture, "bitflip=%g", rate);
        mirror.expects_failures = true;
        for (unsigned i = 0; i < 40; i++) {
            mirror_write(&mirror, ino, 0, run % 2 ? 1 : 3000, TEXTURE_NOISE);
            mirror_sync(&mirror);
            mirror_call(&mirror, &(struct operation){.kind = DO_STEP, .length = 1});
        }
        fault_passes(&mirror.fixture);
        demand_unharmed(&mirror, &before);
        mirror_finish(&mirror);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    mirror_finish(&origin);
    return checked;
}

uint64_t mount_in_noise(const struct trial *trial)
{
    struct specimen specimen;
    specimen_make(&specimen, trial);
    struct fixture *origin = &specimen.mirror.fixture;
    struct cases cases = cases_start_sweep(origin);
    for (unsigned run = 0; run < NOISY_MOUNTS; run++) {
        unsigned level = run % NOISE_LEVELS;
        if (!case_begin(&cases, "a mount after %s, with bitflip=%g",
                        specimen.killed ? "a kill" : "an unmount", noise_rate(origin, level)))
            continue;
        struct dice dice = case_dice(&cases);
        struct mirror mirror;
        mirror_resume(&mirror, &specimen.mirror);
        noise_arm(&mirror.fixture, &dice, level);
        bool mounted = try_mount(&mirror.fixture);
        fault_passes(&mirror.fixture);
        if (!mounted)
            fixture_mount(&mirror.fixture);
        demand_unharmed(&mirror, &specimen.info);
        mirror_finish(&mirror);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    specimen_finish(&specimen);
    return checked;
}
