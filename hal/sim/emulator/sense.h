/* What a read finds: the cells as the armed faults and earlier power cuts show them. Reads are counted. */
#ifndef HAL_SIM_EMULATOR_SENSE_H
#define HAL_SIM_EMULATOR_SENSE_H

#include "hal/sim/emulator/internal.h"

/* A raw page of NAND. Returns 0 or -ECOMM. */
int sense_page(struct chip *chip, struct block *block, uint32_t page, uint8_t *raw);

/* Data bytes of any chip, through its ECC. Returns as the flash interface's read does. */
int sense_data(struct chip *chip, struct block *block, uint32_t offset, uint8_t *data, uint32_t length);

/* Flips more bits than the ECC corrects: in a raw page of NAND, or in any run of NOR. */
void garble(struct chip *chip, uint8_t *bytes, uint32_t length);

#endif
