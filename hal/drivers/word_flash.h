/* NOR flash that lies in a memory-mapped window and is read and programmed in 32-bit words. This turns a
 * controller's few commands into the flash interface and its queue.
 *
 * Such chips can fail without a word, and a device that is gone reads as erased flash. So every program and
 * erase is read back, and neither a failure nor a run of ones is believed until the device has shown that it
 * is there. A block gets the blame only if the device is there and the block is not protected. */
#ifndef HAL_DRIVERS_WORD_FLASH_H
#define HAL_DRIVERS_WORD_FLASH_H

#include "hal/bus/mmio.h"
#include "hal/driver.h"
#include "hal/drivers/nor_queue.h"

#define WORD_SIZE 4u
#define ERASED_WORD UINT32_MAX

struct word_flash;

enum word_flash_status {
    WORD_FLASH_IDLE,
    WORD_FLASH_BUSY,
    WORD_FLASH_VERIFIED, /* Idle, and the poll itself has read back all that was programmed. */
};

/* Addresses are byte offsets in the window. Any call may return an error of the flash interface. */
struct word_flash_commands {
    /* Undoes what a time-out or a killed process left at `address`. Returns WORD_FLASH_BUSY until it has. */
    int (*settle)(struct word_flash *self, uint32_t address);

    /* Neither waits for the end. A run lies within one `program_size`, and starts with a word to program. */
    int (*start_program)(struct word_flash *self, uint32_t address, const uint8_t *bytes, uint32_t length);
    int (*start_erase)(struct word_flash *self, uint32_t address);

    /* Returns an enum word_flash_status, or -EIO for a failure that the chip itself reports. */
    int (*poll)(struct word_flash *self, uint32_t address);

    /* Both NULL, or reads and programs may come between them. -EIO: the erase has failed, but is suspended
     * all the same. */
    int (*suspend)(struct word_flash *self, uint32_t address);
    void (*resume)(struct word_flash *self, uint32_t address);

    /* Returns 1 if the block is protected, 0 if not, or -ENODEV if the chip no longer gives its ID. It is not
     * called while the lane has an erase to finish. */
    int (*inquire)(struct word_flash *self, uint32_t address);
};

struct word_flash_layout {
    uint32_t block_size, block_count, endurance;
    uint32_t lane_size; /* Lanes divide the window from its start. */
    struct nor_times times;
};

/* A driver puts this first in an allocated struct of its own. */
struct word_flash {
    struct driver driver;
    const struct word_flash_commands *commands;
    struct mmio *bus;
    unsigned window;
    uint32_t origin;       /* The address of block 0. */
    uint32_t program_size; /* The most that one command programs. The poll that ends one may change it. */
    bool big_endian;       /* The chip's first byte is a word's highest. */
    uint32_t lane_size;
    struct nor_queue queue;
};

/* Fills in driver.flash and driver.queue. -ENOMEM. */
int word_flash_init(struct word_flash *self, const struct word_flash_layout *layout,
                    struct tephra_error *error);

/* For driver_ops: closes the bus and frees the driver. */
void word_flash_close(struct driver *driver);

uint32_t word_flash_address(const struct word_flash *self, uint32_t block);

/* The word that puts these four bytes on the chip. */
uint32_t word_flash_pack(const struct word_flash *self, const uint8_t *bytes);

/* For commands outside the queue: waits until it is empty, and the flash at `address` is at rest. */
int word_flash_settle(struct word_flash *self, uint32_t address);

/* Checks that a run of flash at rest is erased. Returns 0, or why it is not. */
int word_flash_check_erased(struct word_flash *self, uint32_t address, uint32_t length);

#endif
