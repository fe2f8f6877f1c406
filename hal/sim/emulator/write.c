#include "hal/sim/emulator/write.h"

#include "hal/blank.h"
#include "hal/sim/emulator/chance.h"
#include "hal/sim/emulator/faults.h"

#include <errno.h>
#include <inttypes.h>

/* Whether the armed cut falls within so many more programs or erases. */
static bool cut_within(const struct chip *chip, uint32_t operations)
{
    uint64_t cut_at = state_get(&chip->state, WORD_CUT_AT);
    return cut_at && cut_at <= state_operations(&chip->state) + operations;
}

static int lose_power(struct chip *chip, const struct block *block, int tear_result)
{
    state_save_block(&chip->state, block);
    chip_cut_power(chip);
    return tear_result < 0 ? tear_result : -ENODEV;
}

static int check_writable(struct chip *chip, const struct block *block, const char *operation)
{
    if (chip->read_only)
        return -EROFS;
    if (block->health & (HEALTH_FACTORY_BAD | HEALTH_MARKED))
        return chip_violation(chip, "%s of block %" PRIu32 ", which is marked bad", operation, block->number);
    return 0;
}

static int check_program(struct chip *chip, const struct block *block, const struct program *program)
{
    int result = check_writable(chip, block, "program");
    if (result < 0 || block_is_inert(block))
        return result;
    uint32_t size = chip->spec->geometry.page_size;
    bool changes_nothing = chip_is_nor(chip) && bytes_are_blank(program->bytes, program->length);
    if (block_is_weak_in(block, program->offset, program->length) && !changes_nothing)
        return chip_violation(chip, "program of block %" PRIu32 " at %" PRIu32 ", where %s was cut short",
                              block->number, program->offset,
                              block->weak.by_erase ? "an erase" : "a program");
    if (!chip_is_nor(chip) && program->offset != block->fill)
        return chip_violation(chip,
                              "program of page %" PRIu32 " of block %" PRIu32 ", whose next is %" PRIu32,
                              program->offset / size, block->number, block->fill / size);
    return 0;
}

/* The interface is stricter than NOR's cells, which could be programmed again. */
static int check_pages(struct chip *chip, const struct block *block, uint32_t offset, uint32_t length)
{
    uint32_t size = chip->spec->geometry.page_size;
    if (offset % size || length % size)
        return chip_violation(chip, "program of %" PRIu32 " bytes at %" PRIu32 ", which are not whole pages",
                              length, offset);
    if (!chip_is_nor(chip) || block_is_inert(block))
        return 0;
    int blank = cells_are_blank(&chip->cells, block, offset, length);
    if (blank == 0)
        return chip_violation(chip, "program of block %" PRIu32 " at %" PRIu32 ", which is not erased",
                              block->number, offset);
    return blank < 0 ? blank : 0;
}

int write_check_pages(struct chip *chip, const struct block *block, const struct program *program)
{
    const int result = check_pages(chip, block, program->offset, program->length);
    return result < 0 || program->length == 0 ? result : check_program(chip, block, program);
}

int write_check_erase(struct chip *chip, const struct block *block)
{
    return check_writable(chip, block, "erase");
}

static void count_program(struct chip *chip, const struct program *program)
{
    state_add(&chip->state, WORD_PAGE_PROGRAMS, chip_pages_in(chip, program->offset, program->length));
    state_add(&chip->state, WORD_BYTES_PROGRAMMED, program->length);
}

static void fail_for_good(struct chip *chip, struct block *block)
{
    block->health |= HEALTH_FAILED;
    state_add_health(&chip->state, block->number, HEALTH_FAILED);
}

static int program_one_page(struct chip *chip, struct block *block, const struct program *page)
{
    bool cut = cut_within(chip, 1);
    count_program(chip, page);
    if (cut)
        return lose_power(chip, block, block_is_inert(block) ? 0 : tear_program(chip, block, page));
    if (block_is_inert(block))
        return block->health & HEALTH_FAILED ? -EIO : 0;
    if (chance_strikes(&chip->state, WORD_PROGRAM_FAIL)) {
        fail_for_good(chip, block);
        int result = spoil_program(chip, block, page);
        return result < 0 ? result : -EIO;
    }
    /* NAND's page is used up all the same, so that going on to the next breaks no rule. */
    if (chance_strikes(&chip->state, WORD_FALSE_SUCCESS))
        return chip_is_nor(chip) ? 0 : cells_write_blank(&chip->cells, block, page->offset, page->length);
    return finish_program(chip, block, page);
}

static int program_pages(struct chip *chip, struct block *block, const struct program *program)
{
    if (!block_is_inert(block) && !cut_within(chip, chip_pages_in(chip, program->offset, program->length)) &&
        !state_get(&chip->state, WORD_PROGRAM_FAIL) && !state_get(&chip->state, WORD_FALSE_SUCCESS)) {
        count_program(chip, program);
        return finish_program(chip, block, program);
    }
    int result = 0;
    struct program page = *program;
    for (uint32_t done = 0; done < program->length && result == 0; done += page.length) {
        page.offset = program->offset + done;
        page.length = chip_first_part(chip, page.offset, program->length - done);
        page.bytes = program->bytes + done;
        result = program_one_page(chip, block, &page);
    }
    return result;
}

static void remember_before_program(const struct chip *chip, struct block *block)
{
    remember_synced(chip, block);
    if (block->synced.erased_since)
        block->synced = (struct synced){.barrier = block->synced.barrier, .parity_from = NO_PAGE};
}

int write_program(struct chip *chip, struct block *block, const struct program *program)
{
    if (program->length == 0)
        return 0;
    int result = check_program(chip, block, program);
    if (result < 0)
        return result;
    remember_before_program(chip, block);
    result = program_pages(chip, block, program);
    if (chip->powered)
        state_save_block(&chip->state, block);
    return result;
}

/* Each block lasts from nine to eleven tenths of the endurance. */
static bool is_worn_out(const struct chip *chip, const struct block *block)
{
    uint64_t endurance = state_get(&chip->state, WORD_ENDURANCE);
    uint64_t spread = endurance / 10;
    return endurance && block->erase_count >=
                            endurance - spread + chance_fixed(&chip->state, block->number) % (2 * spread + 1);
}

static int erase_block(struct chip *chip, struct block *block)
{
    if ((block->health & HEALTH_FAILED) || is_worn_out(chip, block) ||
        chance_strikes(&chip->state, WORD_ERASE_FAIL)) {
        fail_for_good(chip, block);
        return -EIO;
    }
    if (chance_strikes(&chip->state, WORD_FALSE_SUCCESS)) {
        block->unerased = true;
        return 0;
    }
    block->erase_count++;
    finish_erase(chip, block);
    return 0;
}

int write_erase(struct chip *chip, struct block *block)
{
    int result = write_check_erase(chip, block);
    if (result < 0)
        return result;
    bool cut = cut_within(chip, 1);
    state_add(&chip->state, WORD_BLOCK_ERASES, 1);
    remember_synced(chip, block);
    if (cut)
        return lose_power(chip, block, block->health & HEALTH_FAILED ? 0 : tear_erase(chip, block));
    result = erase_block(chip, block);
    state_save_block(&chip->state, block);
    return result;
}

void write_torn_program(struct chip *chip, struct block *block, const struct program *page)
{
    remember_before_program(chip, block);
    count_program(chip, page);
    if (!block_is_inert(block))
        tear_program(chip, block, page);
    state_save_block(&chip->state, block);
}

void write_torn_erase(struct chip *chip, struct block *block)
{
    state_add(&chip->state, WORD_BLOCK_ERASES, 1);
    remember_synced(chip, block);
    if (!(block->health & HEALTH_FAILED))
        tear_erase(chip, block);
    state_save_block(&chip->state, block);
}

int write_mark(struct chip *chip, const struct block *block)
{
    if (chip->read_only)
        return -EROFS;
    bool cut = cut_within(chip, 1);
    state_add(&chip->state, WORD_PAGE_PROGRAMS, 1);
    uint64_t tear = state_get(&chip->state, WORD_TEAR);
    if (!cut || tear == CHIP_TEAR_ALL || (tear != CHIP_TEAR_NOTHING && chance_below(&chip->state, 2)))
        state_add_health(&chip->state, block->number, HEALTH_MARKED);
    return cut ? lose_power(chip, block, 0) : 0;
}
