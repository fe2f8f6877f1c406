/* The block table. */
#include "fs/store/media/blocks.h"
#include "tests/support/dice.h"

#include <criterion/criterion.h>

enum { RING = 2, COUNT = 40, HEALTH = BLOCK_FAILING | BLOCK_BAD | BLOCK_WEAK };

static struct host host;
static struct blocks blocks;

static struct blocks new_table(void)
{
    struct blocks table = {.host = &host, .ring_blocks = RING};
    cr_assert_eq(blocks_resize(&table, COUNT), 0);
    return table;
}

static void start(void)
{
    blocks = new_table();
    blocks_reclaim(&blocks);
}

static void finish(void)
{
    blocks_destroy(&blocks);
}

TestSuite(blocks, .init = start, .fini = finish);

static bool is_freed(block_number block)
{
    blocks_reclaim(&blocks);
    return blocks_has(&blocks, block, BLOCK_FREE);
}

Test(blocks, a_block_is_free_only_once_it_is_empty_and_reclaimed)
{
    const struct pointer record = {.block = 5, .length = 100}, empty_record = {.block = 5};
    cr_assert_eq(blocks.free, COUNT - RING);
    blocks_add_live(&blocks, &record);
    blocks_add_live(&blocks, &empty_record);
    blocks_drop_live(&blocks, &record);
    cr_assert_not(is_freed(5));
    blocks_drop_live(&blocks, &empty_record);
    cr_assert_eq(blocks.free, COUNT - RING - 1);
    cr_assert(is_freed(5) && blocks.free == COUNT - RING);
}

Test(blocks, an_empty_block_is_not_freed_while_it_is_in_use)
{
    static const unsigned uses[] = {BLOCK_IN_LOG, BLOCK_COLD, BLOCK_VICTIM};
    for (size_t i = 0; i < COUNT_OF(uses); i++) {
        blocks_set(&blocks, 5, uses[i]);
        blocks_clear(&blocks, 0, 0); /* Any other empty block makes it look. */
        cr_assert_not(is_freed(5));
        blocks_clear(&blocks, 5, uses[i]);
        cr_assert(is_freed(5));
    }
}

Test(blocks, a_failing_block_is_retired_once_it_is_empty)
{
    const struct pointer record = {.block = 5, .length = 100};
    blocks_add_live(&blocks, &record);
    blocks_set(&blocks, 5, BLOCK_FAILING);
    cr_assert(!is_freed(5) && !blocks_has(&blocks, 5, BLOCK_BAD) && blocks.bad == 1);
    blocks_drop_live(&blocks, &record);
    cr_assert(!is_freed(5) && blocks_has(&blocks, 5, BLOCK_BAD) && blocks.bad == 1 && blocks.unmarked);
}

Test(blocks, a_checkpoint_releases_only_the_log_before_it_even_as_the_clock_wraps)
{
    blocks.clock = UINT32_MAX - 1;
    for (block_number block = 7; block >= 5; block--) {
        blocks_set(&blocks, block, BLOCK_IN_LOG);
        blocks_note_erase(&blocks, block);
    }
    blocks_note_checkpoint(&blocks, 6);
    cr_assert(is_freed(7) && !is_freed(6) && !is_freed(5));
}

Test(blocks, only_free_blocks_are_picked_and_by_their_wear)
{
    for (block_number block = 0; block < COUNT; block++)
        blocks.table[block].erases = block;
    blocks_set(&blocks, RING, BLOCK_BAD);
    cr_assert_eq(blocks_pick(&blocks, LEAST_WORN, BLOCK_NONE, BLOCK_NONE), RING + 1);
    cr_assert_eq(blocks_pick(&blocks, MOST_WORN, COUNT - 1, COUNT - 2), COUNT - 3);
    blocks_replace(&blocks, BLOCK_FREE, 0);
    cr_assert_eq(blocks_pick(&blocks, LEAST_WORN, BLOCK_NONE, BLOCK_NONE), BLOCK_NONE);
}

static void fill_at_random(struct dice *dice)
{
    static const uint16_t healths[] = {0, BLOCK_FAILING, BLOCK_BAD, BLOCK_WEAK};
    struct block block = {0};
    blocks.clock = (uint32_t)dice_roll(dice);
    for (block_number number = 0; number < COUNT; number++) {
        block.live = dice_one_in(dice, 3) ? dice_length(dice, 1 << 28) : 0;
        block.stamp = (uint32_t)dice_roll(dice);
        block.erases = dice_one_in(dice, 4) ? (uint32_t)dice_roll(dice) : block.erases;
        block.flags = dice_one_in(dice, 4) ? healths[dice_below(dice, COUNT_OF(healths))] : block.flags;
        blocks.table[number] = block;
    }
}

Test(blocks, any_table_comes_back_from_a_checkpoint)
{
    for (unsigned seed = 0; seed < 200; seed++) {
        fill_at_random(&(struct dice){seed});
        uint8_t bytes[COUNT * 32];
        struct writer writer = writer_of(bytes, summary_size_max(blocks.count) - summary_size_max(0));
        blocks_encode(&blocks, &writer);
        struct reader reader = reader_of(bytes, writer_length(&writer));
        struct blocks copy = new_table();
        copy.clock = blocks.clock;
        blocks_decode(&copy, &reader);
        bool same = !writer.failed && !reader.failed && reader_left(&reader) == 0;
        for (const struct block *a = blocks.table, *b = copy.table; a < blocks.table + COUNT; a++, b++)
            same &= a->live == b->live && a->erases == b->erases && a->flags == (b->flags & HEALTH) &&
                    (a->live == 0 || a->stamp == b->stamp);
        cr_assert(same, "seed %u", seed);
        blocks_destroy(&copy);
    }
}

Test(blocks, a_run_of_empty_blocks_is_one_row_that_must_end_with_the_table)
{
    uint8_t row[3];
    struct writer writer = writer_of(row, sizeof row);
    blocks_encode(&blocks, &writer);
    cr_assert(!writer.failed && row[2] == COUNT - 1);
    for (unsigned more = COUNT - 2; more <= COUNT; more++) {
        struct reader reader = reader_of(row, sizeof row);
        row[2] = (uint8_t)more;
        blocks_decode(&blocks, &reader);
        cr_assert_eq(reader.failed, more != COUNT - 1);
    }
}
