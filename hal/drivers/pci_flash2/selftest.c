/* The PCI-FLASH2's self-test, with the commands that the file system does without. */
#include "hal/drivers/exercise.h"
#include "hal/drivers/pci_flash2/internal.h"

#include <errno.h>
#include <inttypes.h>

/* In words. It is odd, so that every address line is used both ways. */
#define SRAM_STRIDE 17

static int try_autoselect(struct exercise *exercise)
{
    struct pci_flash2 *self = (struct pci_flash2 *)exercise->flash;
    for (unsigned i = 0; i < self->bank_count; i++) {
        int result = word_flash_settle(&self->words, self->banks[i].base);
        if (result == 0)
            result = self->words.commands->inquire(&self->words, self->banks[i].base);
        if (result < 0)
            return result;
    }
    exercise_note(exercise, "01 ad in every lane of every bank");
    return 0;
}

/* One word at a time is borrowed, so that a kill costs no more than that word. */
static int try_sram(struct exercise *exercise)
{
    struct pci_flash2 *self = (struct pci_flash2 *)exercise->flash;
    struct mmio *bus = self->words.bus;
    for (uint32_t address = 0; address < FLASH2_SRAM_SIZE; address += SRAM_STRIDE * WORD_SIZE) {
        const uint32_t kept = mmio_read32(bus, FLASH2_BAR, address);
        mmio_write32(bus, FLASH2_BAR, address, ~kept);
        const uint32_t inverted = mmio_read32(bus, FLASH2_BAR, address);
        mmio_write32(bus, FLASH2_BAR, address, kept);
        if (inverted != ~kept || mmio_read32(bus, FLASH2_BAR, address) != kept) {
            exercise_note(exercise, "the word at 0x%" PRIx32 " does not hold what is written to it", address);
            return -ECOMM;
        }
    }
    exercise_note(exercise, "one word in %d inverted and put back", SRAM_STRIDE);
    return 0;
}

/* Reads the other sector of an aligned pair, which is in the same bank, in the middle of an erase. */
static int try_erase_suspend(struct exercise *exercise)
{
    struct pci_flash2 *self = (struct pci_flash2 *)exercise->flash;
    struct mmio *bus = self->words.bus;
    const uint32_t address = word_flash_address(&self->words, exercise->block);
    const uint32_t neighbour = address ^ FLASH2_SECTOR_SIZE;
    const uint32_t expected = mmio_read32(bus, FLASH2_BAR, neighbour);
    struct bank *bank = pci_flash2_bank_at(&self->words, address);

    bank_start_erase(bank, address);
    clock_sleep(&bus->clock, MILLISECOND);
    const int stopped = bank_suspend_erase(bank);
    if (stopped < 0)
        return stopped;
    const bool suspended = bank_shows_suspend(bank);
    const bool reads_neighbour = mmio_read32(bus, FLASH2_BAR, neighbour) == expected;
    bank_resume_erase(bank);
    const int result = bank_finish_erase(bank);
    if (result < 0)
        return result;
    if (!suspended || !reads_neighbour) {
        exercise_note(exercise, "%s",
                      suspended ? "another sector read wrong meanwhile"
                                : "the erase ended before the suspend");
        return suspended ? -EBADMSG : -EOPNOTSUPP;
    }
    exercise_note(exercise, "read another sector meanwhile");
    return word_flash_check_erased(&self->words, address, FLASH2_SECTOR_SIZE);
}

/* Bank 0 is whole without its hidden sectors, which nothing can reach. */
static int try_chip_erase(struct word_flash *words, const struct selftest *test)
{
    const struct clock *clock = &words->bus->clock;
    const uint64_t started = clock_now(clock);
    const uint32_t first = word_flash_address(words, test->first_block);
    const uint32_t start =
        test->first_block == 0 ? first : (first + FLASH2_BANK_SIZE - 1) / FLASH2_BANK_SIZE * FLASH2_BANK_SIZE;
    const uint32_t end = (start / FLASH2_BANK_SIZE + 1) * FLASH2_BANK_SIZE;
    if (end > word_flash_address(words, test->first_block + test->block_count)) {
        (void)selftest_report(test, clock, started, "chip erase", -EOPNOTSUPP,
                              "no whole bank lies within offset and size");
        return 0;
    }
    int result = bank_erase_chips(pci_flash2_bank_at(words, start));
    if (result == 0)
        result = word_flash_check_erased(words, start, end - start);
    return selftest_report(test, clock, started, "chip erase", result, "one bank");
}

int pci_flash2_selftest(struct driver *driver, const struct selftest *test)
{
    static const struct exercise_step steps[] = {
        {"autoselect and reset", try_autoselect},
        {"SRAM", try_sram},
        {"sector erase", exercise_erase},
        {"program", exercise_program},
        {"read", exercise_read},
        {"erase suspend and resume", try_erase_suspend},
        {NULL, NULL},
    };
    struct word_flash *words = (struct word_flash *)driver;
    const int result = exercise_run(driver, test, &words->bus->clock, steps);
    return result < 0 ? result : try_chip_erase(words, test);
}
