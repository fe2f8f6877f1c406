/* A dump is restored: to its own chip at once, to that chip after more use and wear, and to other chips.
 * Blocks are bad from the factory, or fail before the dump or after it.
 *
 * Each flash gives exactly the dump's files, on a volume that checks clean, takes more, and survives a
 * rebuild. Only a chip with other bad blocks may refuse, only if they leave the volume no room or no ring,
 * and then it is unchanged. */
#include "tests/crash/aftermath.h"
#include "tests/crash/field/file.h"
#include "tests/crash/field/scenarios.h"
#include "tests/crash/field/unit.h"

#include <sys/stat.h>

enum { OTHER_CHIPS = 4, SPARE_BLOCKS = 5, RING_REACH = 8 };

struct backup {
    struct file file;
    struct history files;
    bool is_nearly_full;
    uint32_t bad_blocks; /* Those in or near the ring that have failed in use, which the volume will avoid on
                            any chip. */
};

/* The smallest rings have two blocks on NOR and four on NAND. */
static bool may_be_refused(const struct backup *backup, const struct fixture *fixture)
{
    uint32_t bad = backup->bad_blocks;
    for (uint32_t block = 0; block < RING_REACH; block++)
        bad += chip_block_info(fixture->chip, block).failed ||
               fixture->flash->ops->is_bad(fixture->flash, block) > 0;
    return backup->is_nearly_full || bad > (fixture->flash->geometry.type == TEPHRA_NOR ? 1 : 2);
}

/* Returns whether it was restored. It works on a copy of the chip. */
static bool restore(const struct backup *backup, const struct mirror *unit, bool has_same_bad_blocks,
                    const char *where)
{
    struct mirror copy;
    struct fixture *fixture = &copy.fixture;
    mirror_branch(&copy, &unit->fixture, unit->fixture.chip);
    fixture_note(fixture, "in restoring a dump to %s", where);
    const struct flashing flashing = file_flash(&backup->file, fixture);
    require(fixture, flashing.status == 0 || (!has_same_bad_blocks && may_be_refused(backup, fixture)),
            "it failed: %s", flashing.error.text);
    fixture_cut_power(fixture);
    if (flashing.status == 0) {
        demand_readable(fixture, &backup->files);
        demand_clean_check(fixture);
    }
    if (flashing.status == 0 && !backup->is_nearly_full) {
        demand_rebuild_loses_nothing(fixture, &backup->files);
        mirror_recover(&copy, &backup->files);
        mirror_create(&copy, "later", S_IFREG);
        mirror_sync(&copy);
        mirror_cut_power(&copy);
    }
    /* A block that fails only now cannot have been foreseen. */
    bool has_unmarked = false;
    for (uint32_t block = 0; block < fixture->flash->geometry.block_count; block++) {
        const struct chip_block_info info = chip_block_info(unit->fixture.chip, block);
        has_unmarked |= info.failed && !info.marked;
    }
    require(fixture,
            flashing.status == 0 || has_unmarked || unit_digest(fixture) == unit_digest(&unit->fixture),
            "it was refused too late: %s", flashing.error.text);
    mirror_finish(&copy);
    return flashing.status == 0;
}

static void take_backup(struct backup *backup, struct mirror *unit)
{
    struct fixture *fixture = &unit->fixture;
    *backup = (struct backup){.file = file_dump(fixture, false)};
    history_restart(&backup->files, &unit->model);
    fixture->options.read_only = true;
    fixture_mount(fixture);
    const struct tephra_info info = fixture_info(fixture);
    backup->is_nearly_full = info.used + (uint64_t)SPARE_BLOCKS * info.block_size > info.capacity;
    for (uint32_t block = 0; block < RING_REACH; block++)
        backup->bad_blocks += chip_block_info(fixture->chip, block).failed;
    fixture_cut_power(fixture);
    fixture->options.read_only = false;
}

uint64_t restore_dumps(const struct trial *trial)
{
    static const uint8_t uuid[16] = {1};
    struct dice dice = {trial->seed};
    struct mirror unit;
    unit_init(&unit, trial, &dice);
    if (dice_one_in(&dice, 3))
        unit_format(&unit, uuid, &dice); /* Its blocks stay in the free space. */
    (dice_one_in(&dice, 2) ? unit_format : unit_build_image)(&unit, uuid, &dice);
    if (!dice_one_in(&dice, 4)) {
        unit_fail_a_block(&unit, &dice);
        unit_use(&unit, &dice);
    }
    struct backup backup;
    take_backup(&backup, &unit);
    uint64_t restored = restore(&backup, &unit, true, "its own chip");

    unit_use(&unit, &dice);
    unit_fail_a_block(&unit, &dice);
    restored += restore(&backup, &unit, false, "its own chip, on which a block has just failed");
    unit_use(&unit, &dice);
    restored += restore(&backup, &unit, false, "its own chip, which has been used since a block failed");

    for (unsigned i = 0; i < OTHER_CHIPS; i++) {
        struct mirror other;
        unit_init(&other, trial, &dice);
        if (dice_one_in(&dice, 2)) {
            unit_format(&other, uuid, &dice);
            unit_fail_a_block(&other, &dice);
            unit_use(&other, &dice);
        }
        restored += restore(&backup, &other, false, "another chip");
        mirror_finish(&other);
    }
    file_close(&backup.file);
    history_free(&backup.files);
    mirror_finish(&unit);
    return restored;
}
