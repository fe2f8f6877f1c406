/* The bounds that the library states, on volumes with a large index. These keep no model, to be quick. */
#include "tests/crash/faults/cases.h"
#include "tests/crash/faults/passing.h"
#include "tests/crash/faults/scenarios.h"
#include "tests/support/texture.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

enum {
    STRIDE = 3, /* Between the one-byte extents of a file. */
    HEAP_EXTENTS = 60000,
    STORED_ENTRY_SIZE = 7,    /* Of such an extent, in a leaf on flash. */
    MEASURED_EXTENTS = 65536, /* The most that tephra_statfs looks at. */
};

struct crowd {
    struct fixture fixture;
    tephra_ino file, stream;
    uint32_t extents;
};

static void write_all(struct fixture *fixture, tephra_ino ino, uint64_t offset, const void *data,
                      size_t length)
{
    int64_t result = tephra_write(fixture->fs, ino, offset, data, length);
    require(fixture, result == (int64_t)length, "a write gave %" PRId64, result);
}

static tephra_ino create(struct fixture *fixture, const char *name)
{
    struct tephra_stat stat;
    int result =
        tephra_create(fixture->fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &stat);
    require(fixture, result == 0, "a create gave: %s", strerror(-result));
    return stat.ino;
}

static void crowd_make(struct crowd *crowd, const struct trial *trial, uint32_t extents)
{
    struct fixture *fixture = &crowd->fixture;
    fixture_init(fixture, trial, NULL);
    fixture_format(fixture, NULL);
    fixture_mount(fixture);
    /* They leave half the volume free. */
    crowd->extents =
        (uint32_t)MIN(extents, fixture_info(fixture).capacity / 2 / fixture_record_charge(fixture));
    crowd->file = create(fixture, "crowd");
    crowd->stream = create(fixture, "stream");
    for (uint64_t i = 0; i < crowd->extents; i++)
        write_all(fixture, crowd->file, i * STRIDE, "x", 1);
    fixture_unmount(fixture);
}

/* ---- The heap of a mount ---- */

/* Scattered changes dirty many leaves for little log, and a long write leaves a long tail. */
static void write_about(const struct crowd *crowd, struct fixture *fixture, struct dice dice)
{
    const uint32_t changes = 1 + dice_below(&dice, 1000), sync_odds = dice_below(&dice, 3) * 50;
    for (uint32_t i = 0; i < changes; i++) {
        write_all(fixture, crowd->file, (uint64_t)dice_below(&dice, crowd->extents) * STRIDE, "y", 1);
        if (dice_one_in(&dice, sync_odds))
            fixture_sync(fixture);
    }
    const uint32_t length = dice_length(&dice, (uint32_t)MIN(fixture_info(fixture).capacity / 8, 2 * MIB));
    uint8_t *noise = texture_make(TEXTURE_NOISE, dice_roll(&dice), length);
    write_all(fixture, crowd->stream, 0, noise, length);
    free(noise);
    if (dice_one_in(&dice, 2))
        fixture_sync(fixture);
}

/* The most that a mount with this cache takes while it is used after an unmount, which holds its buffers too.
 */
static size_t usual_peak(const struct crowd *crowd, size_t cache_size)
{
    struct fixture fixture;
    fixture_branch(&fixture, &crowd->fixture, crowd->fixture.chip);
    fixture.options.cache_size = cache_size;
    fixture_mount(&fixture);
    struct dice dice = {0};
    for (uint32_t i = 0; i < 500; i++)
        write_all(&fixture, crowd->file, (uint64_t)dice_below(&dice, crowd->extents) * STRIDE, "z", 1);
    fixture_unmount(&fixture);
    size_t peak = fixture.host.peak_bytes;
    fixture_finish(&fixture);
    return peak;
}

static void mount_after_cut(const struct crowd *crowd, struct dice dice, size_t writer_cache,
                            const struct tephra_mount_options *options, size_t usual)
{
    struct fixture fixture;
    fixture_branch(&fixture, &crowd->fixture, crowd->fixture.chip);
    fixture.options.cache_size = writer_cache;
    fixture_mount(&fixture);
    write_about(crowd, &fixture, dice);
    fixture_cut_power(&fixture);

    fixture.options = *options;
    fixture.host.peak_bytes = 0;
    fixture_mount(&fixture);
    /* Replay holds the frame that it reads and the one before it. It writes nothing, so if more leaves are
     * dirty than fit, it holds those too, in the room that they would take on flash. */
    size_t bound = usual + 2 * (size_t)fixture_info(&fixture).block_size;
    const size_t entry_size = STORED_ENTRY_SIZE + (fixture.trial.encrypted ? TEPHRA_MAC_SIZE : 0U);
    if (writer_cache > options->cache_size)
        bound += (size_t)crowd->extents * entry_size;
    require(&fixture, fixture.host.peak_bytes <= bound,
            "the mount took %zu KiB of heap; one in use takes %zu KiB", fixture.host.peak_bytes / KIB,
            usual / KIB);
    fixture_finish(&fixture);
}

uint64_t bound_heap(const struct trial *trial)
{
    struct crowd crowd;
    crowd_make(&crowd, trial, HEAP_EXTENTS);
    struct cases cases = cases_start(&crowd.fixture);
    const size_t cache_size = (size_t)32 * KIB << trial->seed % 3, usual = usual_peak(&crowd, cache_size);
    for (unsigned run = 0; run < 32; run++) {
        const struct tephra_mount_options options = {.cache_size = cache_size, .read_only = run & 1};
        const size_t writer_cache = run & 2 ? 16 * MIB : cache_size;
        if (!case_begin(&cases, "a cut of a mount with a cache of %zu KiB, then a %s one with %zu KiB",
                        writer_cache / KIB, options.read_only ? "read-only" : "writable", cache_size / KIB))
            continue;
        mount_after_cut(&crowd, case_dice(&cases), writer_cache, &options, usual);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    fixture_finish(&crowd.fixture);
    return checked;
}

/* ---- The work of tephra_statfs ---- */

enum deletion { BY_UNLINK, BY_TRUNCATE, BY_RELEASE, BY_CUT, DELETIONS };

static void delete_crowd(const struct crowd *crowd, struct fixture *fixture, enum deletion deletion)
{
    int result = deletion >= BY_RELEASE ? tephra_hold(fixture->fs, crowd->file) : 0;
    if (result == 0 && deletion == BY_TRUNCATE)
        result = tephra_setattr(fixture->fs, crowd->file, TEPHRA_SET_SIZE, &(struct tephra_stat){0}, NULL);
    else if (result == 0)
        result = tephra_unlink(fixture->fs, TEPHRA_ROOT, "crowd");
    require(fixture, result == 0, "deleting gave: %s", strerror(-result));
    if (deletion == BY_RELEASE)
        tephra_release(fixture->fs, crowd->file);
    if (deletion == BY_CUT) {
        fixture_sync(fixture);
        fixture_cut_power(fixture);
        fixture_mount(fixture);
    }
}

/* Returns its flash calls. What it promises must fit, though the deleted file has yet to be freed. */
static uint64_t try_statfs(const struct crowd *crowd, const struct fixture *origin, enum deletion deletion)
{
    struct fixture fixture;
    fixture_branch(&fixture, origin, crowd->fixture.chip);
    fixture_mount(&fixture);
    delete_crowd(crowd, &fixture, deletion);
    const uint64_t before = flash_calls(&fixture), changes = tap_changes(&fixture.tap);
    const size_t free_bytes = (size_t)fixture_free_bytes(&fixture);
    const uint64_t calls = flash_calls(&fixture) - before;
    require(&fixture, tap_changes(&fixture.tap) == changes, "tephra_statfs wrote to the flash");

    uint8_t *noise = texture_make(TEXTURE_NOISE, fixture.trial.seed, free_bytes);
    write_all(&fixture, crowd->stream, 0, noise, free_bytes);
    free(noise);
    fixture_finish(&fixture);
    return calls;
}

uint64_t bound_statfs(const struct trial *trial)
{
    static const char *const names[DELETIONS] = {"unlinked", "truncated", "unlinked and released",
                                                 "unlinked while it is held, before a cut"};
    struct crowd large, larger;
    crowd_make(&large, trial, MEASURED_EXTENTS + MEASURED_EXTENTS / 8);
    crowd_make(&larger, trial, 2 * MEASURED_EXTENTS);
    struct fixture *origin = &large.fixture;
    struct cases cases = cases_start(origin);
    for (enum deletion deletion = BY_UNLINK; deletion < DELETIONS; deletion++) {
        if (!case_begin(&cases, "files of %" PRIu32 " and %" PRIu32 " extents are %s", large.extents,
                        larger.extents, names[deletion]))
            continue;
        const uint64_t calls = try_statfs(&large, origin, deletion),
                       more = try_statfs(&larger, origin, deletion);
        require(origin, more <= calls + calls / 4,
                "tephra_statfs made %" PRIu64 " flash calls, and then %" PRIu64, calls, more);
        case_end(&cases);
    }
    uint64_t checked = cases_finish(&cases);
    fixture_finish(&larger.fixture);
    fixture_finish(&large.fixture);
    return checked;
}
