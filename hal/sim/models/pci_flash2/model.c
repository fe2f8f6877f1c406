#include "hal/sim/models/pci_flash2/model.h"

#include "hal/drivers/pci_flash2/pci_flash2.h"
#include "hal/error.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/models/pci_flash2/amd_chip.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#define PROTECTED_PROGRAM_TIME (2 * MICROSECOND)
#define PROTECTED_ERASE_TIME (100 * MICROSECOND)
#define STORE_TIME 240 /* Posted, so eight clocks of PCI. A load waits for the chips: see the preset. */
#define SLOW_WORD_EVERY 16
#define SECTORS_PER_BANK (FLASH2_BANK_SIZE / FLASH2_SECTOR_SIZE)
#define NO_ADDRESS UINT32_MAX
#define CLASS_FLASH_MEMORY 0x050100

struct bank {
    struct amd_chip lanes[FLASH2_LANES];
    bool is_recovered;
};

struct model {
    struct card card;
    struct chip *chip;
    struct pci_flash2_board board;
    struct bank banks[FLASH2_BANKS];
    uint64_t now;                             /* The chips' time. */
    unsigned operations;                      /* Chooses the slow lane, and the one that fails. */
    uint32_t last_read;                       /* The address of the last access, if that was a read. */
    uint32_t borrowed_address, borrowed_word; /* The one word of SRAM that may differ. */
};

static void reject(const struct model *self, const char *access, uint64_t address, const char *reason)
{
    chip_violation(self->chip, "PCI-FLASH2: the %s at 0x%" PRIx64 " is wrong: %s", access, address, reason);
}

static uint8_t lane_of(uint32_t word, unsigned lane)
{
    return (uint8_t)(word >> 8 * lane);
}

static uint32_t within_chip(uint32_t address)
{
    return address % FLASH2_BANK_SIZE / FLASH2_LANES;
}

static bool is_protected(const struct model *self, uint32_t address)
{
    const unsigned groups = self->board.protected_groups[address / FLASH2_BANK_SIZE];
    return groups >> (address % FLASH2_BANK_SIZE / FLASH2_GROUP_SIZE) & 1;
}

/* ---- SRAM. Its contents are a function of the address. ---- */

static uint32_t sram_contents(uint32_t address)
{
    return address * UINT32_C(0x9E3779B1);
}

static uint32_t read_sram(struct model *self, uint32_t address)
{
    self->board.sram_accesses++;
    return address == self->borrowed_address ? self->borrowed_word : sram_contents(address);
}

static void write_sram(struct model *self, uint32_t address, uint32_t word)
{
    self->board.sram_accesses++;
    if (address != self->last_read) {
        reject(self, "write", address, "it destroys a word of the SRAM");
        return;
    }
    self->borrowed_address = word == sram_contents(address) ? NO_ADDRESS : address;
    self->borrowed_word = word;
}

static void demand_sram_back(struct model *self)
{
    if (self->borrowed_address != NO_ADDRESS)
        reject(self, "write", self->borrowed_address, "the word of SRAM was not put back");
    self->borrowed_address = NO_ADDRESS;
}

/* ---- Cells. They change when a command starts; the chips then stay busy for its time. ---- */

/* Returns a bit for each lane that fails. */
static unsigned program_cells(struct model *self, const struct bank *bank, uint32_t address, uint32_t word)
{
    const uint32_t block = address / FLASH2_SECTOR_SIZE, offset = address % FLASH2_SECTOR_SIZE;
    uint8_t stored[FLASH2_LANES], bytes[FLASH2_LANES];
    if (chip_peek(self->chip, block, offset, stored, sizeof stored) < 0)
        return 0;
    unsigned failing = 0;
    for (unsigned lane = 0; lane < FLASH2_LANES; lane++) {
        bytes[lane] = lane_of(word, lane);
        failing |= (bytes[lane] & ~stored[lane] ? 1u : 0u) << lane;
    }
    if (word == UINT32_MAX && !bank->is_recovered)
        return failing;
    if (failing)
        reject(self, "program", address, "it puts a 1 over a 0");
    if (chip_program_bytes(self->chip, block, offset, bytes, sizeof bytes) == -EIO)
        failing |= 1u << self->operations % FLASH2_LANES;
    return failing;
}

static unsigned erase_cells(struct model *self, uint32_t start, uint32_t size)
{
    unsigned failing = 0;
    for (uint32_t address = start; address < start + size; address += FLASH2_SECTOR_SIZE)
        if (!is_protected(self, address) && chip_erase(self->chip, address / FLASH2_SECTOR_SIZE) == -EIO)
            failing = 1u << self->operations % FLASH2_LANES;
    return failing;
}

/* Lanes take from 13/16 of the typical time up to all of it, in an order that changes with each operation. */
static void start_lanes(struct model *self, struct bank *bank, struct amd_operation operation, uint32_t word,
                        uint64_t duration, unsigned failing)
{
    self->operations++;
    for (unsigned lane = 0; lane < FLASH2_LANES; lane++) {
        const unsigned rank = (lane + self->operations / 3) % FLASH2_LANES;
        operation.data = lane_of(word, lane);
        operation.ends = self->now + duration * (16 - rank) / 16;
        operation.ending = (lane + self->operations) % 7 == 0 ? AMD_SUCCEEDS_AT_THE_LIMIT : AMD_SUCCEEDS;
        if (failing >> lane & 1)
            operation.ending = AMD_FAILS;
        bank->lanes[lane].operation = operation;
    }
}

/* Now and then a word needs a second pulse. The mean is the typical time. */
static uint64_t program_time(const struct model *self)
{
    const uint64_t typical = chip_spec(self->chip)->timings.program;
    const bool is_slow = (self->operations * UINT32_C(0x9E3779B1) >> 16) % SLOW_WORD_EVERY == 0;
    return typical - typical / SLOW_WORD_EVERY + (is_slow ? typical : 0);
}

static void start_work(struct model *self, struct bank *bank, enum amd_work work, uint32_t address,
                       uint32_t word)
{
    const struct chip_timings *timings = &chip_spec(self->chip)->timings;
    const struct amd_operation operation = {
        .work = work, .address = within_chip(address), .started = self->now};
    const bool is_ignored = is_protected(self, address);
    if (work == AMD_PROGRAMMING) {
        start_lanes(self, bank, operation, word, is_ignored ? PROTECTED_PROGRAM_TIME : program_time(self),
                    is_ignored ? 0 : program_cells(self, bank, address, word));
        return;
    }
    const uint32_t size = work == AMD_ERASING_CHIP ? FLASH2_BANK_SIZE : FLASH2_SECTOR_SIZE;
    const uint64_t duration = is_ignored && work == AMD_ERASING_SECTOR
                                  ? PROTECTED_ERASE_TIME
                                  : (uint64_t)timings->erase * (size / FLASH2_SECTOR_SIZE);
    start_lanes(self, bank, operation, UINT32_MAX, duration, erase_cells(self, address / size * size, size));
}

/* ---- Flash ---- */

static void write_flash(struct model *self, uint32_t address, uint32_t word)
{
    struct bank *bank = &self->banks[address / FLASH2_BANK_SIZE];
    const bool is_command = bank->lanes[0].cycle != AMD_ARMED;
    if (is_command && word == UINT32_MAX)
        bank->is_recovered = false;
    if (is_command && word != ALL_LANES(lane_of(word, 0))) {
        reject(self, "write", address, "a command must be in all four lanes");
        return;
    }
    const char *fault = NULL;
    enum amd_work work = AMD_IDLE;
    for (unsigned lane = 0; lane < FLASH2_LANES; lane++) {
        const char *complaint =
            amd_chip_write(&bank->lanes[lane], self->now, within_chip(address), lane_of(word, lane), &work);
        fault = complaint ? complaint : fault;
    }
    if (fault && (bank->is_recovered || word != UINT32_MAX))
        reject(self, "write", address, fault);
    if (!fault && work != AMD_IDLE)
        start_work(self, bank, work, address, word);
    bank->is_recovered |= bank->lanes[0].in_autoselect;
}

static uint32_t read_autoselect(const struct model *self, const struct bank *bank, uint32_t address)
{
    switch (address % FLASH2_SECTOR_SIZE / FLASH2_LANES) {
    case AMD_MANUFACTURER_AT:
        return ALL_LANES(self->board.manufacturer);
    case AMD_DEVICE_AT:
        return ALL_LANES(AM29F016_DEVICE);
    case AMD_PROTECTION_AT:
        return is_protected(self, address) ? ALL_LANES(AMD_PROTECTED) : 0;
    default:
        if (bank->is_recovered)
            reject(self, "read", address, "the chips are in autoselect");
        return 0;
    }
}

static uint32_t read_flash(struct model *self, uint32_t address)
{
    struct bank *bank = &self->banks[address / FLASH2_BANK_SIZE];
    if (bank->lanes[0].in_autoselect)
        return read_autoselect(self, bank, address);

    uint8_t status[FLASH2_LANES], cells[FLASH2_LANES];
    unsigned busy = 0;
    bool is_elsewhere = false;
    for (unsigned lane = 0; lane < FLASH2_LANES; lane++) {
        const struct amd_chip *chip = &bank->lanes[lane];
        if (amd_chip_read_status(&bank->lanes[lane], self->now, within_chip(address), &status[lane])) {
            busy |= 1u << lane;
            const struct amd_operation *operation =
                chip->operation.work == AMD_IDLE ? &chip->suspended : &chip->operation;
            is_elsewhere = operation->work != AMD_ERASING_CHIP && operation->address != within_chip(address);
        }
    }
    if (is_elsewhere && bank->is_recovered)
        reject(self, "read", address, "the bank is busy with another address");

    const bool needs_cells = busy != (1u << FLASH2_LANES) - 1;
    if (needs_cells && chip_read_bytes(self->chip, address / FLASH2_SECTOR_SIZE, address % FLASH2_SECTOR_SIZE,
                                       cells, sizeof cells) < 0)
        return UINT32_MAX;
    uint32_t word = 0;
    for (unsigned lane = 0; lane < FLASH2_LANES; lane++)
        word |= (uint32_t)(busy >> lane & 1 ? status[lane] : cells[lane]) << 8 * lane;
    return word;
}

/* ---- The bus ---- */

/* Returns the address that an access reaches, or NO_ADDRESS. */
static uint32_t decode(struct model *self, unsigned window, uint64_t offset, unsigned width)
{
    if (!self->board.stuck)
        self->now = chip_now(self->chip);
    if (self->board.unplugged || !chip_has_power(self->chip))
        return NO_ADDRESS;
    if (window != FLASH2_BAR || offset >= self->card.window_size[FLASH2_BAR]) {
        reject(self, "access", offset, "it is not within BAR 2");
        return NO_ADDRESS;
    }
    if (width != FLASH2_LANES || offset % FLASH2_LANES != 0) {
        reject(self, "access", offset, "it is not one aligned 32-bit word");
        return NO_ADDRESS;
    }
    const uint32_t fitted = self->board.banks * FLASH2_BANK_SIZE;
    const uint32_t address = (uint32_t)offset % fitted;
    if (address != self->borrowed_address)
        demand_sram_back(self);
    return offset < fitted || self->board.aliases ? address : NO_ADDRESS;
}

static uint64_t model_read(struct card *card, unsigned window, uint64_t offset, unsigned width)
{
    struct model *self = (struct model *)card;
    chip_advance(self->chip, chip_spec(self->chip)->timings.kibibyte / (1024 / FLASH2_LANES));
    const uint32_t address = decode(self, window, offset, width);
    self->last_read = address;
    if (address == NO_ADDRESS)
        return UINT64_MAX;
    return address < FLASH2_SRAM_SIZE ? read_sram(self, address) : read_flash(self, address);
}

static void model_write(struct card *card, unsigned window, uint64_t offset, unsigned width, uint64_t value)
{
    struct model *self = (struct model *)card;
    chip_advance(self->chip, STORE_TIME);
    const uint32_t address = decode(self, window, offset, width);
    if (address < FLASH2_SRAM_SIZE)
        write_sram(self, address, (uint32_t)value);
    else if (address != NO_ADDRESS)
        write_flash(self, address, (uint32_t)value);
    self->last_read = NO_ADDRESS;
}

static void model_destroy(struct card *card)
{
    demand_sram_back((struct model *)card);
    free(card);
}

int pci_flash2_model_create(struct chip *chip, struct card **card)
{
    static const struct card_ops ops = {.read = model_read, .write = model_write, .destroy = model_destroy};
    const uint32_t block_count = chip_spec(chip)->geometry.block_count;
    if (block_count % SECTORS_PER_BANK != 0)
        return -EINVAL;
    struct model *self = malloc(sizeof *self);
    if (!self)
        return -ENOMEM;
    *self = (struct model){
        .card = {.ops = &ops,
                 .clock = chip_clock(chip),
                 .identity = {.vendor = FLASH2_VENDOR,
                              .device = FLASH2_DEVICE,
                              .class_code = CLASS_FLASH_MEMORY},
                 .window_size = {[FLASH2_BAR] = FLASH2_BANKS * FLASH2_BANK_SIZE}},
        .chip = chip,
        .board = {.banks = block_count / SECTORS_PER_BANK, .manufacturer = AMD_MANUFACTURER},
        .last_read = NO_ADDRESS,
        .borrowed_address = NO_ADDRESS,
    };
    *card = &self->card;
    return 0;
}

struct pci_flash2_board *pci_flash2_model_board(struct card *card)
{
    return &((struct model *)card)->board;
}

void pci_flash2_model_expect_recovery(struct card *card)
{
    for (unsigned bank = 0; bank < FLASH2_BANKS; bank++)
        ((struct model *)card)->banks[bank].is_recovered = false;
}

static int simulate(struct chip *chip, struct driver_request *request, struct driver **driver,
                    struct tephra_error *error)
{
    struct card *card;
    struct mmio *bus;
    const int result = pci_flash2_model_create(chip, &card);
    if (result == -EINVAL)
        return fail(error, result, "a PCI-FLASH2 has whole banks of 32 blocks; open this chip without sim:");
    if (result < 0 || card_bus_open(card, &bus) < 0)
        return fail(error, -ENOMEM, "out of memory");
    return pci_flash2_open(bus, request, driver, error);
}

const struct driver_simulation pci_flash2_simulation = {.presets = "nor-64m", .open = simulate};
