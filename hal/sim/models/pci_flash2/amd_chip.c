#include "hal/sim/models/pci_flash2/amd_chip.h"

#include "hal/clock.h"
#include "hal/drivers/pci_flash2/layout.h"

#include <stddef.h>

#define SECTOR_SIZE (FLASH2_SECTOR_SIZE / FLASH2_LANES)
#define SECTOR_WINDOW (50 * MICROSECOND)
#define SUSPEND_DELAY (20 * MICROSECOND)

static bool is_due(const struct amd_chip *chip, uint64_t now)
{
    return chip->suspends_at == 0 && now >= chip->operation.ends;
}

static bool is_in_sector(const struct amd_operation *erase, uint32_t address)
{
    return erase->work >= AMD_ERASING_SECTOR && address / SECTOR_SIZE == erase->address / SECTOR_SIZE;
}

static void let_suspend_take_effect(struct amd_chip *chip, uint64_t now)
{
    if (chip->suspends_at == 0 || now < chip->suspends_at)
        return;
    chip->suspended = chip->operation;
    chip->operation.work = AMD_IDLE;
    chip->suspends_at = 0;
}

static const char *write_while_busy(struct amd_chip *chip, uint64_t now, uint8_t byte)
{
    struct amd_operation *operation = &chip->operation;
    if (is_due(chip, now) && byte == AMD_RESET) {
        operation->work = AMD_IDLE;
    } else if (operation->work != AMD_ERASING_SECTOR || chip->suspends_at != 0 || byte != AMD_SUSPEND) {
        return "the chip is busy";
    } else if (!is_due(chip, now)) {
        chip->suspends_at = now + SUSPEND_DELAY;
        chip->erase_left = operation->ends - now;
    }
    return NULL;
}

/* Only later revisions of the chip are known to allow autoselect here. */
static const char *check_while_suspended(struct amd_chip *chip, uint32_t address, enum amd_work *work)
{
    const char *fault = NULL;
    if (chip->has_erase_setup || chip->in_autoselect)
        fault = "a suspended chip can only be read and programmed";
    else if (*work == AMD_PROGRAMMING && is_in_sector(&chip->suspended, address))
        fault = "the sector's erase is suspended";
    if (fault) {
        chip->has_erase_setup = chip->in_autoselect = false;
        *work = AMD_IDLE;
    }
    return fault;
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
    let_suspend_take_effect(chip, now);
    if (is_due(chip, now) && chip->operation.ending != AMD_FAILS)
        chip->operation.work = AMD_IDLE;
    if (chip->operation.work != AMD_IDLE)
        return write_while_busy(chip, now, byte);

    const bool is_suspended = chip->suspended.work != AMD_IDLE;
    if (is_suspended && chip->cycle == AMD_AT_REST && byte == AMD_RESUME) {
        chip->operation = chip->suspended;
        chip->operation.ends = now + chip->erase_left;
        chip->suspended.work = AMD_IDLE;
        return NULL;
    }
    if (!take_cycle(chip, address & AMD_COMMAND_ADDRESS_MASK, byte, work))
        return "it breaks the command sequence";
    return is_suspended ? check_while_suspended(chip, address, work) : NULL;
}

bool amd_chip_read_status(struct amd_chip *chip, uint64_t now, uint32_t address, uint8_t *status)
{
    let_suspend_take_effect(chip, now);
    struct amd_operation *operation = &chip->operation;
    const bool due = is_due(chip, now);
    if (due && operation->ending != AMD_FAILS &&
        (operation->ending == AMD_SUCCEEDS || !operation->was_polled))
        operation->work = AMD_IDLE;
    if (is_in_sector(operation, address) || is_in_sector(&chip->suspended, address))
        chip->toggles ^= AMD_ERASE_TOGGLE;
    if (operation->work == AMD_IDLE) {
        *status = AMD_DATA_POLL | chip->toggles;
        return is_in_sector(&chip->suspended, address);
    }

    const bool is_erase = operation->work != AMD_PROGRAMMING;
    chip->toggles ^= AMD_TOGGLE;
    *status = (uint8_t)(chip->toggles | (~operation->data & AMD_DATA_POLL) | (due ? AMD_TIME_LIMIT : 0) |
                        (is_erase && now >= operation->started + SECTOR_WINDOW ? AMD_ERASE_BEGUN : 0));
    operation->was_polled = true;
    if (due && operation->ending == AMD_SUCCEEDS_AT_THE_LIMIT)
        operation->ending = AMD_SUCCEEDS;
    return true;
}
