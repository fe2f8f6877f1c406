#include "tests/crash/faults/unharmed.h"

#include "tests/crash/faults/moves.h"

#include <inttypes.h>

static void demand_same_size(const struct fixture *fixture, const struct tephra_info *before)
{
    struct tephra_info info = fixture_info(fixture);
    require(fixture, info.bad_blocks == before->bad_blocks, "the fault has cost %" PRIu32 " good blocks",
            info.bad_blocks - before->bad_blocks);
    require(fixture, !info.read_only, "the fault has passed, and the volume is still read-only");
    require(fixture, info.capacity == before->capacity, "the capacity went from %" PRIu64 " to %" PRIu64,
            before->capacity, info.capacity);
}

void demand_unharmed(struct mirror *mirror, const struct tephra_info *before)
{
    struct fixture *fixture = &mirror->fixture;
    mirror->expects_failures = false;
    demand_same_size(fixture, before);
    mirror_compare(mirror);
    mirror_touch(mirror);
    mirror_sync(mirror);
    fixture_idle(fixture);
    uint64_t used = fixture_info(fixture).used;

    mirror_call(mirror, &(struct operation){.kind = DO_REMOUNT});
    fixture_idle(fixture);
    demand_same_size(fixture, before);
    require(fixture, fixture_info(fixture).used == used,
            "%" PRIu64 " bytes were in use, and after a remount %" PRIu64, used, fixture_info(fixture).used);
}
