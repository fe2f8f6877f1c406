#include "tests/crash/aftermath.h"

#include "fs/posix/volume.h"
#include "fs/store/core.h"

#include <errno.h>
#include <sys/stat.h>

void demand_clean_check(const struct fixture *torn)
{
    struct fixture copy;
    fixture_branch(&copy, torn, torn->chip);
    fixture_check(&copy);
    fixture_finish(&copy);
}

static void read_and_finish(struct mirror *copy, const struct history *allowed)
{
    struct fixture *fixture = &copy->fixture;
    fixture->options.read_only = true;
    mirror_recover(copy, allowed);
    require(fixture, tap_changes(&fixture->tap) == 0, "a read-only mount wrote to the flash");
    mirror_finish(copy);
}

void demand_readable(const struct fixture *torn, const struct history *allowed)
{
    struct mirror copy;
    mirror_branch(&copy, torn, torn->chip);
    read_and_finish(&copy, allowed);
}

void demand_free_blocks_unneeded(const struct fixture *torn, const struct history *allowed,
                                 const bool *free_units)
{
    struct mirror copy;
    mirror_branch(&copy, torn, torn->chip);
    fixture_note(&copy.fixture, "after all blocks that were free at that moment were erased");
    struct tephra_flash *flash = copy.fixture.tap.below;
    for (uint32_t unit = 0; unit < flash->geometry.block_count; unit++)
        if (free_units[unit] && flash->ops->is_bad(flash, unit) == 0)
            flash->ops->erase(flash, unit); /* One that has failed stays as it is. */
    read_and_finish(&copy, allowed);
}

static void repair(struct fixture *fixture, bool rebuilds)
{
    const struct tephra_check_options options = {.repair = TEPHRA_REPAIR_ALL, .rebuild = rebuilds};
    struct tephra_check_totals totals;
    struct tephra_error error = {""};
    require(fixture, keyed_check(fixture, fixture->flash, &options, &totals, &error) == 0,
            "the repair failed: %s", error.text);
    require(fixture, totals.repaired == totals.problems, "the repair left problems");
    fixture_cut_power(fixture);
}

static void wipe_ring(struct fixture *fixture, bool whole_ring)
{
    fixture->options.read_only = true;
    fixture_mount(fixture);
    const struct store *store = fixture->fs->store;
    struct tephra_flash *flash = fixture->tap.below;
    const uint32_t group = store->media.layout.block_size / flash->geometry.block_size;
    for (block_number block = 0; block < store->blocks.ring_blocks; block++) {
        const uint32_t first = media_physical(&store->media, block) * group;
        for (uint32_t unit = first; unit < first + group && (whole_ring || block == store->ring.newest);
             unit++)
            if (flash->ops->is_bad(flash, unit) == 0)
                flash->ops->erase(flash, unit);
    }
    flash->ops->barrier(flash);
    fixture_cut_power(fixture);
    fixture->keys.may_lose_anchors = true;
}

/* A repair with the volume's own key leaves no user's key, until one is given. */
static void restore_user_key(struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    struct tephra_error error = {""};
    const int result = keyed_change(fixture, ++fixture->keys.user, &error);
    require(fixture, result == 0 || (result == -ENOTEMPTY && fixture_stats(fixture).bad_blocks > 0),
            "it takes no new key: %s", error.text);
    fixture->keys.may_lose_anchors = false;
    mirror_sync(mirror);
    mirror_cut_power(mirror);
}

static void rebuild(const struct fixture *torn, const struct history *allowed, bool without_ring)
{
    struct mirror copy;
    struct fixture *fixture = &copy.fixture;
    mirror_branch(&copy, torn, torn->chip);
    fixture_note(fixture, "after a rebuild%s", without_ring ? " without the ring" : "");
    if (without_ring)
        wipe_ring(fixture, true);
    repair(fixture, true);
    fixture->options.read_only = false;
    mirror_recover(&copy, allowed);
    mirror_create(&copy, "rebuilt", S_IFREG);
    if (without_ring && fixture->trial.encrypted)
        restore_user_key(&copy);
    mirror_finish(&copy);
}

void demand_rebuild_loses_nothing(const struct fixture *torn, const struct history *allowed)
{
    rebuild(torn, allowed, false);
}

void demand_rebuild_needs_no_ring(const struct fixture *torn, const struct history *allowed)
{
    rebuild(torn, allowed, true);
}

void demand_rebuild_keeps_feature(const struct fixture *torn, bool whole_ring)
{
    struct mirror copy;
    mirror_branch(&copy, torn, torn->chip);
    fixture_note(&copy.fixture, "after a repair without %s", whole_ring ? "the ring" : "the newest anchors");
    wipe_ring(&copy.fixture, whole_ring);
    /* With older anchors left, fsck rebuilds if it has to. It may refuse to when the volume is sound. */
    repair(&copy.fixture, whole_ring);
    mirror_take_stock(&copy); /* That looks for the bit at each file with flags. */
    mirror_finish(&copy);
}
