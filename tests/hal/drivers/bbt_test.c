/* The bad-block table over a small chip of the test's own, whose cuts and weak pages are chosen, not drawn.
 */
#include "hal/drivers/bbt.h"

#include "hal/backlog.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>
#include <zlib.h>

enum { PAGE = 128, PAGES = 2, BLOCKS = 40, VISIBLE = BLOCKS - BBT_BLOCKS, MARK_AT = 100, NEVER = -1 };
enum { FACTORY_BAD = 5, USED = 6, GROWN_BAD = 9 };

/* What a cut leaves. A WEAK block is as if the call had finished, but reads so only while weak_pages_read. */
enum tear { TEAR_NOTHING, TEAR_EVERYTHING, TEAR_NOISE, TEAR_WEAK, TEARS };

struct test_block {
    uint8_t bytes[PAGES * PAGE];
    unsigned programmed;
    bool factory_bad, failing, weak, unreadable;
};

struct test_chip {
    struct tephra_flash flash;
    struct test_block blocks[BLOCKS];
    int writes_before_cut;
    enum tear tear;
    bool off, weak_pages_read, ignores_writes;
    int corrections;
    unsigned reads, writes, marks_read;
};

static int read_chip(struct tephra_flash *flash, uint32_t number, uint32_t offset, void *data,
                     uint32_t length)
{
    struct test_chip *chip = (struct test_chip *)flash;
    const struct test_block *block = &chip->blocks[number];
    if (chip->off)
        return -ENODEV;
    chip->reads++;
    if (block->unreadable || (block->weak && !chip->weak_pages_read)) {
        memset(data, 0x5A, length);
        return -EBADMSG;
    }
    memcpy(data, block->bytes + offset, length);
    return chip->corrections;
}

static int change_block(struct test_chip *chip, struct test_block *block, const struct test_block *changed)
{
    if (chip->off)
        return -ENODEV;
    cr_assert_not(block->factory_bad, "wrote to a block that the factory marked");
    chip->writes++;
    if (block->failing)
        return -EIO;
    chip->off = chip->writes_before_cut != NEVER && chip->writes_before_cut-- == 0;
    if (!chip->ignores_writes && !(chip->off && chip->tear == TEAR_NOTHING))
        *block = *changed;
    if (!chip->off)
        return 0;
    block->unreadable |= chip->tear == TEAR_NOISE;
    block->weak |= chip->tear == TEAR_WEAK;
    return -ENODEV;
}

static int program_chip(struct tephra_flash *flash, uint32_t number, uint32_t offset, const void *data,
                        uint32_t length)
{
    struct test_chip *chip = (struct test_chip *)flash;
    struct test_block changed = chip->blocks[number];
    cr_assert(chip->ignores_writes || (offset == 0 && changed.programmed == 0 && !changed.weak),
              "a second program could ruin the first, or the block was not properly erased");
    memcpy(changed.bytes, data, length);
    changed.programmed++;
    return change_block(chip, &chip->blocks[number], &changed);
}

static int erase_chip(struct tephra_flash *flash, uint32_t number)
{
    struct test_chip *chip = (struct test_chip *)flash;
    struct test_block erased = {0};
    memset(erased.bytes, 0xFF, sizeof erased.bytes);
    return change_block(chip, &chip->blocks[number], &erased);
}

static int barrier_chip(struct tephra_flash *flash)
{
    return ((struct test_chip *)flash)->off ? -ENODEV : 0;
}

static int read_mark(struct tephra_flash *flash, uint32_t number)
{
    struct test_chip *chip = (struct test_chip *)flash;
    chip->marks_read++;
    return chip->off ? -ENODEV : chip->blocks[number].bytes[MARK_AT] != 0xFF;
}

static void mark_at_factory(struct test_chip *chip, uint32_t block)
{
    chip->blocks[block].factory_bad = true;
    chip->blocks[block].bytes[MARK_AT] = 0;
}

static struct test_chip new_chip(unsigned good_hidden)
{
    static const struct tephra_flash_ops ops = {
        .read = read_chip, .program = program_chip, .erase = erase_chip, .barrier = barrier_chip};
    struct test_chip chip = {
        .flash = {.ops = &ops, .geometry = {TEPHRA_MLC, PAGE, PAGES * PAGE, BLOCKS, 1}, .scrub_threshold = 2},
        .writes_before_cut = NEVER};
    for (unsigned block = 0; block < BLOCKS; block++)
        memset(chip.blocks[block].bytes, 0xFF, sizeof chip.blocks[block].bytes);
    mark_at_factory(&chip, FACTORY_BAD);
    for (unsigned block = VISIBLE; block < BLOCKS - good_hidden; block++)
        mark_at_factory(&chip, block);
    return chip;
}

static int try_open(struct test_chip *chip, struct bbt **table, struct tephra_error *error)
{
    return bbt_open(&chip->flash, read_mark, &(struct driver_request){0}, table, error);
}

static struct bbt *open_table(struct test_chip *chip)
{
    struct bbt *table;
    struct tephra_error error;
    cr_assert_eq(try_open(chip, &table, &error), 0, "%s", error.text);
    return table;
}

/* The three below each open the table anew. */

static uint32_t bad_set(struct test_chip *chip)
{
    struct bbt *table = open_table(chip);
    struct tephra_flash *flash = bbt_flash(table);
    uint32_t set = 0;
    for (uint32_t block = 0; block < VISIBLE; block++)
        set |= (uint32_t)(flash->ops->is_bad(flash, block) != 0) << block;
    bbt_close(table);
    return set;
}

/* Writes data that looks like a factory mark. */
static int use_block(struct test_chip *chip, uint32_t block)
{
    static const uint8_t zeros[PAGE];
    struct bbt *table = open_table(chip);
    struct tephra_flash *flash = bbt_flash(table);
    int result = flash->ops->erase(flash, block);
    if (result == 0)
        result = flash->ops->program(flash, block, 0, zeros, PAGE);
    bbt_close(table);
    return result;
}

static int mark_block(struct test_chip *chip, uint32_t block)
{
    struct bbt *table = open_table(chip);
    const int result = bbt_flash(table)->ops->mark_bad(bbt_flash(table), block);
    bbt_close(table);
    return result;
}

Test(bbt, looking_writes_nothing)
{
    struct test_chip chip = new_chip(BBT_BLOCKS);
    cr_assert_eq(bad_set(&chip), 1U << FACTORY_BAD);
    chip.flash.read_only = true;
    cr_assert_eq(use_block(&chip, USED), -EROFS);
    cr_assert_eq(mark_block(&chip, USED), -EROFS);
    cr_assert_eq(chip.writes, 0);
}

Test(bbt, marks_are_read_once_and_opening_reads_a_page_of_each_hidden_block)
{
    struct test_chip chip = new_chip(BBT_BLOCKS);
    cr_assert_eq(use_block(&chip, USED), 0);
    cr_assert_eq(chip.marks_read, BLOCKS);

    chip.reads = chip.writes = 0;
    cr_assert_eq(use_block(&chip, USED), 0);
    cr_assert_eq(chip.reads, BBT_BLOCKS);
    cr_assert_eq(chip.writes, 2);
    cr_assert_eq(bad_set(&chip), 1U << FACTORY_BAD);
    cr_assert_eq(chip.marks_read, BLOCKS);
}

Test(bbt, hidden_and_bad_blocks_are_out_of_reach)
{
    struct test_chip chip = new_chip(BBT_BLOCKS);
    cr_assert_eq(use_block(&chip, VISIBLE), -EINVAL);
    cr_assert_eq(mark_block(&chip, VISIBLE), -EINVAL);
    cr_assert_eq(use_block(&chip, FACTORY_BAD), -EINVAL);
    cr_assert_eq(chip.writes, 0);
}

/* Cuts one more call at every step in every way, `depth` times over. Marks in `kept` must survive, and only
 * those in `allowed` may appear. Returns the number of cuts. */
static unsigned cut_everywhere(const struct test_chip *before, unsigned depth, uint32_t kept,
                               uint32_t allowed)
{
    const uint32_t marked = GROWN_BAD + depth;
    const bool marks = depth % 2 == 0;
    unsigned cuts = 0;
    int result = -ENODEV;

    allowed |= (uint32_t)marks << marked;
    for (int step = 0; result != 0; step++) {
        for (unsigned way = 0; way < TEARS * 2; way++) {
            struct test_chip chip = *before;
            chip.writes_before_cut = step;
            chip.tear = (enum tear)(way / 2);
            chip.weak_pages_read = way % 2;
            result = marks ? mark_block(&chip, marked) : use_block(&chip, USED);
            cr_assert(result == 0 || chip.off, "step %d, way %u: %d", step, way, result);
            cuts += chip.off;
            chip.off = false;
            chip.writes_before_cut = NEVER;

            const uint32_t now_kept = kept | (uint32_t)(marks && result == 0) << marked;
            for (unsigned weak_pages_read = 0; weak_pages_read < 2; weak_pages_read++) {
                chip.weak_pages_read = weak_pages_read;
                const uint32_t set = bad_set(&chip);
                if ((set & now_kept) != now_kept || (set & ~allowed) != 0)
                    cr_assert_fail("depth %u, step %d, way %u: bad blocks %#x", depth, step, way, set);
            }
            if (depth > 1)
                cuts += cut_everywhere(&chip, depth - 1, now_kept, allowed);
            if (result == 0 && way == 1)
                break;
        }
    }
    return cuts;
}

Test(bbt, no_cut_loses_a_mark_or_invents_one)
{
    static const unsigned good_hidden[] = {2, 3, BBT_BLOCKS};
    for (size_t i = 0; i < sizeof good_hidden / sizeof *good_hidden; i++) {
        struct test_chip chip = new_chip(good_hidden[i]);
        uint32_t bad = 1U << FACTORY_BAD;
        cr_assert_gt(cut_everywhere(&chip, 3, bad, bad), 10000);

        cr_assert_eq(use_block(&chip, USED), 0);
        for (uint32_t block = 20; block < 24; bad |= 1U << block++)
            cr_assert_eq(mark_block(&chip, block), 0);
        cr_assert_gt(cut_everywhere(&chip, 2, bad, bad), 1000);
    }
}

Test(bbt, a_long_run_of_weak_copies_does_not_push_out_the_sound_one)
{
    struct test_chip chip = new_chip(BBT_BLOCKS);
    cr_assert_eq(use_block(&chip, USED), 0);
    cr_assert_eq(mark_block(&chip, GROWN_BAD), 0);
    chip.tear = TEAR_WEAK;
    chip.weak_pages_read = true;
    for (unsigned cut = 0; cut < 3 * BBT_BLOCKS; cut++) {
        chip.writes_before_cut = 1;
        cr_assert_eq(mark_block(&chip, GROWN_BAD + 1), -ENODEV);
        chip.off = false;
    }
    chip.weak_pages_read = false;
    cr_assert_eq(bad_set(&chip), 1U << FACTORY_BAD | 1U << GROWN_BAD);
}

Test(bbt, failing_hidden_blocks_are_retired_until_only_one_is_left)
{
    struct test_chip chip = new_chip(BBT_BLOCKS);
    cr_assert_eq(use_block(&chip, USED), 0);
    for (uint32_t block = VISIBLE + 2; block < BLOCKS; block++)
        chip.blocks[block].failing = true;
    cr_assert_eq(mark_block(&chip, GROWN_BAD), 0);
    struct bbt *table = open_table(&chip);
    cr_assert_eq(bbt_status(table).good_hidden, 2);
    bbt_close(table);

    chip.blocks[VISIBLE].failing = true;
    cr_assert_eq(mark_block(&chip, GROWN_BAD + 1), -EROFS);
    cr_assert_eq(bad_set(&chip) & ~(1U << (GROWN_BAD + 1)), 1U << FACTORY_BAD | 1U << GROWN_BAD);
}

Test(bbt, a_lost_copy_is_replaced_before_the_next_write)
{
    for (uint32_t lost = VISIBLE; lost < VISIBLE + 2; lost++) {
        struct test_chip chip = new_chip(BBT_BLOCKS);
        cr_assert_eq(use_block(&chip, USED), 0);
        chip.blocks[lost].unreadable = true;
        cr_assert_eq(use_block(&chip, USED), 0);
        chip.blocks[lost ^ 1].unreadable = true;
        cr_assert_eq(bad_set(&chip), 1U << FACTORY_BAD);
    }
}

Test(bbt, a_fading_copy_is_refreshed)
{
    struct test_chip chip = new_chip(BBT_BLOCKS);
    cr_assert_eq(use_block(&chip, USED), 0);
    for (chip.corrections = 1; chip.corrections <= 2; chip.corrections++) {
        chip.writes = 0;
        cr_assert_eq(use_block(&chip, USED), 0);
        cr_assert_eq(chip.writes, chip.corrections == 1 ? 2 : 6);
    }
}

Test(bbt, a_chip_that_ignores_writes_is_noticed_and_loses_no_block)
{
    struct test_chip chip = new_chip(BBT_BLOCKS);
    chip.ignores_writes = true;
    cr_assert_eq(use_block(&chip, USED), -EROFS);
    chip.ignores_writes = false;
    cr_assert_eq(use_block(&chip, USED), 0);
    struct bbt *table = open_table(&chip);
    cr_assert_eq(bbt_status(table).bad_blocks, 1);
    bbt_close(table);
}

Test(bbt, flash_full_of_foreign_data_is_not_condemned)
{
    struct test_chip chip = new_chip(BBT_BLOCKS);
    for (uint32_t block = 10; block < 30; block++)
        chip.blocks[block].bytes[MARK_AT] = 0x42;
    cr_assert_eq(use_block(&chip, USED), -EROFS);
    cr_assert_eq(chip.writes, 0);
}

/* A copy of version 1, laid out by hand from the format's description. */
static uint8_t *plant_copy(struct test_chip *chip, uint8_t version, uint8_t block_count)
{
    const uint8_t copy[45] = {'T',
                              'e',
                              'p',
                              'h',
                              'r',
                              'B',
                              'B',
                              'T',
                              [12] = sizeof copy,
                              [16] = version,
                              [20] = 1,
                              [32] = block_count,
                              [37] = 1,
                              [40] = 1 << FACTORY_BAD};
    const unsigned long crc = crc32(0, copy + 12, sizeof copy - 12);
    uint8_t *bytes = memcpy(chip->blocks[VISIBLE].bytes, copy, sizeof copy);
    for (unsigned i = 0; i < 4; i++)
        bytes[8 + i] = (uint8_t)(crc >> 8 * i);
    return bytes;
}

Test(bbt, version_1_stays_as_it_is)
{
    struct test_chip planted = new_chip(BBT_BLOCKS), written = new_chip(BBT_BLOCKS);
    cr_assert_eq(use_block(&written, USED), 0);
    cr_assert_arr_eq(plant_copy(&planted, 1, BLOCKS), written.blocks[VISIBLE].bytes, PAGE);
    cr_assert_eq(bad_set(&planted), 1U << FACTORY_BAD);
    cr_assert_eq(planted.marks_read, 0);
}

Test(bbt, a_later_version_or_another_geometry_is_refused)
{
    struct test_chip chip = new_chip(BBT_BLOCKS);
    struct bbt *table;
    plant_copy(&chip, 2, BLOCKS);
    cr_assert_eq(try_open(&chip, &table, NULL), -EOPNOTSUPP);
    plant_copy(&chip, 1, BLOCKS + 1);
    cr_assert_eq(try_open(&chip, &table, NULL), -EMEDIUMTYPE);
}

Test(bbt, a_copy_with_any_byte_changed_is_ignored)
{
    for (unsigned at = 0; at < 45; at++) {
        struct test_chip chip = new_chip(BBT_BLOCKS);
        plant_copy(&chip, 1, BLOCKS)[at] ^= 0x80;
        struct bbt *table = open_table(&chip);
        cr_assert_eq(bbt_status(table).generation, 0, "byte %u", at);
        bbt_close(table);
    }
}

/* ---- The queue ---- */

static uint32_t only_lane(const struct backlog *backlog, uint32_t block)
{
    (void)backlog;
    (void)block;
    return 0;
}

/* Does nothing to the chip, and gives 1, which no refusal does. */
static uint64_t finish_one(struct backlog *backlog)
{
    backlog_finish(backlog, backlog->lanes[0], 1);
    return 0;
}

Test(bbt, the_queue_refuses_what_the_calls_do_and_stores_the_table_before_a_write)
{
    static const struct backlog_ops ops = {only_lane, finish_one};
    static const struct {
        enum tephra_operation_type type;
        uint32_t block, offset, length;
        int result;
        uint32_t generation;
    } cases[] = {
        {TEPHRA_READ, FACTORY_BAD, 1, 2, 1, 0},
        {TEPHRA_READ, VISIBLE, 0, 1, -EINVAL, 0},
        {TEPHRA_READ, USED, 0, 0, -EINVAL, 0},
        {TEPHRA_READ, USED, PAGES * PAGE - 1, 2, -EINVAL, 0},
        {TEPHRA_ERASE, FACTORY_BAD, 0, 0, -EINVAL, 0},
        {TEPHRA_ERASE, VISIBLE, 0, 0, -EINVAL, 0},
        {TEPHRA_PROGRAM, FACTORY_BAD, 0, PAGE, -EINVAL, 0},
        {TEPHRA_PROGRAM, USED, 0, PAGE - 1, -EINVAL, 0},
        {TEPHRA_PROGRAM_CHECKED, USED, 0, PAGE, -EINVAL, 0},
        {TEPHRA_PROGRAM, USED, 0, PAGE, 1, 1},
    };
    struct test_chip chip = new_chip(BBT_BLOCKS);
    struct bbt *table = open_table(&chip);
    struct backlog backlog;

    cr_assert_eq(backlog_init(&backlog, &ops, NULL, 1, clock_system()), 0);
    struct tephra_queue *queue = bbt_queue(table, &backlog.queue);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct tephra_operation operation = {sizeof operation, cases[i].type, cases[i].block, cases[i].offset,
                                             .length = cases[i].length};
        queue->submit(queue, &operation);
        cr_assert_eq(bbt_status(table).generation, cases[i].generation, "case %zu", i);
        cr_assert_eq(queue->reap(queue, TEPHRA_FOREVER), &operation);
        cr_assert_eq(operation.result, cases[i].result, "case %zu", i);
        cr_assert_null(queue->reap(queue, TEPHRA_FOREVER));
    }
    backlog_destroy(&backlog);
    bbt_close(table);
}
