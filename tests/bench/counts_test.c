/* Holds the targets of figures.tsv, and the heap that a small machine can spare, on the library itself.
 * `make bench-counts` measures the same through a real mount. */
#include "tests/bench/on_library.h"
#include "tests/support/fixture.h"

#include <criterion/criterion.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct machine {
    const char *chip;
    unsigned mib;
    size_t cache, heap; /* 0 for the default cache, under which the targets hold. */
};

static uint64_t target(const char *chip, const char *phase)
{
    FILE *figures = fopen("tests/bench/figures.tsv", "r");
    cr_assert_not_null(figures, "run it from the top of the project");
    char line[200], start[64];
    (void)snprintf(start, sizeof start, "%s\t%s\t", chip, phase);
    uint64_t value = 0;
    while (fgets(line, sizeof line, figures))
        if (strncmp(line, start, strlen(start)) == 0)
            value = strtoull(strrchr(line, '\t') + 1, NULL, 10);
    (void)fclose(figures);
    cr_assert_gt(value, 0, "no target for %s on %s", phase, chip);
    return value;
}

static uint64_t count(const struct fixture *fixture, bool reads)
{
    const struct chip_stats stats = fixture_stats(fixture);
    if (fixture->flash->geometry.type == TEPHRA_NOR)
        return reads ? stats.bytes_read : stats.bytes_programmed;
    return reads ? stats.page_reads : stats.page_programs;
}

static void expect_within(const struct machine *machine, const char *phase, uint64_t measured)
{
    const uint64_t goal = target(machine->chip, phase);
    const bool met = strcmp(phase, "capacity") == 0 ? measured >= goal : measured <= goal;
    cr_expect(met || machine->cache, "%s on %s: %" PRIu64 ", target %" PRIu64, phase, machine->chip, measured,
              goal);
}

static void counted_mount(struct fixture *fixture, const struct machine *machine, const char *phase)
{
    const uint64_t before = count(fixture, true);
    fixture_mount(fixture);
    expect_within(machine, phase, count(fixture, true) - before);
}

static void check_mount_after_cut(const struct fixture *origin, const struct machine *machine)
{
    struct fixture copy;
    fixture_branch(&copy, origin, origin->chip);
    counted_mount(&copy, machine, "mount-after-cut");
    cr_expect(!machine->heap || copy.host.peak_bytes <= machine->heap, "%zu bytes of heap after a cut",
              copy.host.peak_bytes);
    fixture_finish(&copy);
}

static void run_scenario(const struct machine *machine, const char *const *phases)
{
    struct fixture fixture;
    fixture_init(&fixture, &(struct trial){.chip = machine->chip}, NULL);
    fixture.options.cache_size = machine->cache;
    fixture_format(&fixture, NULL);
    fixture.host.peak_bytes = 0; /* A format takes no options, and so the default cache. */
    for (; *phases; phases++) {
        const bool reads = strstr(*phases, "-read");
        counted_mount(&fixture, machine, "mount");
        const uint64_t before = count(&fixture, reads);
        const uint64_t bytes = flashwork_run(fixture.fs, *phases, machine->mib);
        if (strcmp(*phases, "uniform-write") == 0)
            check_mount_after_cut(&fixture, machine);
        fixture_unmount(&fixture);
        expect_within(machine, *phases,
                      strcmp(*phases, "capacity") == 0 ? bytes : count(&fixture, reads) - before);
        cr_expect(!machine->heap || fixture.host.peak_bytes <= machine->heap, "%s on %s: %zu bytes of heap",
                  *phases, machine->chip, fixture.host.peak_bytes);
    }
    fixture_finish(&fixture);
}

static void run_flashwork(const struct machine *machine)
{
    static const char *const scenarios[][4] = {
        {"seq-write", "seq-read"},
        {"small-write", "small-read"},
        {"bigdir-write", "bigdir-read"},
        {"log-write", "log-read"},
        {"config-write", "config-read"},
        {"fill", "uniform-write", "uniform-read"},
        {"capacity"},
        {"fill", "hot-write", "hot-read"},
    };
    for (size_t i = 0; i < COUNT_OF(scenarios); i++)
        run_scenario(machine, scenarios[i]);
}

Test(counts, every_target_is_met_on_nand)
{
    run_flashwork(&(struct machine){"nand-128m", 128, 0, 0});
}

Test(counts, every_target_is_met_on_nor)
{
    run_flashwork(&(struct machine){"nor-4m", 4, 0, 0});
}

Test(counts, flashwork_passes_in_2_mib_of_heap_on_nand)
{
    run_flashwork(&(struct machine){"nand-128m", 128, 768 * KIB, 2 * MIB});
}

Test(counts, flashwork_passes_in_384_kib_of_heap_on_nor)
{
    run_flashwork(&(struct machine){"nor-4m", 4, 96 * KIB, 384 * KIB});
}
