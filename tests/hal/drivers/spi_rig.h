/* For the tests of SPI NAND and NOR: a chip in memory, a model of it that outlives the driver, and between
 * the two a bus on which a mishap can be timed to the message. */
#ifndef TESTS_HAL_DRIVERS_SPI_RIG_H
#define TESTS_HAL_DRIVERS_SPI_RIG_H

#include "hal/sim/models/spi/nand.h"
#include "hal/sim/models/spi/nor.h"
#include "tests/hal/sim/emulator/bench.h"

enum mishap {
    MISHAP_UNPLUG_HIGH,
    MISHAP_UNPLUG_LOW,
    MISHAP_STICK,
    MISHAP_LOSE_MESSAGE,
    MISHAP_RESTART, /* Of NAND only. */
};

struct spi_rig {
    struct spi_bus bus;
    struct spi_model *model;
    struct chip_bench bench; /* Its flash is the driver's, once that is open. */
    struct driver *driver;
    struct driver_request request;
    struct tephra_error error;
    enum mishap mishap;
    uint32_t messages_to_mishap; /* 1 for the next message; 0 for never. */
};

/* Blocks 5 and 6 of a NAND are bad from the factory. `part` may be NULL. */
struct spi_rig *spi_rig_for_nand(const char *chip, const char *part);
struct spi_rig *spi_rig_for_nand_part(const char *name);
struct spi_rig *spi_rig_for_nor(const char *chip, struct spi_nor_model_options options);

/* Closes any driver, opens the one for this kind of chip with `request`, and returns what that does. */
int spi_rig_open(struct spi_rig *rig, const char *settings);

/* Fails the test if a violation was counted. */
void spi_rig_free(struct spi_rig *rig);

/* Runs an erase, a program and a read on block 1 with each mishap but a restart at each message in turn. The
 * call that meets it must name it and not blame the block, and once it is over the same driver must work
 * again. */
void spi_rig_try_every_mishap(struct spi_rig *rig);

/* Sends the model messages written in hex and parted by commas, as "06, 02 00 00 >4, 6B 00 00 00 <4x4, wait".
 * ">N" sends N zeros, "=XX" one byte, and "<N" receives. Returns the first failure, or else the last byte
 * received. */
int spi_rig_play(struct spi_rig *rig, const char *script);

/* Fails the test unless the script is refused, by a violation that has these words. Frees the rig. */
void spi_rig_expect_refusal(struct spi_rig *rig, const char *script, const char *words);

#endif
