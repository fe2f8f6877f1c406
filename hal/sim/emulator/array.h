/* The cells of an emulated chip, as a register model works them. Each call obeys the chip's rules, suffers
 * the armed faults and is counted, but takes no modelled time: the model stays busy for chip_spec's timings.
 *
 *   -EINVAL   it broke a rule, did nothing, and was counted as a violation
 *   -EIO      the program or erase failed; the block's other pages stay readable
 *   -ENODEV   the power is cut
 *   -EROFS    the chip was opened read-only
 *   -ECOMM    the host's file or memory failed */
#ifndef HAL_SIM_EMULATOR_ARRAY_H
#define HAL_SIM_EMULATOR_ARRAY_H

#include "hal/sim/emulator/chip.h"

/* ---- NAND. A raw page has page_size + spare_size bytes, laid out as hal/chips/spec.h says. ---- */

/* Reads a page with its bad mark and any flipped bits. Flips spare the mark's bytes. */
int chip_read_page(struct chip *chip, uint32_t block, uint32_t page, uint8_t *raw);

/* Programs the block's next page. Any other page is a violation, and so is a bad block, or one whose erase
 * was cut. A page 0 that holds nothing but a bad mark marks the block, at any time, unless needs_table. */
int chip_program_page(struct chip *chip, uint32_t block, uint32_t page, const uint8_t *raw);

/* The chip's ECC, for a model of a chip or controller that does it in hardware. The first fills in a raw
 * page's parity. The second corrects one in place, and returns the most corrections in a step, or -EBADMSG
 * at the first step that is beyond it. An erased step is corrected to 0xFF. */
void chip_encode_page(struct chip *chip, uint8_t *raw);
int chip_correct_page(struct chip *chip, uint8_t *raw);

/* ---- NOR. A run stays within a block. ---- */

int chip_read_bytes(struct chip *chip, uint32_t block, uint32_t offset, void *data, uint32_t length);

/* Clears the bits that are 0 in `data`, as one program for each program_size bytes that it touches. Cells
 * that a cut left weak are a violation; whether a 1 over a 0 is one, the model decides. */
int chip_program_bytes(struct chip *chip, uint32_t block, uint32_t offset, const void *data, uint32_t length);

/* ---- Both ---- */

/* Erasing a block that bears a bad mark is a violation. */
int chip_erase(struct chip *chip, uint32_t block);

/* Syncs the host's file. The device layer does this after the barrier of a driver over a model. */
int chip_barrier(struct chip *chip, bool sync_file);

/* Gives the data bytes as they are stored: no fault, rule, count or time applies. */
int chip_peek(struct chip *chip, uint32_t block, uint32_t offset, void *data, uint32_t length);

/* A hash of all that decides how a block reads from the next power-up on: its data bytes, its health and its
 * weak cells. A search can tell by it that two runs have left a block in the same state. */
uint64_t chip_fingerprint(struct chip *chip, uint32_t block);

/* Changes stored data bytes, and their parity to match: damage that the ECC cannot notice. Erased pages up to
 * the last one changed count as programmed from then on. */
int chip_poke(struct chip *chip, uint32_t block, uint32_t offset, const void *data, uint32_t length);

#endif
