/* What the emulator's own files share. From the bottom up:
 *
 *   store, state   where the bytes and the bookkeeping are kept
 *   cells          what a block holds
 *   sense          what a read finds there, faults and all
 *   tear           what a power cut leaves
 *   write          the rules and faults of programs and erases
 *   cut            the loss of power, with all that it tears and undoes
 *   lanes          several at once
 *   array, direct  the two ways in: for a register model, and as a flash interface */
#ifndef HAL_SIM_EMULATOR_INTERNAL_H
#define HAL_SIM_EMULATOR_INTERNAL_H

#include "hal/sim/emulator/cells.h"
#include "hal/sim/emulator/pace.h"
#include "hal/sim/emulator/underway.h"

struct chip {
    const struct chip_spec *spec;
    struct state state;
    struct cells cells;
    bool read_only, powered;
    uint64_t now;
    struct pace pace;
    struct chip_underway underway;
    struct chip_unreported *unreported; /* The newest first. */
    uint64_t cuts;                      /* Since it was opened. */
    uint8_t *page, *other_page;         /* Scratch: each holds a raw page, or program_size bytes of NOR. */
    struct tephra_error last_violation;
};

static inline bool chip_is_nor(const struct chip *chip)
{
    return chip->spec->geometry.type == TEPHRA_NOR;
}

static inline uint32_t chip_raw_size(const struct chip *chip)
{
    return chip->spec->program_size + chip->spec->spare_size;
}

/* The chip's number for a block of its flash interface, or one that the chip refuses. */
static inline uint32_t chip_block_shown_as(const struct chip *chip, uint32_t block)
{
    const struct chip_spec *spec = chip->spec;
    const uint32_t shown = spec->geometry.block_count - spec->hidden_first - spec->hidden_last;
    return block < shown ? block + spec->hidden_first : UINT32_MAX;
}

/* How many pages a run of bytes touches. */
static inline uint32_t chip_pages_in(const struct chip *chip, uint32_t offset, uint32_t length)
{
    uint32_t size = chip->spec->program_size;
    return length ? (offset + length - 1) / size - offset / size + 1 : 0;
}

/* How much of a run lies in its first page. */
static inline uint32_t chip_first_part(const struct chip *chip, uint32_t offset, uint32_t length)
{
    uint32_t room = chip->spec->program_size - offset % chip->spec->program_size;
    return length < room ? length : room;
}

static inline bool block_is_weak_in(const struct block *block, uint32_t offset, uint32_t length)
{
    return block->weak.start < block->weak.end && offset < block->weak.end &&
           block->weak.start < offset + length;
}

/* Begins every operation: checks the power and that the run lies in a block, and gives that block. */
int chip_begin(struct chip *chip, uint32_t number, uint64_t offset, uint32_t length, struct block *block);

/* Brings modelled time up to the wall clock, if it follows one. */
void chip_catch_up(struct chip *chip);

#endif
