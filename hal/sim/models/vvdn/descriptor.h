/* A descriptor as the model's FPGA reads it, and the rules that hold whatever state the card is in. It shares
 * no constant with the driver, so that a mistake in one shows against the other. */
#ifndef HAL_SIM_MODELS_VVDN_DESCRIPTOR_H
#define HAL_SIM_MODELS_VVDN_DESCRIPTOR_H

#include "hal/sim/emulator/chip.h"

enum {
    DESCRIPTOR_WORDS = 16,
    DESCRIPTOR_SPARE = 4, /* The index of the spare buffer, after the four for data. */
    DESCRIPTOR_BUFFERS = 5,
    DESCRIPTOR_LUNS = 32, /* That it can address, over all channels. */
    DESCRIPTOR_STEP = 1024,
    DESCRIPTOR_CODEWORD = 1052, /* A step on the chip, with its parity. */
    DESCRIPTOR_MOST_DATA = 16384,
};

/* Of the last word. */
enum { DESCRIPTOR_DONE = 1 << 11, DESCRIPTOR_FPGA_OWNS = 1 << 20 };

enum descriptor_command {
    COMMAND_RESET = 0x01,
    COMMAND_ERASE = 0x05,
    COMMAND_SET_FEATURE = 0x09,
    COMMAND_PROGRAM = 0x0A,
    COMMAND_PARAMETER_PAGE = 0x12,
    COMMAND_STATUS = 0x15,
    COMMAND_READ = 0x1E,
};

struct descriptor {
    enum descriptor_command command;
    unsigned channel, target, lun;
    uint32_t block, page, column; /* For a set feature, `page` is the feature. */
    bool to_host, ecc, waits;
    bool multi_plane; /* A program that only loads its page, for the next one to start with its own. */
    struct {
        uint64_t address;
        uint32_t length;
    } buffers[DESCRIPTOR_BUFFERS];
    uint32_t data_length; /* Without the spare. */
};

/* Returns 0, or counts a violation and returns -EINVAL. */
int descriptor_decode(struct chip *chip, unsigned channel, const uint32_t words[DESCRIPTOR_WORDS],
                      struct descriptor *descriptor);

/* The number that the emulated chip has for the descriptor's block. */
uint32_t descriptor_chip_block(const struct descriptor *descriptor);

#endif
