#include "hal/sim/models/pci_flash2/amd_chip.h"

#include "hal/clock.h"
#include "hal/drivers/pci_flash2/layout.h"

#include <stddef.h>

#define SECTOR_SIZE (FLASH2_SECTOR_SIZE / FLASH2_LANES)
#define SECTOR_WINDOW (50 * MICROSECOND)
#define SUSPEND_DELAY (15 * MICROSECOND)

static bool is_suspended(const struct amd_chip *chip, uint64_t now)
{
    return chip->suspends_at != 0 && now >= chip->suspends_at;
}

static bool is_due(const struct amd_chip *chip, uint64_t now)
{
    return chip->suspends_at == 0 && now >= chip->operation.ends;
}

static const char *write_while_busy(struct amd_chip *chip, uint64_t now, uint8_t byte)
{
    struct amd_operation *operation = &chip->operation;
    if (is_due(chip, now) && byte == AMD_RESET) {
        operation->work = AMD_IDLE;
    } else if (is_suspended(chip, now) && byte == AMD_RESUME) {
        operation->ends += now - chip->suspends_at;
        chip->suspends_at = 0;
    } else if (operation->work == AMD_ERASING_SECTOR && chip->suspends_at == 0 && byte == AMD_SUSPEND) {
        if (!is_due(chip, now))
            chip->suspends_at = now + SUSPEND_DELAY;
    } else if (!is_suspended(chip, now) || byte != AMD_RESET) {
        return "the chip is busy";
    }
    return NULL;
}

static bool take_erase_command(uint32_t address, uint8_t byte, enum amd_work *work)
{
    if (byte == AMD_SECTOR_ERASE)
        *work = AMD_ERASING_SECTOR;
    else if (byte == AMD_CHIP_ERASE && address == AMD_FIRST_UNLOCK)
        *work = AMD_ERASING_CHIP;
    return *work != AMD_IDLE;
}

static bool take_command(struct amd_chip *chip, uint32_t address, uint8_t byte)
{
    if (address != AMD_FIRST_UNLOCK || chip->in_autoselect)
        return false;
    chip->in_autoselect = byte == AMD_AUTOSELECT;
    chip->has_erase_setup = byte == AMD_ERASE_SETUP;
    chip->cycle = byte == AMD_PROGRAM ? AMD_ARMED : AMD_AT_REST;
    return chip->in_autoselect || chip->has_erase_setup || chip->cycle == AMD_ARMED;
}

/* Returns false for a write that does not continue a sequence, which then starts over. */
static bool take_cycle(struct amd_chip *chip, uint32_t address, uint8_t byte, enum amd_work *work)
{
    const struct amd_chip before = *chip;
    chip->cycle = AMD_AT_REST;
    chip->has_erase_setup = false;

    if (before.cycle == AMD_ARMED) {
        *work = AMD_PROGRAMMING;
        return true;
    }
    if (byte == AMD_RESET) {
        chip->in_autoselect = false;
        return true;
    }
    if (before.cycle == AMD_UNLOCKED)
        return before.has_erase_setup ? take_erase_command(address, byte, work)
                                      : take_command(chip, address, byte);

    if (before.cycle == AMD_AT_REST && address == AMD_FIRST_UNLOCK && byte == AMD_FIRST_KEY)
        chip->cycle = AMD_HAS_FIRST_KEY;
    else if (before.cycle == AMD_HAS_FIRST_KEY && address == AMD_SECOND_UNLOCK && byte == AMD_SECOND_KEY)
        chip->cycle = AMD_UNLOCKED;
    else /* A suspend may come too late, and its resume with it. */
        return before.cycle == AMD_AT_REST && !before.has_erase_setup &&
               (byte == AMD_SUSPEND || byte == AMD_RESUME);
    chip->has_erase_setup = before.has_erase_setup;
    return true;
}

const char *amd_chip_write(struct amd_chip *chip, uint64_t now, uint32_t address, uint8_t byte,
                           enum amd_work *work)
{
    *work = AMD_IDLE;
    if (is_due(chip, now) && chip->operation.ending != AMD_FAILS)
        chip->operation.work = AMD_IDLE;
    if (chip->operation.work != AMD_IDLE)
        return write_while_busy(chip, now, byte);
    return take_cycle(chip, address & AMD_COMMAND_ADDRESS_MASK, byte, work)
               ? NULL
               : "it breaks the command sequence";
}

bool amd_chip_read_status(struct amd_chip *chip, uint64_t now, uint32_t address, uint8_t *status)
{
    struct amd_operation *operation = &chip->operation;
    const bool due = is_due(chip, now);
    if (due && operation->ending == AMD_SUCCEEDS)
        operation->work = AMD_IDLE;
    if (operation->work == AMD_IDLE)
        return false;

    const bool is_erase = operation->work != AMD_PROGRAMMING;
    const bool in_sector = address / SECTOR_SIZE == operation->address / SECTOR_SIZE;
    if (is_erase && in_sector)
        chip->toggles ^= AMD_ERASE_TOGGLE;
    if (is_suspended(chip, now)) {
        *status = AMD_DATA_POLL | chip->toggles;
        return in_sector;
    }

    chip->toggles ^= AMD_TOGGLE;
    *status = (uint8_t)(chip->toggles | (~operation->data & AMD_DATA_POLL) | (due ? AMD_TIME_LIMIT : 0) |
                        (is_erase && now >= operation->started + SECTOR_WINDOW ? AMD_ERASE_BEGUN : 0));
    if (due && operation->ending == AMD_SUCCEEDS_AT_THE_LIMIT)
        operation->ending = AMD_SUCCEEDS;
    return true;
}
