/* The programs and erases that a chip has begun and not finished. They have not changed its cells yet, and a
 * power cut tears each of them. */
#ifndef HAL_SIM_EMULATOR_UNDERWAY_H
#define HAL_SIM_EMULATOR_UNDERWAY_H

#include "hal/sim/emulator/chip.h"

enum chip_change_kind { CHIP_NO_CHANGE, CHIP_PROGRAMMING, CHIP_ERASING };

struct chip_change {
    enum chip_change_kind kind;
    uint32_t block;
    uint32_t offset, length; /* One page, or a few words of NOR. */
    const uint8_t *bytes;
};

struct chip_underway {
    const struct chip_change *changes;
    size_t count;
};

/* Valid until the next call on the chip or its device. A clone has none. */
struct chip_underway chip_underway(const struct chip *chip);

/* Gives a chip changes for the next cut to tear, such as those of the chip that it was cloned from. They must
 * stay valid until that cut, or the next call of this. */
void chip_set_underway(struct chip *chip, struct chip_underway underway);

#endif
