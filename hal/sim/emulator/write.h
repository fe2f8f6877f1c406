/* Programs, erases and marks, with the chip's rules and the armed faults. Errors are those of
 * hal/sim/emulator/array.h. The block comes from chip_begin, and is saved. */
#ifndef HAL_SIM_EMULATOR_WRITE_H
#define HAL_SIM_EMULATOR_WRITE_H

#include "hal/sim/emulator/tear.h"

int write_program(struct chip *chip, struct block *block, const struct program *program);
int write_erase(struct chip *chip, struct block *block);

/* The rules of hal/flash.h for a program or an erase, which they do not begin. */
int write_check_pages(struct chip *chip, const struct block *block, const struct program *program);
int write_check_erase(struct chip *chip, const struct block *block);

/* Count and tear what a cut finds begun: a program of at most one page, or an erase. */
void write_torn_program(struct chip *chip, struct block *block, const struct program *page);
void write_torn_erase(struct chip *chip, struct block *block);

/* A mark always takes, also on a block that has failed. A cut leaves it whole or absent. */
int write_mark(struct chip *chip, const struct block *block);

/* Whether programs no longer change the block, so that no rule about its pages applies. */
static inline bool block_is_inert(const struct block *block)
{
    return (block->health & HEALTH_FAILED) || block->unerased;
}

#endif
