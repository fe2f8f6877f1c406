/* For the tests of the FMC and VVDN: a chip in memory, its model, and the driver on it, all within reach. */
#ifndef TESTS_HAL_DRIVERS_RAW_NAND_RIG_H
#define TESTS_HAL_DRIVERS_RAW_NAND_RIG_H

#include "hal/driver.h"
#include "hal/sim/emulator/chip.h"
#include "hal/sim/models/card.h"

struct nand_rig {
    struct chip *chip;
    struct card *card;
    struct mmio *bus;
    struct tephra_flash *flash; /* Once the driver is open. */
    struct tephra_error error;
    char report[2048]; /* Lines of "key=value" from describe, or "step: detail" from the self-test. */
};

/* Makes the chip and its model, but opens no driver. Block 1 is bad from the factory. */
struct nand_rig nand_rig_new(const char *chip);

/* Returns what the driver's open does. After a failure, or a call of nand_rig_close_driver, the model is new.
 */
int nand_rig_open_driver(struct nand_rig *rig, const char *settings);
void nand_rig_close_driver(struct nand_rig *rig);

/* A new rig with its driver open, page 0 of block 0 written, and so the table stored. */
struct nand_rig nand_rig_in_use(const char *chip, const char *settings);

/* Fails the test unless exactly so many violations were counted. */
void nand_rig_free(struct nand_rig *rig, uint64_t violations);

void nand_rig_inject(struct nand_rig *rig, const char *fault);
struct chip_stats nand_rig_stats(const struct nand_rig *rig);

/* Each page has contents of its own. A read that succeeds with other bytes fails the test. */
int nand_rig_erase(struct nand_rig *rig, uint32_t block);
int nand_rig_program(struct nand_rig *rig, uint32_t block, uint32_t page);
int nand_rig_read(struct nand_rig *rig, uint32_t block, uint32_t page);
int nand_rig_read_part(struct nand_rig *rig, uint32_t block, uint32_t page, uint32_t offset, uint32_t length);

/* These fill in `report`. */
int nand_rig_describe(struct nand_rig *rig);
int nand_rig_selftest(struct nand_rig *rig, uint32_t first_block, uint32_t block_count);

#define assert_contains(text, part)                                                                          \
    cr_assert_not_null(strstr((text), (part)), "no \"%s\" in: %s", (part), (text))

#endif
