/* The programs and erases that a power cut tears, besides the one that it was armed for. */
#ifndef HAL_SIM_EMULATOR_UNDERWAY_H
#define HAL_SIM_EMULATOR_UNDERWAY_H

#include <stddef.h>
#include <stdint.h>

enum chip_change_kind { CHIP_NO_CHANGE, CHIP_PROGRAMMING, CHIP_ERASING };

struct chip_change {
    enum chip_change_kind kind;
    uint32_t block, offset, length;
    const uint8_t *bytes;
};

/* Those that the lanes of a chip have begun, a page or a few words each. They have not changed the cells. */
struct chip_underway {
    const struct chip_change *changes;
    size_t count;
};

/* One that a driver has been given, and has not reported. A register model changes the cells as it begins, so
 * a cut takes back the erase, or NAND's latest page, and then tears it. */
struct chip_unreported {
    struct chip_change change;  /* Without its bytes. */
    uint32_t erase_count, fill; /* Of the block, when the driver was given it. */
    struct chip_unreported *next;
};

#endif
