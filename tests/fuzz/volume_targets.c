/* The targets that take a damaged volume. */
#include "tests/fuzz/specimens.h"
#include "tests/fuzz/targets.h"
#include "tests/fuzz/walk.h"
#include "tests/support/texture.h"

#include <stdlib.h>
#include <sys/stat.h>

enum { MOST_STEPS = 5000 };

/* The bits of an input's options. */
enum { READ_ONLY = 1, SALVAGE = 2, TINY_CACHE = 4, SCRUB = 8, FILL = 0xF0 };
enum { REPAIR = 3, REBUILD = 4 };

static void *start(void)
{
    return specimens_make();
}

static void stop(void *state)
{
    specimens_free(state);
}

static bool try_mount(struct fixture *fixture)
{
    return tephra_mount(fixture->flash, &fixture->host.calls, &fixture->options, &fixture->fs, NULL) == 0;
}

static void describe(const struct fixture *fixture)
{
    struct tephra_block_info block;
    fixture_free_bytes(fixture);
    uint32_t count = fixture_info(fixture).block_count;
    require(fixture, count <= fixture->flash->geometry.block_count, "the volume is larger than its chip");
    for (uint32_t i = 0; i < count; i++)
        tephra_block_info(fixture->fs, i, &block);
}

static void work_in_background(const struct fixture *fixture, bool scrub)
{
    struct tephra_scrub_totals totals = {0};
    uint32_t cursor = 0;
    unsigned steps = 0;
    while (tephra_step(fixture->fs) > 0)
        require(fixture, ++steps < MOST_STEPS, "the background work never ends");
    while (scrub && tephra_scrub(fixture->fs, &cursor, &totals) > 0)
        require(fixture, ++steps < MOST_STEPS, "the scrub never ends");
}

/* Drives the cleaner over the damaged blocks. */
static void overfill(const struct fixture *fixture)
{
    size_t length = (size_t)fixture->flash->geometry.block_count * fixture->flash->geometry.block_size;
    uint8_t *bytes = texture_make(TEXTURE_NOISE, 0, length);
    struct tephra_stat stat;
    if (tephra_create(fixture->fs, TEPHRA_ROOT, "fill", &(struct tephra_new_file){.mode = S_IFREG}, &stat) ==
        0)
        for (unsigned i = 0; i < 2; i++)
            tephra_write(fixture->fs, stat.ino, 0, bytes, length);
    free(bytes);
}

static void use(struct fixture *fixture, uint8_t options)
{
    describe(fixture);
    walk_and_read(fixture->fs);
    walk_and_change(fixture->fs, options);
    tephra_grow(fixture->fs);
    if ((options & FILL) == FILL)
        overfill(fixture);
    work_in_background(fixture, options & SCRUB);
    tephra_verify(fixture->fs, NULL);
    tephra_unmount(fixture->fs);
}

static bool run_mount(void *state, const struct input *input)
{
    struct fixture fixture;
    specimens_damage(state, input, &fixture);
    fixture.options = (struct tephra_mount_options){
        .read_only = (input->options & (READ_ONLY | SALVAGE)) == READ_ONLY,
        .salvage = (input->options & (READ_ONLY | SALVAGE)) == (READ_ONLY | SALVAGE),
        .cache_size = input->options & TINY_CACHE ? 1 : 0,
    };
    bool mounted = try_mount(&fixture);
    if (mounted)
        use(&fixture, input->options);
    if (!mounted || (input->options & READ_ONLY))
        require(&fixture, tap_changes(&fixture.tap) == 0, "a failed or read-only mount wrote");
    specimens_finish(&fixture);
    return mounted;
}

static void show(void *context, const struct tephra_problem *problem)
{
    struct fixture *fixture = context;
    char line[400];
    snprintf(line, sizeof line, "%s %s: %s", problem->repaired ? "repaired" : "found",
             problem->path ? problem->path : "in the volume", problem->text);
    fixture->host.calls.log(&fixture->host, TEPHRA_NOTICE, line);
}

/* What a check has passed, or says that it has mended, checks clean and reads without an error. */
static void demand_soundness(struct fixture *fixture)
{
    fixture_check(fixture);
    fixture->options.read_only = true;
    fixture_mount(fixture);
    require(fixture, walk_and_read(fixture->fs) == 0, "a volume that checks clean has damage");
    tephra_abandon(fixture->fs);
}

static bool run_check(void *state, const struct input *input)
{
    struct fixture fixture;
    specimens_damage(state, input, &fixture);
    const struct tephra_check_options options = {
        .repair = (enum tephra_repair)((input->options & REPAIR) % (TEPHRA_REPAIR_ALL + 1)),
        .rebuild = input->options & REBUILD,
        .context = &fixture,
        .report = show,
    };
    struct tephra_check_totals totals;
    bool checked = tephra_check(fixture.flash, &fixture.host.calls, &options, &totals, NULL) == 0;
    if (options.repair == TEPHRA_REPAIR_NONE)
        require(&fixture, tap_changes(&fixture.tap) == 0, "a check that may not repair wrote");
    bool only_in_memory = options.rebuild && options.repair == TEPHRA_REPAIR_NONE;
    if (checked && totals.problems == totals.repaired && !only_in_memory)
        demand_soundness(&fixture);
    specimens_finish(&fixture);
    return checked && totals.problems == 0;
}

const struct target mount_target = {"mount", start, run_mount, stop};
const struct target check_target = {"check", start, run_check, stop};
