/* The copy that a rescue starts with: it is taken through noise, of a volume that is damaged, and goes back
 * to a chip on which a block has failed.
 *
 * The dump has exactly what the cells hold. The flash finishes unless the volume has no room, and every file
 * that could be read from the dump can be read from the chip, before a repair and after it. */
#include "fs/format/header.h"
#include "tests/crash/field/file.h"
#include "tests/crash/field/scenarios.h"
#include "tests/crash/field/unit.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { DAMAGE_BYTES = 50, SPARE_BLOCKS = 5, RESTORES = 4 };

static void demand_dump_through_noise(const struct fixture *origin, struct bytes cells)
{
    struct fixture noisy;
    fixture_branch(&noisy, origin, origin->chip);
    fixture_inject(&noisy, noisy.flash->geometry.type == TEPHRA_NOR ? "bitflip=3e-4" : "bitflip=1e-3");
    const struct file file = file_dump(&noisy, false);
    const struct bytes bytes = file_bytes(&noisy, &file);
    require(&noisy, bytes.length == cells.length && memcmp(bytes.data, cells.data, cells.length) == 0,
            "noise has got into the dump");
    free(bytes.data);
    file_close(&file);
    fixture_finish(&noisy);
}

/* Picks a place that is not erased. */
static size_t pick_written(struct bytes bytes, struct dice *dice)
{
    size_t at;
    do
        at = dice_below(dice, bytes.length - DAMAGE_BYTES);
    while (bytes.data[at] == 0xFF);
    return at;
}

/* Returns a place that it has harmed. At times that is the first anchor of each of the ring's blocks. */
static size_t harm(struct bytes bytes, uint32_t unit_size, struct dice *dice)
{
    size_t at = pick_written(bytes, dice);
    if (!dice_one_in(dice, 4)) {
        memset(bytes.data + at, 0, DAMAGE_BYTES);
        return at;
    }
    struct header header, last = {.number = BLOCK_NONE};
    for (size_t start = 0; start < bytes.length; start += unit_size)
        if (header_decode(bytes.data + start, HEADER_SIZE_MAX, &header) == 0 && header.role == ROLE_ANCHOR &&
            header.number != last.number) {
            memset(bytes.data + (at = start), 0, DAMAGE_BYTES);
            last = header;
        }
    return at;
}

struct copy {
    struct file file;
    size_t readable;
    bool is_nearly_full;
};

/* Returns whether it was restored. */
static bool restore(const struct copy *copy, const struct mirror *unit, uint32_t failing)
{
    struct fixture chip;
    fixture_branch(&chip, &unit->fixture, unit->fixture.chip);
    fixture_note(&chip, "in restoring a damaged dump while block %u fails", (unsigned)failing);
    fixture_fail_block(&chip, failing);
    const struct flashing flashing = file_flash(&copy->file, &chip);
    const bool is_refused = flashing.status == -EXDEV && !flashing.has_written;
    require(&chip, flashing.status == 0 || copy->is_nearly_full || is_refused, "it failed: %s",
            flashing.error.text);
    if (flashing.status == 0) {
        const size_t readable = count_readable(chip.flash, unit);
        require(&chip, readable >= copy->readable, "%zu of %zu files are left", readable, copy->readable);
        const struct tephra_check_options repair = {.repair = TEPHRA_REPAIR_ALL};
        struct tephra_check_totals totals;
        require(&chip,
                keyed_check(&chip, chip.flash, &repair, &totals, NULL) == 0 &&
                    totals.repaired == totals.problems,
                "it cannot be repaired");
        const size_t saved = count_readable(chip.flash, unit);
        require(&chip, saved >= copy->readable, "a repair leaves %zu of %zu files", saved, copy->readable);
    }
    fixture_finish(&chip);
    return flashing.status == 0;
}

static bool is_nearly_full(struct fixture *fixture)
{
    fixture->options.read_only = true;
    fixture_mount(fixture);
    const struct tephra_info info = fixture_info(fixture);
    fixture_cut_power(fixture);
    fixture->options.read_only = false;
    return info.used + (uint64_t)SPARE_BLOCKS * info.block_size > info.capacity;
}

uint64_t restore_damaged_dumps(const struct trial *trial)
{
    static const uint8_t uuid[16] = {1};
    struct dice dice = {trial->seed};
    struct mirror unit;
    struct fixture *fixture = &unit.fixture;
    unit_init(&unit, trial, &dice);
    unit_format(&unit, uuid, &dice);
    const struct file sound = file_dump(fixture, false);
    const struct bytes bytes = file_bytes(fixture, &sound);
    file_close(&sound);
    demand_dump_through_noise(fixture, bytes);

    const size_t damage = harm(bytes, fixture->flash->geometry.block_size, &dice);
    fixture->keys.may_lose_anchors = true;
    fixture_note(fixture, "with damage at byte %zu", damage);
    struct copy copy = {.file = file_of(fixture, bytes), .is_nearly_full = is_nearly_full(fixture)};
    copy.readable = count_readable_in(&copy.file, &unit);
    uint64_t restored = 0;
    for (unsigned i = 0; i < RESTORES; i++) {
        const size_t at = i == 0 ? damage : pick_written(bytes, &dice);
        restored += restore(&copy, &unit, (uint32_t)(at / fixture->flash->geometry.block_size));
    }
    free(bytes.data);
    file_close(&copy.file);
    mirror_finish(&unit);
    return restored;
}
