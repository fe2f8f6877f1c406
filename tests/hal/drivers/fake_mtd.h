/* Linux's /dev/mtd3 over an emulated chip, which refuses and counts a second program of a unit. As in Linux,
 * MEMGETINFO cuts the size to 32 bits, read() hides an ECC failure, and erasing a marked block gives EIO.
 * In slc-mode read() stops short at an uncorrectable page, and MEMREAD, which would never return, fails the
 * test. */
#ifndef TESTS_HAL_DRIVERS_FAKE_MTD_H
#define TESTS_HAL_DRIVERS_FAKE_MTD_H

#include "tests/hal/bus/fake_linux.h"
#include "tests/hal/sim/emulator/bench.h"

#include <mtd/mtd-user.h>

enum { FAKE_MTD_NUMBER = 3 };
#define FAKE_MTD_ATTRIBUTE(name) "/sys/class/mtd/mtd3/" name

struct fake_mtd {
    struct fake_linux base;
    struct chip_bench direct;
    struct mtd_info_user info;
    struct mtd_ecc_stats totals;
    bool lacks_memread;       /* As before Linux 6.1. */
    bool lacks_statistics;    /* MEMREAD leaves its counts at 0. */
    uint32_t locked_blocks;   /* A bit for each of the first 32. Writing to one gives EIO. */
    bool locks_are_pinned;    /* MEMUNLOCK succeeds, and does nothing. */
    bool locks_are_silent;    /* Writing to a locked block succeeds and does nothing, as on most SPI NOR. */
    bool unlocks_only_all;    /* MEMUNLOCK refuses to leave a block locked, as status bits may have to. */
    bool bus_is_down;         /* Reads, writes and erases give EIO, as a controller's time-out may. */
    uint32_t region_sizes[3]; /* For the attribute numeraseregions, if a test adds it. */
    uint32_t region_blocks[3];
};

struct fake_mtd fake_mtd_new(const char *chip);

#endif
