#include "hal/chips/presets.h"

#include "ecc/reed_solomon.h"
#include "hal/clock.h"
#include "hal/size.h"

#include <string.h>

/* Nanoseconds for 1024 bytes on a bus of so many bytes a second. */
#define BUS(bytes_per_second) ((uint32_t)(KIB * SECOND / (bytes_per_second)))

/* Nanoseconds for a byte of SPI NAND: 25 from the array to the cache, and two clocks of 16 on four lines. */
#define SPI_NAND_BYTE 57

/* clang-format off */
#define SPI_NAND(preset, blocks) { \
    .name = {preset}, \
    .geometry = {.type = TEPHRA_NAND, .page_size = 2048, .block_size = 128 * KIB, .block_count = (blocks)}, \
    .spare_size = 128, .program_size = 2048, .hidden_last = 1, .endurance = 100000, \
    .layout = {.code = CHIP_CODE_BCH, .strength = 14, .step_size = 512, .data_stride = 512, \
               .extra_offset = 2048 + 4, .extra_stride = 32, .protected_size = 4, \
               .mark_offset = 2048, .mark_size = 2}, \
    .timings = {25 * MICROSECOND, 300 * MICROSECOND, 3500 * MICROSECOND, SPI_NAND_BYTE * KIB}}

#define SLAC_FMC(preset, chip_enables) { \
    .name = {preset}, \
    .geometry = {.type = TEPHRA_NAND, .page_size = 8192, .block_size = 512 * KIB, \
                 .block_count = 8192 * (chip_enables)}, \
    .spare_size = 256, .program_size = 8192, .endurance = 100000, .needs_table = true, \
    .layout = {.code = CHIP_CODE_REED_SOLOMON, .strength = REED_SOLOMON_STRENGTH, \
               .step_size = REED_SOLOMON_DATA, .data_stride = REED_SOLOMON_BLOCK, \
               .extra_offset = REED_SOLOMON_DATA, .extra_stride = REED_SOLOMON_BLOCK, \
               .mark_offset = 8192, .mark_size = 4, .other_mark_page = 1}, \
    .timings = {25 * MICROSECOND, 200 * MICROSECOND, 1500 * MICROSECOND, BUS(40000000)}, \
    .lanes = {.count = 8, .run = 4 * 8192}}

static const struct chip_spec presets[] = {
    {.name = "nor-4m",
     .geometry = {.type = TEPHRA_NOR, .page_size = 4, .block_size = 64 * KIB, .block_count = 64},
     .program_size = 256, .endurance = 100000,
     .timings = {MICROSECOND, 1500 * MICROSECOND, 500 * MILLISECOND, BUS(6250000)}},
    {.name = "nor-64m",
     .geometry = {.type = TEPHRA_NOR, .page_size = 4, .block_size = 256 * KIB, .block_count = 256},
     .program_size = 4, .hidden_first = 2, .endurance = 100000,
     .timings = {0, 8 * MICROSECOND, 1500 * MILLISECOND, BUS(3500000)},
     .lanes = {.count = 8, .run = 32, .suspends = true}},
    SPI_NAND("nand-128m", 1024),
    SPI_NAND("nand-256m", 2048),
    SLAC_FMC("fmc-4g", 1),
    SLAC_FMC("fmc-8g", 2),
    SLAC_FMC("fmc-16g", 4),
    SLAC_FMC("fmc-128g", 8 * 4),
    {.name = "vvdn-512g",
     .geometry = {.type = TEPHRA_MLC, .page_size = 16384, .block_size = 8 * MIB, .block_count = 32 * 2096,
                  .pair_distance = 18},
     .spare_size = 1872, .program_size = 16384, .endurance = 3000, .needs_table = true,
     .layout = {.code = CHIP_CODE_BCH, .strength = 16, .step_size = 1024, .data_stride = 1052,
                .extra_offset = 1024, .extra_stride = 1052,
                .mark_offset = 16384, .mark_size = 1, .other_mark_page = 511, .seal_offset = 16832},
     .timings = {56 * MICROSECOND, 1575 * MICROSECOND, 3 * MILLISECOND, BUS(80000000)},
     .lanes = {.count = 64, .run = 1}},
};

static const struct chip_spec customs[] = {
    {.name = "nor",
     .geometry = {.type = TEPHRA_NOR, .page_size = 1},
     .program_size = 256, .endurance = 100000,
     .timings = {MICROSECOND, 700 * MICROSECOND, 150 * MILLISECOND, BUS(6250000)}},
    {.name = "nand",
     .geometry = {.type = TEPHRA_NAND},
     .endurance = 100000,
     .layout = {.code = CHIP_CODE_BCH, .strength = 8, .step_size = 512, .data_stride = 512, .mark_size = 2},
     .timings = {25 * MICROSECOND, 300 * MICROSECOND, 3500 * MICROSECOND, BUS(40000000)}},
    {.name = "mlc",
     .geometry = {.type = TEPHRA_MLC, .pair_distance = 6},
     .endurance = 3000,
     .layout = {.code = CHIP_CODE_BCH, .strength = 8, .step_size = 512, .data_stride = 512, .mark_size = 2},
     .timings = {56 * MICROSECOND, 1575 * MICROSECOND, 3 * MILLISECOND, BUS(80000000)}},
};
/* clang-format on */

#define PRESET_COUNT (sizeof presets / sizeof *presets)

static const struct chip_spec *find_in(const struct chip_spec *specs, size_t count, const char *name,
                                       size_t length)
{
    for (size_t i = 0; i < count; i++)
        if (strlen(specs[i].name) == length && memcmp(specs[i].name, name, length) == 0)
            return &specs[i];
    return NULL;
}

const struct chip_spec *preset_find(const char *name, size_t length)
{
    const struct chip_spec *preset = find_in(presets, PRESET_COUNT, name, length);
    return preset ? preset : find_in(customs, sizeof customs / sizeof *customs, name, length);
}

const char *chip_preset_name(size_t index)
{
    return index < PRESET_COUNT ? presets[index].name : NULL;
}
