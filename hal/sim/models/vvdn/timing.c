#include "hal/sim/models/vvdn/timing.h"

#include <sys/param.h>

enum { LOWER_READ = 48000, UPPER_READ = 64000, LOWER_PROGRAM = 850000, UPPER_PROGRAM = 2300000 };
enum {
    DESCRIPTOR_TIME = 3500,
    COMMAND_TIME = 2000,
    PLANE_TIME = 2000, /* The engine's pause after the first half of a multi-plane program. */
    DMA_TIME = 2060,   /* Of each KiB, decoding included. */
};

static bool is_upper(uint32_t page)
{
    if (page < 12)
        return page == 6 || page == 9;
    return page < 508 ? page % 4 < 2 : page == 508 || page == 511;
}

uint64_t vvdn_model_end_time(const struct chip_spec *spec, const struct descriptor *descriptor,
                             uint64_t start, uint64_t ready)
{
    const uint32_t spare_length = descriptor->buffers[DESCRIPTOR_SPARE].length;
    const uint64_t bytes = descriptor->data_length + spare_length;
    const uint64_t on_bus = descriptor->ecc ? bytes / DESCRIPTOR_STEP * DESCRIPTOR_CODEWORD : bytes;
    const uint64_t transfer = on_bus * spec->timings.kibibyte / 1024;
    /* The spare buffer has a command of its own, which in a read senses the array again. */
    const uint64_t second_command = descriptor->data_length > 0 && spare_length > 0;
    const uint64_t sense = descriptor->command != COMMAND_READ ? 0
                           : is_upper(descriptor->page)        ? UPPER_READ
                                                               : LOWER_READ;
    const uint64_t commanded = start + DESCRIPTOR_TIME + COMMAND_TIME + sense;
    const uint64_t rest = second_command * (COMMAND_TIME + sense) + transfer;

    /* Data from a chip waits for R/B#, whatever the descriptor says. */
    if (descriptor->to_host)
        return MAX(commanded, ready) + rest + bytes * DMA_TIME / 1024;
    /* On the way to a chip, the bus hides the DMA of all but the first step. */
    return commanded + rest + MIN(bytes, DESCRIPTOR_STEP) * DMA_TIME / 1024 +
           (descriptor->multi_plane ? PLANE_TIME : 0);
}

uint64_t vvdn_model_array_time(const struct chip_spec *spec, const struct descriptor *descriptor)
{
    if (descriptor->command == COMMAND_ERASE)
        return spec->timings.erase;
    return is_upper(descriptor->page) ? UPPER_PROGRAM : LOWER_PROGRAM;
}
