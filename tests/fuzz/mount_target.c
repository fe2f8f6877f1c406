/* The target that mounts a damaged volume, reads it and changes it. */
#include "tests/fuzz/contents.h"
#include "tests/fuzz/demand.h"
#include "tests/fuzz/targets.h"
#include "tests/fuzz/walk.h"

#include <sys/stat.h>

enum { STEPS_MAX = 5000, CHANGES = 8, THOROUGH_CHANGES = 40, FILL_PIECE = 8192, FILL_ROUNDS = 3 };
enum { CRUMBS_ONE_IN = 4, CRUMBS_MAX = 1200, CRUMB_STRIDE = 743 };

/* The bits of a plan's mode. Five in eight ways mount read-write. */
enum { WAY = 7, SCRUB = 0x18, VERIFY = 0x60, GROW = 0x80 };
enum { WAY_READ_ONLY = 5, WAY_SALVAGE, WAY_BY_NUMBER };

static bool has(const struct subject *subject, unsigned bits)
{
    return (subject->plan.mode & bits) == bits;
}

static uint64_t size_of(const struct tephra_geometry *geometry)
{
    return (uint64_t)geometry->block_count * geometry->block_size;
}

static void describe(const struct subject *subject, struct tephra *fs)
{
    struct tephra_statfs statfs;
    struct tephra_info info;
    struct tephra_block_info block;
    tephra_statfs(fs, &statfs);
    tephra_info(fs, &info);
    demand(statfs.free_bytes <= statfs.total_bytes, "more is free than there is");
    demand(info.read_only || subject->ram->flash.image ||
               size_of(&info.geometry) <= size_of(&subject->ram->flash.geometry),
           "a writable volume is larger than its chip");
    for (uint32_t i = 0; i <= info.block_count && i < subject->ram->unit_count; i++)
        tephra_block_info(fs, i, &block);
}

static void work_in_background(struct tephra *fs, bool scrub)
{
    struct tephra_scrub_totals totals = {0};
    uint32_t cursor = 0;
    unsigned steps = 0;
    while (tephra_step(fs) > 0)
        demand(++steps < STEPS_MAX, "the background work never ends");
    while (scrub && tephra_scrub(fs, &cursor, &totals) > 0)
        demand(++steps < STEPS_MAX, "the scrub never ends");
}

/* Drives the cleaner over the damaged blocks. Single bytes instead make more nodes than a tiny cache holds.
 */
static void overfill(const struct subject *subject, struct tephra *fs)
{
    const struct tephra_geometry *geometry = &subject->ram->flash.geometry;
    uint8_t bytes[FILL_PIECE];
    struct tephra_stat stat;
    if (tephra_create(fs, TEPHRA_ROOT, "fill", &(struct tephra_new_file){.mode = S_IFREG}, &stat) < 0)
        return;
    contents_fill(stat.ino, 0, bytes, sizeof bytes);
    if ((subject->plan.settings & SET_TINY_CACHE) && subject->plan.seed % CRUMBS_ONE_IN == 0) {
        /* Keys that come out of order leave the leaves half empty. */
        for (uint64_t i = 0; i < CRUMBS_MAX; i++)
            if (tephra_write(fs, stat.ino, i * CRUMB_STRIDE % CRUMBS_MAX * FILL_PIECE, bytes, 1) <= 0)
                break;
        return;
    }
    for (unsigned round = 0; round < FILL_ROUNDS; round++)
        for (uint32_t at = 0; at < geometry->block_count * geometry->block_size &&
                              tephra_write(fs, stat.ino, at, bytes, sizeof bytes) > 0;)
            at += sizeof bytes;
}

static int verify(const struct subject *subject, struct tephra *fs)
{
    struct tephra_error error;
    const uint32_t changes = subject->ram->changes;
    const int status = subject_note(subject, "verify", tephra_verify(fs, &error), &error);
    demand(subject->ram->changes == changes, "a verify wrote");
    return status;
}

/* Returns whether the volume may have been written to. */
static bool try_remount(const struct subject *subject, struct tephra *fs, bool may_write)
{
    demand(subject->ram->changes == 0, "a read-only mount wrote");
    const int status = subject_note(subject, "remount", tephra_remount(fs, false), NULL);
    struct tephra_info info;
    tephra_info(fs, &info);
    demand(info.read_only == (status < 0), "a remount is not what it says");
    demand(may_write || status < 0, "a salvage, a mount by number or a read-only device became writable");
    return may_write;
}

static void use(struct subject *subject, struct tephra *fs)
{
    const bool thorough = subject->plan.settings & SET_THOROUGH;
    const bool reliable =
        !subject_is_hindered(subject) && subject->ram->flaw_count == 0 && !ram_flash_is_failing(subject->ram);
    const bool verifying = thorough || has(subject, VERIFY);
    struct walk walk;
    const bool sound = verifying && verify(subject, fs) == 0 && reliable;
    describe(subject, fs);
    walk_list(&walk, subject, fs);
    walk_read(&walk);
    /* Without the key, a verify cannot tell that a file is missing. */
    demand(!sound || walk.damage == 0 || subject_is_locked(subject), "a volume that verifies has damage");

    walk_change(&walk, thorough ? THOROUGH_CHANGES : CHANGES);
    if (has(subject, GROW))
        tephra_grow(fs);
    if (thorough)
        overfill(subject, fs);
    work_in_background(fs, has(subject, SCRUB));
    if (sound || thorough)
        demand(verify(subject, fs) == 0 || !sound, "using a volume that verified has damaged it");
    subject_note(subject, "unmount", tephra_unmount(fs), NULL);
}

static bool run(void *state, const uint8_t *bytes, size_t size)
{
    struct subject *subject = state;
    const struct plan plan = plan_parse(bytes, size);
    const unsigned way = plan.mode & WAY;
    subject_prepare(subject, &plan);
    const struct tephra_mount_options options = {
        .read_only = way == WAY_READ_ONLY,
        .salvage = way == WAY_SALVAGE || (way == WAY_BY_NUMBER && has(subject, GROW)),
        .by_number = way == WAY_BY_NUMBER,
    };
    const bool hindered = subject_is_hindered(subject) || ram_flash_is_unsteady(subject->ram);
    struct tephra *fs = subject_mount(subject, options, NULL);
    const bool mounted = fs != NULL;
    bool only_reads = way >= WAY_READ_ONLY;
    if (mounted && only_reads && (plan.settings & SET_SYSTEM))
        only_reads = !try_remount(subject, fs,
                                  way == WAY_READ_ONLY && !subject->ram->flash.read_only &&
                                      !subject_is_locked(subject));
    if (mounted)
        use(subject, fs);
    if (only_reads || subject_is_locked(subject) || (!mounted && !hindered))
        demand(subject->ram->changes == 0, "a %s mount wrote", mounted ? "read-only" : "failed");
    subject_finish(subject);
    return mounted;
}

const struct target mount_target = {"mount", subject_start, run, subject_stop, plan_mutate};
