/* What the loss of power does to a whole chip. */
#include "hal/sim/emulator/chance.h"
#include "hal/sim/emulator/faults.h"
#include "hal/sim/emulator/write.h"

#include <unistd.h>

/* Finishes some of its pages, and tears the next. */
static void interrupt_program(struct chip *chip, struct block *block, const struct chip_change *change)
{
    const uint32_t pages = chip_pages_in(chip, change->offset, change->length);
    struct program page = {.offset = change->offset, .bytes = change->bytes};
    for (uint32_t whole = pages > 1 ? chance_below(&chip->state, pages) : 0;; whole--) {
        page.length = chip_first_part(chip, page.offset, change->offset + change->length - page.offset);
        if (whole == 0)
            break;
        if (write_program(chip, block, &page) < 0)
            return;
        page.offset += page.length;
        page.bytes += page.length;
    }
    write_torn_program(chip, block, &page);
}

static void tear_underway(struct chip *chip)
{
    for (size_t i = 0; i < chip->underway.count; i++) {
        const struct chip_change *change = &chip->underway.changes[i];
        if (change->kind == CHIP_NO_CHANGE)
            continue;
        struct block block = state_block(&chip->state, change->block);
        if (change->kind == CHIP_ERASING)
            write_torn_erase(chip, &block);
        else
            interrupt_program(chip, &block, change);
    }
    chip->underway = (struct chip_underway){0};
}

static void tear_erase_again(struct chip *chip, struct block *block, const struct chip_unreported *erase)
{
    if (block->erase_count == erase->erase_count || !block->synced.erased_since)
        return;
    block->fill = block->synced.fill;
    block->parity_from = block->synced.parity_from;
    block->synced.erased_since = false;
    tear_erase(chip, block);
}

static void tear_page_again(struct chip *chip, struct block *block, const struct chip_unreported *program)
{
    const uint32_t size = chip->spec->geometry.page_size, offset = program->change.offset;
    const bool has_changed = block->fill != program->fill || block->erase_count != program->erase_count;
    if (!has_changed || block->fill <= offset || block->fill > offset + program->change.length ||
        cells_read_raw(&chip->cells, block, block->fill / size - 1, chip->other_page) < 0)
        return;
    block->fill -= size;
    tear_program(chip, block, &(struct program){block->fill, size, chip->other_page, .is_raw = true});
}

static void tear_unreported(struct chip *chip)
{
    for (const struct chip_unreported *each = chip->unreported; each; each = each->next) {
        struct block block = state_block(&chip->state, each->change.block);
        if (block_is_inert(&block) || block.weak.end > 0)
            continue;
        if (each->change.kind == CHIP_ERASING)
            tear_erase_again(chip, &block, each);
        else if (!chip_is_nor(chip))
            tear_page_again(chip, &block, each);
        state_save_block(&chip->state, &block);
    }
    chip->unreported = NULL;
}

/* Undoes the block's erase, or its last programs. */
static void roll_back(struct chip *chip, struct block *block)
{
    uint32_t size = chip->spec->geometry.page_size;
    if (block->synced.erased_since) {
        block->fill = block->synced.fill;
        block->parity_from = block->synced.parity_from;
    } else if (block->fill > block->synced.fill) {
        block->fill =
            block->synced.fill + chance_below(&chip->state, (block->fill - block->synced.fill) / size) * size;
        if (block->weak.start >= block->fill)
            block->weak = (struct weak){0};
    }
}

static void lose_unsynced(struct chip *chip)
{
    uint32_t barrier = (uint32_t)state_get(&chip->state, WORD_BARRIERS);
    for (uint32_t number = 0; number < chip->spec->geometry.block_count; number++) {
        struct block block = state_block(&chip->state, number);
        if (block.synced.barrier != barrier || block.weak.by_erase || chance_below(&chip->state, 2))
            continue;
        roll_back(chip, &block);
        state_save_block(&chip->state, &block);
    }
}

void chip_cut_power(struct chip *chip)
{
    if (!chip->powered)
        return;
    state_set(&chip->state, WORD_CUT_AT, 0);
    tear_underway(chip);
    tear_unreported(chip);
    chip->powered = false;
    chip->cuts++;
    state_add(&chip->state, WORD_POWER_CUTS, 1);
    if (state_get(&chip->state, WORD_LOSE_UNSYNCED))
        lose_unsynced(chip);
    if (chip->cells.store->in_file)
        _exit(CHIP_CUT_EXIT_STATUS);
}
