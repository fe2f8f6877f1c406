/* NOR flash that lies in a memory-mapped window and is read and programmed a 32-bit word at a time. This
 * turns a controller's few commands into the flash interface.
 *
 * Such chips can fail without a word, and a device that is gone reads as erased flash. So every program and
 * erase is read back, and neither a failure nor a run of ones is believed until the device has shown that it
 * is there. A block gets the blame only if the device is there and the block is not protected. */
#ifndef HAL_DRIVERS_WORD_FLASH_H
#define HAL_DRIVERS_WORD_FLASH_H

#include "hal/bus/mmio.h"
#include "hal/driver.h"

#define WORD_SIZE 4u
#define ERASED_WORD UINT32_MAX

struct word_flash;

/* Addresses are byte offsets in the window. Each call returns 0 or an error of the flash interface. */
struct word_flash_commands {
    /* Waits until the flash at `address` can be read. */
    int (*settle)(struct word_flash *self, uint32_t address);

    /* Both wait for the end, and give -EIO for a failure that the chip itself reports. */
    int (*program)(struct word_flash *self, uint32_t address, const uint8_t *bytes, uint32_t length);
    int (*erase)(struct word_flash *self, uint32_t address);

    /* Returns 1 if the block is protected, 0 if not, or -ENODEV if the chip no longer gives its ID. */
    int (*inquire)(struct word_flash *self, uint32_t address);
};

/* A driver puts this first in an allocated struct of its own. */
struct word_flash {
    struct driver driver;
    const struct word_flash_commands *commands;
    struct mmio *bus;
    unsigned window;
    uint32_t origin; /* The address of block 0. */
    bool big_endian; /* The chip's first byte is a word's highest. */
};

/* Fills in driver.flash. */
void word_flash_init(struct word_flash *self, uint32_t block_size, uint32_t block_count, uint32_t endurance);

/* For driver_ops: closes the bus and frees the driver. */
void word_flash_close(struct driver *driver);

uint32_t word_flash_address(const struct word_flash *self, uint32_t block);

/* The word that puts these four bytes on the chip. */
uint32_t word_flash_pack(const struct word_flash *self, const uint8_t *bytes);

/* Checks that a run holds `bytes`, or for NULL that it is erased. Returns 0, or why it does not. */
int word_flash_verify(struct word_flash *self, uint32_t address, const uint8_t *bytes, uint32_t length);

#endif
