/* A volume on a part of a chip: what offset and size keep it from, and what a later, other part finds. */
#include "fs/tephra.h"
#include "hal/drivers/bbt.h"
#include "hal/sim/emulator/internal.h"
#include "tests/hal/sim/emulator/bench.h"
#include "tests/support/test_host.h"
#include "tests/support/texture.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#define SMALL_FMC "fmc-4g:blocks=128"

enum { FILE_SIZE = 50000, FIRST = 8, LENGTH = 32, FACTORY_BAD = FIRST + 1 };

static const char *const ways[] = {"", "sim:"};

/* A length of 0 runs to the end. */
struct part {
    struct chip *chip;
    const char *way;
    uint32_t first, length;
};

static struct chip *new_chip(const char *name)
{
    const bool is_nor = strncmp(name, "nor", 3) == 0;
    const struct chip_factory factory = {.bad_count = !is_nor, .bad_blocks = (const uint32_t[]){FACTORY_BAD}};
    struct chip *chip;
    cr_assert_eq(chip_new(name, &factory, &chip, NULL), 0, "%s", name);
    return chip;
}

static int try_part(struct part part, struct tephra_device_options options, struct tephra_flash **flash,
                    struct tephra_error *error)
{
    const uint64_t block_size = chip_spec(part.chip)->geometry.block_size;
    char how[80];
    const int used = snprintf(how, sizeof how, "%s,offset=%" PRIu64, part.way, part.first * block_size);
    if (part.length)
        (void)snprintf(how + used, sizeof how - (size_t)used, ",size=%" PRIu64, part.length * block_size);
    return device_attach_with(part.chip, how, &options, flash, error);
}

static struct chip_bench open_part(struct part part, bool overwrite)
{
    struct chip_bench bench = {.chip = part.chip, .page = chip_spec(part.chip)->program_size};
    struct tephra_error error;
    cr_assert_eq(try_part(part, (struct tephra_device_options){.overwrite = overwrite}, &bench.flash, &error),
                 0, "%s", error.text);
    return bench;
}

static int is_bad(const struct chip_bench *bench, uint32_t block)
{
    return bench->flash->ops->is_bad(bench->flash, block);
}

static void mark_bad(const struct chip_bench *bench, uint32_t block)
{
    cr_assert_eq(bench->flash->ops->mark_bad(bench->flash, block), 0);
}

/* Gives the good blocks from `first` to before `end` a page each. */
static void fill(const struct chip_bench *bench, uint32_t first, uint32_t end)
{
    for (uint32_t block = first; block < end; block++)
        if (!is_bad(bench, block))
            cr_assert(erase_block(bench, block) == 0 && program_pages(bench, block, 0, 1) == 0, "block %u",
                      block);
}

static void fill_part(struct part part)
{
    const struct chip_bench bench = open_part(part, true);
    fill(&bench, 0, bench.flash->geometry.block_count);
    tephra_device_close(bench.flash);
}

static void format(struct part part)
{
    const struct chip_bench bench = open_part(part, true);
    struct test_host host;
    struct tephra_error error;
    test_host_init(&host, 1);
    cr_assert_eq(tephra_format(bench.flash, &host.calls, &(struct tephra_format_options){0}, &error), 0, "%s",
                 error.text);
    tephra_device_close(bench.flash);
}

/* Mounts the volume, finds the files before `number` in it, and adds that one. */
static void add_file(struct part part, unsigned number)
{
    const struct chip_bench bench = open_part(part, false);
    uint8_t *contents = texture_make(TEXTURE_NOISE, 1, FILE_SIZE), found[FILE_SIZE];
    struct test_host host;
    struct tephra_error error;
    struct tephra_stat stat;
    struct tephra *fs;
    char name[] = "a";

    test_host_init(&host, number);
    cr_assert_eq(tephra_mount(bench.flash, &host.calls, &(struct tephra_mount_options){0}, &fs, &error), 0,
                 "%s", error.text);
    for (unsigned earlier = 0; earlier < number; earlier++, name[0]++) {
        cr_assert_eq(tephra_lookup(fs, TEPHRA_ROOT, name, &stat), 0, "file %u of %u is lost", earlier,
                     number);
        cr_assert(tephra_read(fs, stat.ino, 0, found, FILE_SIZE) == FILE_SIZE &&
                  memcmp(found, contents, FILE_SIZE) == 0);
    }
    cr_assert_eq(tephra_create(fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &stat), 0);
    cr_assert_eq(tephra_write(fs, stat.ino, 0, contents, FILE_SIZE), FILE_SIZE);
    cr_assert_eq(tephra_unmount(fs), 0);
    tephra_device_close(bench.flash);
    free(contents);
}

/* Past its fill a block is erased, so this compares every byte, spare ones too. */
static bool is_unchanged(struct chip *chip, struct chip *before, uint32_t number)
{
    const struct block now = state_block(&chip->state, number), then = state_block(&before->state, number);
    const uint32_t size = chip->spec->program_size;
    bool same = now.erase_count == then.erase_count && now.health == then.health && now.fill == then.fill;

    for (uint32_t offset = 0; same && offset < now.fill; offset += size) {
        uint8_t one[RAW_PAGE_MAX], other[RAW_PAGE_MAX];
        if (chip_is_nor(chip))
            same = chip_peek(chip, number, offset, one, size) == 0 &&
                   chip_peek(before, number, offset, other, size) == 0;
        else
            same = cells_read_raw(&chip->cells, &now, offset / size, one) == 0 &&
                   cells_read_raw(&before->cells, &then, offset / size, other) == 0;
        same = same && memcmp(one, other, chip_raw_size(chip)) == 0;
    }
    return same;
}

static struct chip *snapshot(const struct chip *chip)
{
    struct chip *clone;
    cr_assert_eq(chip_clone(chip, &clone), 0);
    return clone;
}

static void finish(struct chip *chip)
{
    cr_assert_eq(chip_violations(chip), 0, "%s", chip_last_violation(chip));
    chip_close(chip);
}

static void ignore_step(void *context, const struct selftest_step *step)
{
    (void)context;
    (void)step;
}

/* Does all that can write: a self-test, a mark, every block, a format and a mount. */
static void use_in_every_way(struct part part)
{
    const struct chip_bench bench = open_part(part, true);
    cr_assert_eq(device_selftest(bench.flash, ignore_step, NULL), *part.way ? 0 : -EOPNOTSUPP);
    if (!chip_is_nor(part.chip))
        mark_bad(&bench, 7);
    fill(&bench, 0, bench.flash->geometry.block_count);
    tephra_device_close(bench.flash);
    format(part);
    add_file(part, 0);
}

static void check_confinement(const char *name, const char *way)
{
    struct chip *chip = new_chip(name);
    const uint32_t first = chip->spec->hidden_first + FIRST, count = chip->spec->geometry.block_count;

    fill_part((struct part){chip, "", 0, FIRST + LENGTH + 2 * BBT_BLOCKS});
    if (!chip_is_nor(chip))
        cr_assert_eq(chip_inject(chip, "read-disturb=1000000000", NULL),
                     0); /* It counts each block's reads. */
    struct chip *before = snapshot(chip);
    use_in_every_way((struct part){chip, way, FIRST, LENGTH});

    cr_assert_not(is_unchanged(chip, before, first) || is_unchanged(chip, before, first + LENGTH - 1));
    for (uint32_t block = 0; block < count; block++) {
        const bool is_inside = block >= first && block < first + LENGTH;
        const bool is_otp = block >= count - chip->spec->hidden_last; /* The self-test reads it. */
        const bool was_read = !is_otp && state_block(&chip->state, block).reads > 0;
        if (!is_inside && (was_read || !is_unchanged(chip, before, block)))
            cr_assert_fail("%s%s: block %u was touched", way, name, block);
    }
    chip_close(before);
    finish(chip);
}

Test(part, nothing_outside_it_is_touched_on_any_back_end)
{
    for (size_t way = 0; way < 2; way++) {
        for (size_t preset = 0; chip_preset_name(preset); preset++)
            check_confinement(chip_preset_name(preset), ways[way]);
        check_confinement("nor:size=4M,block=64K", ways[way]);
    }
}

Test(part, it_must_have_room_for_the_table_and_may_reach_the_last_block)
{
    struct chip *chip = new_chip(SMALL_FMC);
    struct tephra_flash *flash;
    struct tephra_error error;

    cr_assert_eq(
        try_part((struct part){chip, "", 16, BBT_BLOCKS}, (struct tephra_device_options){0}, &flash, &error),
        -EINVAL);
    expect_words(error, "the bad-block table alone takes the last 4 MiB");
    for (uint32_t length = 0; length <= 28; length += 28) {
        flash = open_part((struct part){chip, "", 100, length}, false).flash;
        cr_assert_eq(flash->geometry.block_count, 28 - BBT_BLOCKS);
        tephra_device_close(flash);
    }
    finish(chip);
}

/* The marks of the used blocks are overwritten by now, and a block that failed never had one. */
Test(part, a_larger_part_or_the_whole_inherits_the_marks)
{
    static const uint32_t lengths[] = {LENGTH + 3, LENGTH + 20, 0};
    for (size_t i = 0; i < 2 * (sizeof lengths / sizeof *lengths); i++) {
        struct chip *chip = new_chip("vvdn-512g:blocks=64");
        struct chip_bench bench = open_part((struct part){chip, ways[i % 2], 0, LENGTH}, true);
        fill(&bench, 0, LENGTH - BBT_BLOCKS);
        mark_bad(&bench, 4);
        cr_assert_eq(chip_inject(chip, "kill-page=5:0", NULL), 0);
        tephra_device_close(bench.flash);

        for (unsigned opening = 0; opening < 2; opening++) {
            bench = open_part((struct part){chip, ways[i % 2], 0, lengths[i / 2]}, false);
            for (uint32_t block = 0; block < bench.flash->geometry.block_count; block++)
                cr_assert_eq(is_bad(&bench, block), block == 4 || block == FACTORY_BAD, "block %u", block);
            fill(&bench, LENGTH - BBT_BLOCKS, LENGTH - BBT_BLOCKS + 2); /* Over the first table. */
            tephra_device_close(bench.flash);
        }
        finish(chip);
    }
}

Test(part, parts_that_end_together_share_a_table)
{
    struct chip *chip = new_chip(SMALL_FMC);
    for (uint32_t round = 0; round < 4; round++) {
        const uint32_t first = round % 2 ? 0 : 64;
        const struct chip_bench bench = open_part((struct part){chip, "", first, 0}, false);
        for (uint32_t block = first; block < 128 - BBT_BLOCKS; block++)
            cr_assert_eq(is_bad(&bench, block - first),
                         block == FACTORY_BAD || (block >= 70 && block < 70 + round));
        mark_bad(&bench, 70 + round - first);
        tephra_device_close(bench.flash);
    }
    finish(chip);
}

Test(part, a_volume_keeps_its_files_when_opened_with_other_sizes)
{
    static const uint32_t lengths[] = {LENGTH, 0, LENGTH, LENGTH + 4, 64, LENGTH, 0, LENGTH + 4};
    struct chip *chip = new_chip(SMALL_FMC);

    format((struct part){chip, "", 0, LENGTH});
    for (unsigned number = 0; number < sizeof lengths / sizeof *lengths; number++)
        add_file((struct part){chip, "", 0, lengths[number]}, number);
    finish(chip);
}

/* Either table may list a block among the volume's first that the other does not. */
Test(part, a_volume_keeps_its_files_when_two_tables_disagree)
{
    for (uint32_t i = 0; i < 8; i++) {
        struct chip *chip = new_chip(SMALL_FMC);
        const struct part part = {chip, "", 0, LENGTH}, whole = {chip, "", 0, 0};
        fill_part(whole);
        const struct chip_bench bench = open_part(i % 2 ? part : whole, true);
        mark_bad(&bench, i / 2);
        tephra_device_close(bench.flash);

        format(part);
        for (unsigned number = 0; number < 12; number++)
            add_file(number % 3 == 2 ? whole : part, number);
        finish(chip);
    }
}

Test(part, a_wrong_size_spares_the_data_of_the_next_part)
{
    for (size_t way = 0; way < 2; way++) {
        struct chip *chip = new_chip("vvdn-512g:blocks=64");
        const struct part next = {chip, ways[way], 32, 32}, too_long = {chip, ways[way], 0, 44};
        struct tephra_flash *flash;
        struct tephra_error error;

        fill_part(next);
        cr_assert_eq(try_part(too_long, (struct tephra_device_options){0}, &flash, &error), -EROFS);
        expect_words(error, "give the offset and size that it was formatted with");
        cr_assert_eq(try_part(too_long, (struct tephra_device_options){.read_only = true}, &flash, NULL), 0);
        tephra_device_close(flash);

        struct chip_bench bench = open_part(next, false);
        cr_assert(erase_block(&bench, 6) == 0 && erase_block(&bench, 9) == 0);
        tephra_device_close(bench.flash);
        struct chip *before = snapshot(chip);
        for (uint32_t block = 0; block < 3; block++) {
            bench = open_part(too_long, false);
            mark_bad(&bench, block);
            tephra_device_close(bench.flash);
        }
        for (uint32_t block = 32; block < 64; block++)
            cr_assert_eq(is_unchanged(chip, before, block), block != 32 + 6 && block != 32 + 9, "block %u",
                         block);
        chip_close(before);
        finish(chip);
    }
}

Test(part, a_cut_at_any_step_of_marking_keeps_its_table)
{
    struct chip *chip = new_chip(SMALL_FMC);
    const struct part part = {chip, "", FIRST, LENGTH};

    fill_part(part);
    for (unsigned cut = 0; cut < 4 * CHIP_TEAR_COUNT; cut++) {
        struct part copy = {snapshot(chip), "", FIRST, LENGTH};
        struct chip_bench bench = open_part(copy, false);
        mark_bad(&bench, 2);
        chip_arm_cut(copy.chip, cut % 4, (enum chip_tear)(cut / 4));
        cr_assert_eq(bench.flash->ops->mark_bad(bench.flash, 3), -ENODEV);
        tephra_device_close(bench.flash);

        bench = open_part(copy, false);
        cr_assert(!is_bad(&bench, 0) && is_bad(&bench, FACTORY_BAD - FIRST) && is_bad(&bench, 2));
        mark_bad(&bench, 3);
        tephra_device_close(bench.flash);
        finish(copy.chip);
    }
    finish(chip);
}
