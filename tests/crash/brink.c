/* Calls on a full volume that write a great many whiteouts, and count on space that is yet to come back. */
#include "tests/crash/cutter.h"
#include "tests/crash/scenarios.h"
#include "tests/support/accounts.h"

#include <inttypes.h>
#include <sys/stat.h>

enum { STRIDE = 3, SMALL_FILE_RECORDS = 5, SMALL_FILE_BYTES = 580, CALLS_PER_SYNC = 64 };

enum venture {
    SHORTEN_HALF_HELD_FILE,
    SHORTEN_WHILE_PRUNING,
    UNLINK_OPEN_FILES,
    SHORTEN_HELD_FILE,
    VENTURES
};

static void take_snapshot(struct mirror *mirror)
{
    mirror_call(mirror, &(struct operation){.kind = DO_SNAPSHOT, .place.name = "held"});
}

/* Its extents of one byte take a quarter of the volume. */
static tephra_ino make_crumbs(struct mirror *mirror)
{
    const tephra_ino ino = mirror_create(mirror, "crumbs", S_IFREG | 0644);
    const uint32_t charge = fixture_record_charge(&mirror->fixture) + 1;
    for (uint64_t i = 0; i < fixture_info(&mirror->fixture).capacity / 4 / charge; i++) {
        mirror_write(mirror, ino, i * STRIDE, 1, TEXTURE_NOISE);
        if (i % CALLS_PER_SYNC == 0)
            mirror_sync(mirror);
    }
    return ino;
}

static struct cutter *start_cutting(struct mirror *mirror)
{
    mirror_sync(mirror);
    return cutter_attach(mirror, &(struct cut_plan){{200}, .rebuild_odds = 8});
}

static void shorten(struct mirror *mirror, tephra_ino ino, bool punches)
{
    const uint32_t size = (uint32_t)model_find(&mirror->model, ino)->stat.size;
    mirror_call(mirror, punches
                            ? &(struct operation){.kind = DO_PUNCH, .ino = ino, .length = size}
                            : &(struct operation){.kind = DO_SETATTR, .ino = ino, .flags = TEPHRA_SET_SIZE});
}

/* The file's end pays for the whiteouts of its start. */
static struct cutter *shorten_half_held_file(struct mirror *mirror, bool punches)
{
    const tephra_ino ino = make_crumbs(mirror);
    take_snapshot(mirror);
    mirror_write(mirror, ino, model_find(&mirror->model, ino)->stat.size + 1,
                 (uint32_t)fixture_free_bytes(&mirror->fixture) / 2, TEXTURE_NOISE);
    mirror_fill(mirror, 0);
    struct cutter *cutter = start_cutting(mirror);
    shorten(mirror, ino, punches);
    return cutter;
}

/* What a rollback has undone pays for them. */
static struct cutter *shorten_while_pruning(struct mirror *mirror, bool punches)
{
    const tephra_ino ino = make_crumbs(mirror);
    take_snapshot(mirror);
    const tephra_ino undone = mirror_create(mirror, "undone", S_IFREG | 0644);
    for (uint64_t at = 0; mirror_write(mirror, undone, at, 100, TEXTURE_NOISE) > 0; at += 101)
        mirror_sync(mirror);
    struct cutter *cutter = start_cutting(mirror);
    mirror_call(mirror,
                &(struct operation){.kind = DO_ROLLBACK, .place.name = "held", .flags = TEPHRA_ROLLBACK_NOW});
    shorten(mirror, ino, punches);
    return cutter;
}

/* Nothing pays for them. */
static struct cutter *shorten_held_file(struct mirror *mirror, bool punches)
{
    const tephra_ino ino = make_crumbs(mirror);
    take_snapshot(mirror);
    mirror_write(mirror, mirror_create(mirror, "filler", S_IFREG | 0644), 0,
                 (uint32_t)(fixture_free_bytes(&mirror->fixture) - 8 * KIB), TEXTURE_NOISE);
    struct cutter *cutter = start_cutting(mirror);
    shorten(mirror, ino, punches);
    return cutter;
}

/* What each will free once it is closed pays for its whiteout. */
static struct cutter *unlink_open_files(struct mirror *mirror)
{
    const uint32_t charge = SMALL_FILE_RECORDS * fixture_record_charge(&mirror->fixture) + SMALL_FILE_BYTES;
    const uint64_t count = fixture_info(&mirror->fixture).capacity / charge;
    const tephra_ino first = mirror->model.highest_ino + 1;
    char name[32];
    for (uint64_t i = 0; i < count; i++) {
        snprintf(name, sizeof name, "%" PRIu64, i);
        mirror_create(mirror, name, S_IFREG | 0644);
        mirror_sync(mirror);
    }
    take_snapshot(mirror);
    for (tephra_ino ino = first; ino < first + count; ino++) {
        mirror_write(mirror, ino, 0, 100, TEXTURE_NOISE);
        mirror_call(mirror, &(struct operation){.kind = DO_HOLD, .ino = ino});
        mirror_sync(mirror);
    }
    mirror_fill(mirror, 0);
    struct cutter *cutter = start_cutting(mirror);
    for (uint64_t i = 0; i < count; i++) {
        snprintf(name, sizeof name, "%" PRIu64, i);
        mirror_unlink(mirror, name);
        if (i % CALLS_PER_SYNC == 0)
            mirror_sync(mirror);
    }
    return cutter;
}

uint64_t cut_at_the_brink(const struct trial *trial)
{
    struct mirror mirror;
    struct trial mixed = *trial;
    mixed.mix = MIX_SNAPSHOTS;
    mirror_start(&mirror, &mixed);
    const enum venture venture = trial->seed % VENTURES;
    const bool punches = trial->seed / VENTURES % 2;
    struct cutter *cutter = venture == SHORTEN_HALF_HELD_FILE  ? shorten_half_held_file(&mirror, punches)
                            : venture == SHORTEN_WHILE_PRUNING ? shorten_while_pruning(&mirror, punches)
                            : venture == SHORTEN_HELD_FILE     ? shorten_held_file(&mirror, punches)
                                                               : unlink_open_files(&mirror);
    const struct tephra_info info = fixture_info(&mirror.fixture);
    require(&mirror.fixture, info.used <= info.capacity + info.block_size,
            "the volume uses %" PRIu64 " bytes of %" PRIu64, info.used, info.capacity);
    const uint64_t cuts = cutter_detach(cutter);
    mirror_compare(&mirror);
    demand_all_space_back(&mirror);
    mirror_finish(&mirror);
    return cuts;
}
