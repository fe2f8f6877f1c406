/* The state machine of one byte-wide Am29F016. It has no cells: it tells its card what to do to them.
 * Addresses are the chip's own, and `now` is in nanoseconds. All zeros is a chip that reads its array. */
#ifndef HAL_SIM_MODELS_PCI_FLASH2_AMD_CHIP_H
#define HAL_SIM_MODELS_PCI_FLASH2_AMD_CHIP_H

#include <stdbool.h>
#include <stdint.h>

enum amd_work { AMD_IDLE, AMD_PROGRAMMING, AMD_ERASING_SECTOR, AMD_ERASING_CHIP };

struct amd_operation {
    enum amd_work work;
    uint32_t address;
    uint8_t data;
    uint64_t started, ends;
    enum amd_ending {
        AMD_SUCCEEDS,
        AMD_SUCCEEDS_AT_THE_LIMIT, /* If it is being polled, its last status shows DQ5. */
        AMD_FAILS,                 /* It shows DQ5, and toggles until a reset. */
    } ending;
    bool was_polled;
};

struct amd_chip {
    enum amd_cycle {
        AMD_AT_REST,
        AMD_HAS_FIRST_KEY,
        AMD_UNLOCKED,
        AMD_ARMED, /* The next write is programmed. */
    } cycle;
    bool has_erase_setup, in_autoselect;
    struct amd_operation operation;
    uint64_t suspends_at;           /* 0 unless a suspend has been asked for and has yet to take effect. */
    struct amd_operation suspended; /* The erase, from then until its resume. */
    uint64_t erase_left;            /* From the moment of asking, it makes no progress. */
    uint8_t toggles;
};

/* Returns NULL, or how the write is wrong; the chip then does what a real one would. If *work is not AMD_IDLE
 * the write has completed a command, and the card must set the chip's `operation`. */
const char *amd_chip_write(struct amd_chip *chip, uint64_t now, uint32_t address, uint8_t byte,
                           enum amd_work *work);

/* Returns true, with a status byte, if the chip is too busy to give anything else at this address. */
bool amd_chip_read_status(struct amd_chip *chip, uint64_t now, uint32_t address, uint8_t *status);

#endif
