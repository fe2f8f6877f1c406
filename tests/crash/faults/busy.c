#include "tests/crash/faults/busy.h"

#include <sys/stat.h>

enum { LONGEST_WRITE = 4 * KIB, SCATTERED_EXTENTS = 150 };

/* A punch that fails may be partly done, and held files have no name for a later mount to show. */
static struct workload plain_workload(uint64_t seed)
{
    struct workload workload = workload_make(seed, LONGEST_WRITE);
    workload.weights[DO_PUNCH] = workload.weights[DO_HOLD] = workload.weights[DO_RELEASE] = 0;
    workload.weights[DO_REMOUNT] = workload.weights[DO_SCRUB] = 0;
    return workload;
}

/* Its extents fill several leaves of the index, so deleting it takes reads and many transactions. */
static void make_large_file(struct mirror *mirror, const char *name)
{
    tephra_ino ino = mirror_create(mirror, name, S_IFREG | 0644);
    uint32_t length = (uint32_t)(fixture_info(&mirror->fixture).capacity / 16);
    mirror_write(mirror, ino, 0, length, TEXTURE_NOISE);
    for (uint32_t i = 1; i <= SCATTERED_EXTENTS; i++)
        mirror_write(mirror, ino, length + 3 * i, 1, TEXTURE_NOISE);
}

void busy_start(struct mirror *mirror, const struct trial *trial)
{
    struct fixture *fixture = &mirror->fixture;
    struct workload workload = plain_workload(trial->seed);
    mirror_start(mirror, trial);
    uint64_t free_bytes = fixture_free_bytes(fixture);
    mirror_run(mirror, &workload, 20);
    make_large_file(mirror, "doomed");
    make_large_file(mirror, "shrinking");
    mirror_fill(mirror, free_bytes / (fixture_has_lanes(fixture) ? 2 : 3));
    for (uint64_t end = fixture->tap.calls[TAP_ERASE] + fixture->flash->geometry.block_count;
         fixture->tap.calls[TAP_ERASE] < end;)
        mirror_overwrite(mirror, &workload.dice, LONGEST_WRITE);
    mirror_sync(mirror);
}

void busy_work(struct mirror *mirror)
{
    struct workload workload = plain_workload(mirror->fixture.trial.seed + 1);
    tephra_ino shrinking = model_lookup(&mirror->model, &(struct place){TEPHRA_ROOT, "shrinking"});
    mirror_unlink(mirror, "doomed");
    for (unsigned i = 0; i < 3 && fixture_has_lanes(&mirror->fixture); i++)
        mirror_stream(mirror, &workload);
    for (unsigned i = 0; i < 12; i++)
        mirror_overwrite(mirror, &workload.dice, LONGEST_WRITE);
    mirror_call(mirror,
                &(struct operation){
                    .kind = DO_SETATTR, .ino = shrinking, .flags = TEPHRA_SET_SIZE, .values.size = 100});
    mirror_call(mirror, &(struct operation){.kind = DO_STEP, .length = 3});
    mirror_run(mirror, &workload, 10);
    (void)fixture_free_bytes(&mirror->fixture);
    mirror_sync(mirror);
}
