#include "hal/drivers/pci_flash2/pci_flash2.h"

#include "hal/drivers/pci_flash2/internal.h"
#include "hal/error.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#define ENDURANCE 100000

/* The Am29F016 states no least time between a resume and a suspend. This is what its successors ask for. */
#define LEAST_RUN (100 * MICROSECOND)

/* A typical program takes 8, and the poll needs one to reach the chips. */
#define FIRST_POLL (7 * MICROSECOND)

static bool is_am29f016(struct bank_id id)
{
    return id.manufacturer == ALL_LANES(AMD_MANUFACTURER) && id.device == ALL_LANES(AM29F016_DEVICE);
}

static int settle(struct word_flash *words, uint32_t address)
{
    if (nor_queue_suspended(&words->queue, address / FLASH2_BANK_SIZE))
        return WORD_FLASH_IDLE;
    return bank_is_unsettled(pci_flash2_bank_at(words, address)) ? WORD_FLASH_BUSY : WORD_FLASH_IDLE;
}

static int start_program(struct word_flash *words, uint32_t address, const uint8_t *bytes, uint32_t length)
{
    (void)length;
    bank_start_program(pci_flash2_bank_at(words, address), address, word_flash_pack(words, bytes));
    return 0;
}

static int start_erase(struct word_flash *words, uint32_t address)
{
    bank_start_erase(pci_flash2_bank_at(words, address), address);
    return 0;
}

static int poll_bank(struct word_flash *words, uint32_t address)
{
    return bank_poll(pci_flash2_bank_at(words, address));
}

static int suspend(struct word_flash *words, uint32_t address)
{
    return bank_suspend_erase(pci_flash2_bank_at(words, address));
}

static void resume(struct word_flash *words, uint32_t address)
{
    bank_resume_erase(pci_flash2_bank_at(words, address));
}

static int inquire(struct word_flash *words, uint32_t address)
{
    const struct bank *bank = pci_flash2_bank_at(words, address);
    bank_autoselect(bank);
    const bool is_protected = bank_is_protected(bank, address);
    const bool is_present = is_am29f016(bank_read_id(bank));
    bank_reset(bank);
    return is_present ? is_protected : -ENODEV;
}

/* Returns how many of the blocks are protected, or an error. */
static int count_protected(struct word_flash *words, struct block_range blocks)
{
    int count = 0;
    for (uint32_t block = blocks.first; block < blocks.end; block++) {
        const uint32_t address = word_flash_address(words, block);
        int result = word_flash_settle(words, address);
        if (result == 0)
            result = inquire(words, address);
        if (result < 0)
            return result;
        count += result;
    }
    return count;
}

static int describe(struct driver *driver, const struct describer *describer)
{
    struct pci_flash2 *self = (struct pci_flash2 *)driver;
    const int protected_count =
        count_protected(&self->words, (struct block_range){0, driver->flash.geometry.block_count});
    if (protected_count < 0)
        return protected_count;
    describe_text(describer, "controller", "PCI-FLASH2");
    describe_text(describer, "chip", "Am29F016");
    describe_text(describer, "chip_id", "%02x %02x", AMD_MANUFACTURER, AM29F016_DEVICE);
    describe_number(describer, "banks", self->bank_count);
    describe_number(describer, "protected_blocks", (uint64_t)protected_count);
    return 0;
}

/* Where the card decodes too few address lines, an earlier bank shows through. This only reads `bank`. */
static bool is_alias(const struct pci_flash2 *self, const struct bank *bank)
{
    for (unsigned i = 0; i < self->bank_count; i++)
        bank_autoselect(&self->banks[i]);
    const bool shows_id = is_am29f016(bank_read_id(bank));
    for (unsigned i = 0; i < self->bank_count; i++)
        bank_reset(&self->banks[i]);
    return shows_id;
}

/* Returns 1 if the next bank is there, 0 if not, or an error. */
static int probe_next_bank(struct pci_flash2 *self, struct tephra_error *error)
{
    /* In every bank, commands go past where bank 0 has its SRAM, so not even an alias can reach that. */
    struct bank *bank = &self->banks[self->bank_count];
    *bank =
        (struct bank){.bus = self->words.bus, .base = self->bank_count * FLASH2_BANK_SIZE + FLASH2_SRAM_SIZE};
    if (bank_recover(bank) < 0)
        return fail(error, -ETIMEDOUT, "stuck: bank %u stays busy; turn the card off and on",
                    self->bank_count);
    if (is_alias(self, bank))
        return 0;

    bank_autoselect(bank);
    const struct bank_id id = bank_read_id(bank);
    bank_reset(bank);
    if (is_am29f016(id) || self->bank_count > 0)
        return is_am29f016(id);
    if (id.manufacturer == UINT32_MAX && id.device == UINT32_MAX)
        return fail(error, -ENODEV, "missing: no flash answers in BAR 2; is the card unplugged?");
    return fail(error, -ENODEV,
                "not a PCI-FLASH2: its chips' IDs read %08" PRIx32 " %08" PRIx32 ", not 01010101 adadadad",
                id.manufacturer, id.device);
}

static int find_banks(struct pci_flash2 *self, struct tephra_error *error)
{
    const struct mmio *bus = self->words.bus;
    const uint64_t room = bus->window_size[FLASH2_BAR] / FLASH2_BANK_SIZE;
    if (bus->identity.vendor != FLASH2_VENDOR || bus->identity.device != FLASH2_DEVICE || room == 0)
        return fail(error, -ENODEV, "not a PCI-FLASH2, which is 10b5:9060 with 8 MiB or more in BAR 2");

    while (self->bank_count < room && self->bank_count < FLASH2_BANKS) {
        const int result = probe_next_bank(self, error);
        if (result <= 0)
            return result;
        self->bank_count++;
    }
    return 0;
}

/* Also catches a card that went away while its banks were counted, and so seemed smaller. */
static int check_protection(struct word_flash *words, const struct driver_request *request,
                            struct tephra_error *error)
{
    struct block_range window;
    const int result =
        driver_window(&words->driver.flash.geometry, request->offset, request->size, &window, error);
    if (result < 0)
        return result;
    const int count = count_protected(words, window);
    if (count < 0)
        return fail(error, count, "%s", flash_strerror(count));
    if (count > 0 && !request->read_only)
        return fail(error, -EROFS,
                    "locked: %d of its blocks are protected; avoid them with offset and size, or mount "
                    "read-only",
                    count);
    return 0;
}

static int start_queue(struct pci_flash2 *self, struct tephra_error *error)
{
    const struct word_flash_layout layout = {
        .block_size = FLASH2_SECTOR_SIZE,
        .block_count = (self->bank_count * FLASH2_BANK_SIZE - FLASH2_SRAM_SIZE) / FLASH2_SECTOR_SIZE,
        .endurance = ENDURANCE,
        .lane_size = FLASH2_BANK_SIZE,
        .times = {.program = FIRST_POLL,
                  .erase = MILLISECOND,
                  .program_timeout = BANK_PROGRAM_TIMEOUT,
                  .erase_timeout = BANK_ERASE_TIMEOUT,
                  .least_run = LEAST_RUN},
    };
    return word_flash_init(&self->words, &layout, error);
}

static void close_card(struct driver *driver)
{
    struct pci_flash2 *self = (struct pci_flash2 *)driver;
    for (unsigned i = 0; i < self->bank_count; i++)
        bank_release(&self->banks[i]);
    word_flash_close(driver);
}

int pci_flash2_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
                    struct tephra_error *error)
{
    static const struct driver_ops ops = {
        .close = close_card, .describe = describe, .selftest = pci_flash2_selftest};
    static const struct word_flash_commands commands = {.settle = settle,
                                                        .start_program = start_program,
                                                        .start_erase = start_erase,
                                                        .poll = poll_bank,
                                                        .suspend = suspend,
                                                        .resume = resume,
                                                        .inquire = inquire};

    struct pci_flash2 *self = malloc(sizeof *self);
    if (!self) {
        bus->ops->close(bus);
        return fail(error, -ENOMEM, "out of memory");
    }
    *self = (struct pci_flash2){.words = {.driver.ops = &ops,
                                          .commands = &commands,
                                          .bus = bus,
                                          .window = FLASH2_BAR,
                                          .origin = FLASH2_SRAM_SIZE,
                                          .program_size = WORD_SIZE}};
    int result = find_banks(self, error);
    if (result == 0)
        result = start_queue(self, error);
    if (result == 0)
        result = check_protection(&self->words, request, error);
    if (result < 0) {
        word_flash_close(&self->words.driver);
        return result;
    }
    *driver = &self->words.driver;
    return 0;
}
