/* What a power cut leaves of the program or erase in progress. Calls return 0 or -ECOMM. */
#ifndef HAL_SIM_EMULATOR_TEAR_H
#define HAL_SIM_EMULATOR_TEAR_H

#include "hal/sim/emulator/internal.h"

/* A run of data bytes to program, or one raw page of NAND. */
struct program {
    uint32_t offset, length;
    const uint8_t *bytes;
    bool is_raw;
};

/* What they do when nothing goes wrong. */
int finish_program(struct chip *chip, struct block *block, const struct program *program);
void finish_erase(struct chip *chip, struct block *block);

/* Leaves a program of at most one page with more wrong bits than the ECC corrects. */
int spoil_program(struct chip *chip, struct block *block, const struct program *program);

/* Tear a program of at most one page, or an erase, in the way that is armed. */
int tear_program(struct chip *chip, struct block *block, const struct program *program);
int tear_erase(struct chip *chip, struct block *block);

/* Call before changing a block, so that a cut can undo what no barrier has made safe. */
void remember_synced(const struct chip *chip, struct block *block);

/* Call just after a barrier, to take a change out of it: the erase of a block that was filled this far, or
 * its programs from there on. The first call for a block holds. */
void keep_unsynced(struct chip *chip, uint32_t number, uint32_t fill, bool is_erase);

#endif
