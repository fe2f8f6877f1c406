#include "hal/drivers/pci_flash2/bank.h"

#include "hal/drivers/pci_flash2/layout.h"

#include <errno.h>

#define PROGRAM_TIMEOUT (10 * MILLISECOND)
#define SUSPEND_TIMEOUT (10 * MILLISECOND)
#define ERASE_TIMEOUT (30 * SECOND)
#define CHIP_ERASE_TIMEOUT (ERASE_TIMEOUT * (FLASH2_BANK_SIZE / FLASH2_SECTOR_SIZE))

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
}

/* Two reads of the target. Each field has AMD_TOGGLE set in the lanes that it speaks of. */
struct lanes {
    uint32_t busy, past_limit;
};

static struct lanes poll_lanes(const struct bank *bank)
{
    const uint32_t first = load(bank, bank->target);
    const uint32_t second = load(bank, bank->target);
    const uint32_t busy = (first ^ second) & ALL_LANES(AMD_TOGGLE);
    return (struct lanes){.busy = busy, .past_limit = busy & (second & ALL_LANES(AMD_TIME_LIMIT)) << 1};
}

/* DQ5 may rise just as a lane succeeds, or be a bit of its data, so a lane has failed only if it toggles on.
 * The reset that it then needs must wait for the other lanes. */
static int wait_for_lanes(struct bank *bank, uint64_t timeout)
{
    struct mmio_wait wait = mmio_wait_start(bank->bus, timeout);
    do {
        const struct lanes lanes = poll_lanes(bank);
        const uint32_t failed = lanes.past_limit ? lanes.past_limit & poll_lanes(bank).busy : 0;
        if (lanes.busy == failed) {
            if (failed)
                bank_reset(bank);
            bank->is_busy = false;
            return failed ? -EIO : 0;
        }
    } while (mmio_wait_more(&wait));
    return -ETIMEDOUT;
}

static int wait_if_busy(struct bank *bank)
{
    return bank->is_busy && wait_for_lanes(bank, ERASE_TIMEOUT) == -ETIMEDOUT ? -ETIMEDOUT : 0;
}

int bank_settle(struct bank *bank)
{
    const int result = wait_if_busy(bank);
    if (result < 0 || !bank->may_suspend)
        return result;
    bank->may_suspend = false;
    bank_resume_erase(bank);
    return wait_if_busy(bank);
}

/* Chips that wait for a word to program would take a reset as that word, so all ones goes first. The resume
 * ends an erase that was left suspended; idle chips ignore it. */
int bank_recover(struct bank *bank)
{
    static const uint32_t words[] = {UINT32_MAX, ALL_LANES(AMD_RESET), ALL_LANES(AMD_RESUME)};
    expect_operation(bank, bank->base);
    (void)bank_settle(bank); /* Armed chips may seem busy until they have their word. */
    int result = 0;
    for (size_t i = 0; i < sizeof words / sizeof *words && result == 0; i++) {
        store(bank, bank->base, words[i]);
        expect_operation(bank, bank->base);
        result = bank_settle(bank);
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

int bank_program(struct bank *bank, uint32_t address, uint32_t word)
{
    send_command(bank, AMD_PROGRAM);
    store(bank, address, word);
    expect_operation(bank, address);
    return wait_for_lanes(bank, PROGRAM_TIMEOUT);
}

void bank_start_erase(struct bank *bank, uint32_t address)
{
    send_command(bank, AMD_ERASE_SETUP);
    unlock(bank);
    store(bank, address, ALL_LANES(AMD_SECTOR_ERASE));
    expect_operation(bank, address);
}

int bank_finish_erase(struct bank *bank)
{
    return wait_for_lanes(bank, ERASE_TIMEOUT);
}

int bank_suspend_erase(struct bank *bank)
{
    store(bank, bank->base, ALL_LANES(AMD_SUSPEND));
    const int result = wait_for_lanes(bank, SUSPEND_TIMEOUT);
    bank->may_suspend = result == -ETIMEDOUT;
    if (result < 0)
        return result;
    const uint32_t first = load(bank, bank->target);
    return ((first ^ load(bank, bank->target)) & ALL_LANES(AMD_ERASE_TOGGLE)) != 0;
}

void bank_resume_erase(struct bank *bank)
{
    store(bank, bank->base, ALL_LANES(AMD_RESUME));
    expect_operation(bank, bank->target);
}

int bank_erase_chips(struct bank *bank)
{
    send_command(bank, AMD_ERASE_SETUP);
    send_command(bank, AMD_CHIP_ERASE);
    expect_operation(bank, bank->base);
    return wait_for_lanes(bank, CHIP_ERASE_TIMEOUT);
}
