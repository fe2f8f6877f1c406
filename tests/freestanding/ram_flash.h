/* Flash in the guest's RAM, whose power can be cut. A call that breaks a rule of hal/flash.h ends the guest.
 */
#ifndef TESTS_FREESTANDING_RAM_FLASH_H
#define TESTS_FREESTANDING_RAM_FLASH_H

#include "tests/freestanding/board.h"

struct ram_flash {
    struct tephra_flash flash;
    struct ram_block *blocks;
    uint32_t operations; /* Programs and erases so far. */
    uint32_t cut_at;     /* The operation with this number is torn, and the power goes. They count from 1. */
    bool is_off;         /* While it is set, every call gives -ENODEV. */
    uint32_t torn_programs, torn_erases;
};

/* A blank chip: "nor", "nand", "nor-4m" or "nand-128m". Each NAND has two bad blocks. */
struct ram_flash *ram_flash_create(const char *name);

/* Fills a blank chip from a file on the host. An image passes over the bad blocks, as a flasher does. A dump
 * has every block in its place. */
void ram_flash_load(struct ram_flash *chip, const char *path, bool is_image);

/* Writes a dump on the host. A page that cannot be read is saved as the noise that it holds. */
void ram_flash_save(const struct ram_flash *chip, const char *path);

#endif
