#include "hal/sim/emulator/tear.h"

#include "hal/sim/emulator/chance.h"
#include "hal/sim/emulator/sense.h"

#include <string.h>
#include <sys/param.h>

#define INTACT_HEADER 256U /* The least that CHIP_TEAR_HEADER spares of an erased block. */

int finish_program(struct chip *chip, struct block *block, const struct program *program)
{
    if (program->is_raw)
        return cells_write_raw(&chip->cells, block, program->offset / program->length, program->bytes);
    return cells_clear_bits(&chip->cells, block, program->offset, program->bytes, program->length);
}

void finish_erase(struct chip *chip, struct block *block)
{
    /* Weak cells are not remembered, so an erase of them cannot be undone. */
    block->synced.erased_since = block->weak.end == 0 && !block->unerased;
    if (!block->synced.erased_since)
        block->synced.fill = 0;
    block->fill = 0;
    block->parity_from = NO_PAGE;
    block->reads = 0;
    block->unerased = false;
    block->weak = (struct weak){0};
    state_revive_block(&chip->state, block->number);
}

static enum chip_tear choose_tear(struct chip *chip)
{
    uint64_t tear = state_get(&chip->state, WORD_TEAR);
    if (tear == CHIP_TEAR_RANDOM || tear >= CHIP_TEAR_COUNT)
        tear = 1 + chance_below(&chip->state, CHIP_TEAR_COUNT - 1);
    return (enum chip_tear)tear;
}

/* The same program, from a copy in chip->page that may be changed: on NAND, of the raw page. */
static struct program stage(struct chip *chip, const struct program *program)
{
    struct program staged = {.offset = program->offset,
                             .length = program->length,
                             .bytes = chip->page,
                             .is_raw = !chip_is_nor(chip)};
    if (staged.is_raw == program->is_raw) {
        memcpy(chip->page, program->bytes, program->length + chip->spec->spare_size);
    } else {
        page_codec_join(chip->cells.codec, program->bytes, NULL, chip->page);
        page_codec_encode(chip->cells.codec, chip->page);
    }
    return staged;
}

int spoil_program(struct chip *chip, struct block *block, const struct program *program)
{
    struct program staged = stage(chip, program);
    garble(chip, chip->page, program->length + chip->spec->spare_size);
    return finish_program(chip, block, &staged);
}

static int program_leading_part(struct chip *chip, struct block *block, const struct program *program)
{
    struct program staged = stage(chip, program);
    uint32_t done = chance_below(&chip->state, program->length);
    memset(chip->page + done, 0xFF, program->length + chip->spec->spare_size - done);
    return finish_program(chip, block, &staged);
}

static int program_noise(struct chip *chip, struct block *block, const struct program *program,
                         uint32_t intact)
{
    struct program staged = stage(chip, program);
    if (staged.is_raw)
        page_codec_split(chip->cells.codec, chip->page, chip->other_page, NULL);
    else
        memcpy(chip->other_page, chip->page, program->length);
    chance_noise(&chip->state, chip->other_page + intact, program->length - intact);
    return cells_clear_bits(&chip->cells, block, program->offset, chip->other_page, program->length);
}

/* Garbles stored bytes for good: whole pages of NAND, or at most one page of NOR. */
static int spoil_stored(struct chip *chip, struct block *block, uint32_t offset, uint32_t length)
{
    uint32_t page = offset / chip->spec->geometry.page_size;
    int result = chip_is_nor(chip) ? cells_read(&chip->cells, block, offset, chip->page, length)
                                   : cells_read_raw(&chip->cells, block, page, chip->page);
    if (result < 0)
        return result;
    garble(chip, chip->page, length + chip->spec->spare_size);
    return chip_is_nor(chip) ? cells_write(&chip->cells, block, offset, chip->page, length)
                             : cells_write_raw(&chip->cells, block, page, chip->page);
}

/* A block remembers one weak run, so an earlier one that is still changing ends as garbage. */
static int settle_weak(struct chip *chip, struct block *block)
{
    const struct weak *weak = &block->weak;
    if (weak->tear < CHIP_TEAR_UNSTABLE || weak->start >= MIN(weak->end, block->fill))
        return 0;
    return spoil_stored(chip, block, weak->start,
                        chip_first_part(chip, weak->start, weak->end - weak->start));
}

static int ruin_paired_pages(struct chip *chip, struct block *block, uint32_t page, enum chip_tear tear)
{
    const struct tephra_geometry *geometry = &chip->spec->geometry;
    uint64_t ruin = state_get(&chip->state, WORD_RUIN);
    bool was_under_way = tear != CHIP_TEAR_NOTHING && tear != CHIP_TEAR_ALL;
    if (ruin == RUIN_NONE || (ruin != RUIN_ALL && !was_under_way))
        return 0;
    int result = 0;
    for (uint32_t back = 1; back <= MIN(page, geometry->pair_distance) && result == 0; back++)
        if (ruin == RUIN_ALL || chance_below(&chip->state, 2))
            result = spoil_stored(chip, block, (page - back) * geometry->page_size, geometry->page_size);
    return result;
}

static int leave_program(struct chip *chip, struct block *block, const struct program *program,
                         enum chip_tear tear)
{
    switch (tear) {
    case CHIP_TEAR_NOTHING:
        return 0;
    case CHIP_TEAR_PART:
        return program_leading_part(chip, block, program);
    case CHIP_TEAR_NOISE:
        return program_noise(chip, block, program, 0);
    case CHIP_TEAR_HEADER:
        return program_noise(chip, block, program, MIN(INTACT_HEADER, program->length / 2));
    case CHIP_TEAR_ECC_ERROR:
        return spoil_program(chip, block, program);
    default: /* Stored whole; the reads decide how it looks. */
        return finish_program(chip, block, program);
    }
}

int tear_program(struct chip *chip, struct block *block, const struct program *program)
{
    if (block_is_weak_in(block, program->offset, program->length))
        return 0; /* Only a program that changes nothing is allowed there. */
    enum chip_tear tear = choose_tear(chip);
    int result = 0;
    if (tear != CHIP_TEAR_NOTHING && tear != CHIP_TEAR_ALL) {
        result = settle_weak(chip, block);
        block->weak =
            (struct weak){.start = program->offset, .end = program->offset + program->length, .tear = tear};
    }
    if (result == 0)
        result = leave_program(chip, block, program, tear);
    if (result == 0)
        result = ruin_paired_pages(chip, block, program->offset / chip->spec->geometry.page_size, tear);
    return result;
}

static int fill_with_noise(struct chip *chip, struct block *block, uint32_t start)
{
    uint32_t size = chip->spec->program_size;
    if (start == 0)
        block->parity_from = NO_PAGE;
    int result = 0;
    for (uint32_t offset = start; offset < chip->spec->geometry.block_size && result == 0; offset += size) {
        chance_noise(&chip->state, chip->page, size);
        result = cells_write(&chip->cells, block, offset, chip->page, size);
    }
    return result;
}

static int erase_leading_part(struct chip *chip, struct block *block)
{
    uint32_t size = chip->spec->geometry.page_size, pages = block->fill / size;
    return pages < 2 ? 0
                     : cells_write_blank(&chip->cells, block, 0,
                                         (1 + chance_below(&chip->state, pages - 1)) * size);
}

int tear_erase(struct chip *chip, struct block *block)
{
    enum chip_tear tear = choose_tear(chip);
    if (tear == CHIP_TEAR_ALL)
        finish_erase(chip, block);
    if (tear == CHIP_TEAR_NOTHING || tear == CHIP_TEAR_ALL)
        return 0;
    block->weak = (struct weak){.end = chip->spec->geometry.block_size, .tear = tear, .by_erase = true};
    switch (tear) {
    case CHIP_TEAR_PART:
        return erase_leading_part(chip, block);
    case CHIP_TEAR_NOISE:
        return fill_with_noise(chip, block, 0);
    case CHIP_TEAR_HEADER:
        return fill_with_noise(chip, block, roundup(INTACT_HEADER, chip->spec->program_size));
    default:
        return 0;
    }
}

void remember_synced(const struct chip *chip, struct block *block)
{
    uint32_t barrier = (uint32_t)state_get(&chip->state, WORD_BARRIERS);
    if (block->synced.barrier != barrier)
        block->synced =
            (struct synced){.barrier = barrier, .fill = block->fill, .parity_from = block->parity_from};
}

void keep_unsynced(struct chip *chip, uint32_t number, uint32_t fill, bool is_erase)
{
    const uint32_t barrier = (uint32_t)state_get(&chip->state, WORD_BARRIERS);
    struct block block = state_block(&chip->state, number);
    if (block.synced.barrier == barrier || (is_erase && (!block.synced.erased_since || block.unerased)))
        return;
    block.synced = (struct synced){.barrier = barrier,
                                   .fill = fill,
                                   .parity_from = is_erase ? block.synced.parity_from : block.parity_from,
                                   .erased_since = is_erase};
    state_save_block(&chip->state, &block);
}
