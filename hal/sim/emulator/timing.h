/* The typical times of a chip that is opened directly, in nanoseconds. */
#ifndef HAL_SIM_EMULATOR_TIMING_H
#define HAL_SIM_EMULATOR_TIMING_H

#include "hal/sim/emulator/internal.h"
#include "hal/size.h"

static inline uint64_t time_to_move(const struct chip *chip, uint32_t bytes)
{
    return (uint64_t)bytes * chip->spec->timings.kibibyte / KIB;
}

static inline uint64_t time_to_read(const struct chip *chip, uint32_t offset, uint32_t length)
{
    const uint64_t commands = chip_is_nor(chip) ? 1 : chip_pages_in(chip, offset, length);
    return commands * chip->spec->timings.read + time_to_move(chip, length);
}

static inline uint64_t time_to_program(const struct chip *chip, uint32_t offset, uint32_t length)
{
    return (uint64_t)chip_pages_in(chip, offset, length) * chip->spec->timings.program +
           time_to_move(chip, length);
}

#endif
