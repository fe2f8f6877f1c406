#include "hal/drivers/pci_flash2/bank.h"

#include "hal/drivers/pci_flash2/layout.h"

#include <errno.h>

#define SUSPEND_TIME (20 * MICROSECOND)
#define SUSPEND_TIMEOUT (10 * MILLISECOND)
#define CHIP_ERASE_TIMEOUT (BANK_ERASE_TIMEOUT * (FLASH2_BANK_SIZE / FLASH2_SECTOR_SIZE))

static uint32_t load(const struct bank *bank, uint32_t address)
{
    return mmio_read32(bank->bus, FLASH2_BAR, address);
}

static void store(const struct bank *bank, uint32_t address, uint32_t word)
{
    mmio_write32(bank->bus, FLASH2_BAR, address, word);
}

static void unlock(const struct bank *bank)
{
    store(bank, bank->base + AMD_FIRST_UNLOCK * FLASH2_LANES, ALL_LANES(AMD_FIRST_KEY));
    store(bank, bank->base + AMD_SECOND_UNLOCK * FLASH2_LANES, ALL_LANES(AMD_SECOND_KEY));
}

static void send_command(const struct bank *bank, enum amd_command command)
{
    unlock(bank);
    store(bank, bank->base + AMD_FIRST_UNLOCK * FLASH2_LANES, ALL_LANES(command));
}

void bank_reset(const struct bank *bank)
{
    store(bank, bank->base, ALL_LANES(AMD_RESET));
}

static void expect_operation(struct bank *bank, uint32_t target)
{
    bank->is_busy = true;
    bank->target = target;
    bank->word = ERASED_WORD;
}

/* A busy lane gives the inverse of its data in DQ7, so one read that gives the word tells all. That matters:
 * a read costs the bus more than the four writes of a program do.
 *
 * DQ5 may rise just as a lane succeeds, or be a bit of its data, so a lane has failed only if it toggles on.
 * The reset that it then needs must wait for the other lanes. */
int bank_poll(struct bank *bank)
{
    const uint32_t first = load(bank, bank->target);
    if (first == bank->word && first != ERASED_WORD) {
        bank->is_busy = false;
        return WORD_FLASH_VERIFIED;
    }
    const uint32_t second = load(bank, bank->target);
    const uint32_t busy = (first ^ second) & ALL_LANES(AMD_TOGGLE);
    uint32_t failed = busy & (second & ALL_LANES(AMD_TIME_LIMIT)) << 1;
    if (failed) {
        const uint32_t third = load(bank, bank->target);
        failed &= third ^ load(bank, bank->target);
    }
    if (busy != failed)
        return WORD_FLASH_BUSY;
    if (failed)
        bank_reset(bank);
    bank->is_busy = false;
    return failed ? -EIO : WORD_FLASH_IDLE;
}

static int wait_for_lanes(struct bank *bank, uint64_t timeout)
{
    struct mmio_wait wait = mmio_wait_start(bank->bus, timeout);
    int status;
    while ((status = bank_poll(bank)) == WORD_FLASH_BUSY)
        if (!mmio_wait_more(&wait))
            return -ETIMEDOUT;
    return status < 0 ? status : 0;
}

bool bank_is_unsettled(struct bank *bank)
{
    if (bank->is_busy && bank_poll(bank) == WORD_FLASH_BUSY)
        return true;
    if (bank->owes_resume)
        bank_resume_erase(bank);
    return bank->is_busy;
}

void bank_release(struct bank *bank)
{
    if (bank->owes_resume && (!bank->is_busy || wait_for_lanes(bank, BANK_PROGRAM_TIMEOUT) != -ETIMEDOUT))
        bank_resume_erase(bank);
}

static int wait_for_stranger(struct bank *bank)
{
    expect_operation(bank, bank->base);
    return wait_for_lanes(bank, BANK_ERASE_TIMEOUT) == -ETIMEDOUT ? -ETIMEDOUT : 0;
}

/* Chips that wait for a word to program would take a reset as that word, so all ones goes first. The resume
 * ends an erase that was left suspended; idle chips ignore it. */
int bank_recover(struct bank *bank)
{
    static const uint32_t words[] = {UINT32_MAX, ALL_LANES(AMD_RESET), ALL_LANES(AMD_RESUME)};
    (void)wait_for_stranger(bank); /* Armed chips may seem busy until they have their word. */
    int result = 0;
    for (size_t i = 0; i < sizeof words / sizeof *words && result == 0; i++) {
        store(bank, bank->base, words[i]);
        result = wait_for_stranger(bank);
    }
    return result;
}

void bank_autoselect(const struct bank *bank)
{
    send_command(bank, AMD_AUTOSELECT);
}

struct bank_id bank_read_id(const struct bank *bank)
{
    const uint32_t manufacturer = load(bank, bank->base + AMD_MANUFACTURER_AT * FLASH2_LANES);
    return (struct bank_id){manufacturer, load(bank, bank->base + AMD_DEVICE_AT * FLASH2_LANES)};
}

bool bank_is_protected(const struct bank *bank, uint32_t address)
{
    const uint32_t sector = address - address % FLASH2_SECTOR_SIZE;
    return load(bank, sector + AMD_PROTECTION_AT * FLASH2_LANES) & ALL_LANES(AMD_PROTECTED);
}

void bank_start_program(struct bank *bank, uint32_t address, uint32_t word)
{
    send_command(bank, AMD_PROGRAM);
    store(bank, address, word);
    expect_operation(bank, address);
    bank->word = word;
}

void bank_start_erase(struct bank *bank, uint32_t address)
{
    send_command(bank, AMD_ERASE_SETUP);
    unlock(bank);
    store(bank, address, ALL_LANES(AMD_SECTOR_ERASE));
    expect_operation(bank, address);
    bank->sector = address;
}

int bank_finish_erase(struct bank *bank)
{
    return wait_for_lanes(bank, BANK_ERASE_TIMEOUT);
}

int bank_suspend_erase(struct bank *bank)
{
    store(bank, bank->base, ALL_LANES(AMD_SUSPEND));
    bank->owes_resume = true;
    clock_sleep(&bank->bus->clock, SUSPEND_TIME);
    return wait_for_lanes(bank, SUSPEND_TIMEOUT);
}

void bank_resume_erase(struct bank *bank)
{
    store(bank, bank->base, ALL_LANES(AMD_RESUME));
    bank->owes_resume = false;
    expect_operation(bank, bank->sector);
}

bool bank_shows_suspend(const struct bank *bank)
{
    const uint32_t first = load(bank, bank->sector);
    return (first ^ load(bank, bank->sector)) & ALL_LANES(AMD_ERASE_TOGGLE);
}

int bank_erase_chips(struct bank *bank)
{
    send_command(bank, AMD_ERASE_SETUP);
    send_command(bank, AMD_CHIP_ERASE);
    expect_operation(bank, bank->base);
    return wait_for_lanes(bank, CHIP_ERASE_TIMEOUT);
}
