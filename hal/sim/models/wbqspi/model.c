#include "hal/sim/models/wbqspi/model.h"

#include "hal/drivers/wbqspi/registers.h"
#include "hal/drivers/wbqspi/wbqspi.h"
#include "hal/error.h"
#include "hal/sim/emulator/array.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

/* Times on the 50 MHz wire, in nanoseconds. Every load is a bus cycle of its own. */
enum { REGISTER_ACCESS = 40, SERIAL_WORD = 72 * 20, QUAD_WORD = 20 * 20 };
enum { SERIAL_NEXT_WORD = 32 * 20, QUAD_NEXT_WORD = 8 * 20 }; /* Within a cycle, it needs no command. */
#define REGISTER_WRITE_TIME (50 * MILLISECOND)

struct model {
    struct card card;
    struct chip *chip;
    struct wbqspi_board board;
    bool writable, dirty;
    uint32_t erased_sector;
    bool has_read_status;
    bool busy;
    bool is_programming;
    uint64_t busy_until;

    struct { /* The stores of a bus cycle that is still open. */
        uint32_t address, length;
        uint8_t bytes[WBQSPI_PAGE_SIZE];
        uint64_t ends;
    } cycle;
};

static void start_operation(struct model *self, uint64_t duration)
{
    self->busy = true;
    self->is_programming = false;
    self->busy_until = chip_now(self->chip) + duration;
}

/* A failure of the host's file does not show in the board. The device reports it, above the driver. */
static void record_outcome(struct model *self, int result, uint8_t error_bit)
{
    if (result == -EIO)
        self->board.status |= error_bit;
}

/* The protection bits cover the top 1, 2, 4 ... 64 sectors. */
static bool is_protected(const struct model *self, uint32_t sector)
{
    const unsigned level = (self->board.status & WBQSPI_STATUS_PROTECTION) >> 2;
    return level != 0 && sector >= WBQSPI_SECTORS - (1u << (level - 1));
}

static unsigned shift_of_byte(const struct model *self, unsigned index)
{
    return 8 * (self->board.big_endian ? 3 - index : index);
}

static uint32_t load_data(struct model *self, uint32_t address)
{
    uint8_t bytes[4];
    const int result = chip_read_bytes(self->chip, address / WBQSPI_SECTOR_SIZE, address % WBQSPI_SECTOR_SIZE,
                                       bytes, sizeof bytes);
    if (result < 0)
        return UINT32_MAX;
    uint32_t word = 0;
    for (unsigned i = 0; i < sizeof bytes; i++)
        word |= (uint32_t)bytes[i] << shift_of_byte(self, i);
    return word;
}

/* The program began when the cycle ended, which may have been before this access. */
static void end_cycle(struct model *self)
{
    const uint32_t sector = self->cycle.address / WBQSPI_SECTOR_SIZE, length = self->cycle.length;
    self->cycle.length = 0;
    if (length == 0 || is_protected(self, sector))
        return;
    record_outcome(self,
                   chip_program_bytes(self->chip, sector, self->cycle.address % WBQSPI_SECTOR_SIZE,
                                      self->cycle.bytes, length),
                   WBQSPI_STATUS_PROGRAM_ERROR);
    self->dirty |= sector == self->erased_sector;
    self->busy = self->is_programming = true;
    self->busy_until = MIN(self->cycle.ends, chip_now(self->chip)) + chip_spec(self->chip)->timings.program;
}

static bool continues_cycle(const struct model *self, uint64_t address)
{
    return self->cycle.length > 0 && chip_now(self->chip) < self->cycle.ends &&
           address == self->cycle.address + self->cycle.length && address % WBQSPI_PAGE_SIZE != 0;
}

static void store_data(struct model *self, uint32_t address, uint32_t word)
{
    if (!self->writable) {
        chip_violation(self->chip, "wbqspi: a store at 0x%" PRIx32 " while the core is locked", address);
        return;
    }
    if (self->cycle.length == 0)
        self->cycle.address = address;
    for (unsigned i = 0; i < sizeof word; i++)
        self->cycle.bytes[self->cycle.length++] = (uint8_t)(word >> shift_of_byte(self, i));
    self->cycle.ends = chip_now(self->chip) + self->board.cycle_hold;
    if (self->board.cycle_hold == 0)
        end_cycle(self);
}

static void erase_sector(struct model *self, uint32_t command)
{
    self->erased_sector = (command & EREG_SECTOR) >> EREG_SECTOR_SHIFT;
    self->dirty = false;
    if (is_protected(self, self->erased_sector))
        return;
    record_outcome(self, chip_erase(self->chip, self->erased_sector), WBQSPI_STATUS_ERASE_ERROR);
    start_operation(self, chip_spec(self->chip)->timings.erase);
}

static void write_ereg(struct model *self, uint32_t value)
{
    const bool was_writable = self->writable;
    self->writable = (value & EREG_WRITABLE) && !self->board.read_only_build;
    if (!(value & EREG_ERASE))
        return;
    if (!was_writable)
        chip_violation(self->chip, "wbqspi: an erase while the core is locked");
    else if (value & (EREG_QUAD | EREG_ALWAYS_ZERO))
        chip_violation(self->chip, "wbqspi: the erase command 0x%08" PRIx32 " has no word address", value);
    else
        erase_sector(self, value);
}

static void write_config(struct model *self, uint32_t value)
{
    if (!self->has_read_status) {
        chip_violation(self->chip, "wbqspi: a config write before any status read clears the status");
    } else if ((value ^ self->board.config) & ~WBQSPI_CONFIG_QUAD) {
        chip_violation(self->chip, "wbqspi: the config write 0x%" PRIx32 " changes more than QUAD", value);
    } else if (!self->board.read_only_build) {
        self->board.config = (uint8_t)value;
        self->board.quad_mode = value & WBQSPI_CONFIG_QUAD;
        start_operation(self, REGISTER_WRITE_TIME);
    }
}

/* The command that would clear the error bits never reaches the chip. */
static void write_status(struct model *self, uint32_t value)
{
    if (self->board.read_only_build)
        return;
    self->board.status =
        (uint8_t)((self->board.status & ~WBQSPI_STATUS_PROTECTION) | (value & WBQSPI_STATUS_PROTECTION));
    start_operation(self, REGISTER_WRITE_TIME);
}

static uint32_t read_register(struct model *self, uint64_t offset)
{
    switch (offset) {
    case WBQSPI_EREG:
        return (self->busy ? EREG_BUSY | EREG_WIRE_BUSY : 0) | (self->dirty ? EREG_DIRTY : 0) |
               (self->writable ? EREG_WRITABLE : 0) | (self->board.quad_mode ? EREG_QUAD : 0) |
               self->erased_sector << EREG_SECTOR_SHIFT;
    case WBQSPI_CONFIG:
        self->board.quad_mode = self->board.config & WBQSPI_CONFIG_QUAD;
        return self->board.config;
    case WBQSPI_STATUS:
        self->has_read_status = true;
        return self->board.status | (self->busy ? WBQSPI_STATUS_BUSY : 0);
    default:
        return self->board.id;
    }
}

static uint64_t time_of_word(const struct model *self, bool is_next)
{
    if (self->board.quad_mode)
        return is_next ? QUAD_NEXT_WORD : QUAD_WORD;
    return is_next ? SERIAL_NEXT_WORD : SERIAL_WORD;
}

/* Returns whether the bridge still has the store when the program is over. */
static bool stall(struct model *self)
{
    if (self->board.early_store == WBQSPI_TIMES_OUT || self->board.stuck)
        return false;
    const uint64_t left = self->busy_until - chip_now(self->chip);
    self->board.stalled += left;
    chip_advance(self->chip, left);
    self->busy = false;
    return true;
}

/* Spends the time of an access, and says whether the core takes it. */
static bool admit(struct model *self, unsigned window, uint64_t offset, unsigned width, bool is_write)
{
    const bool is_store = is_write && window == WBQSPI_DATA;
    const bool is_next = is_store && continues_cycle(self, offset);
    if (!is_next)
        end_cycle(self);
    chip_advance(self->chip, window == WBQSPI_DATA ? time_of_word(self, is_next) : REGISTER_ACCESS);
    if (self->board.unplugged || !chip_has_power(self->chip))
        return false;
    self->busy = self->busy && (self->board.stuck || chip_now(self->chip) < self->busy_until);
    if (is_store && self->busy && self->is_programming && self->board.early_store != WBQSPI_FORBIDS &&
        !stall(self))
        return false;

    const bool is_poll =
        !is_write && window == WBQSPI_REGISTERS && (offset == WBQSPI_EREG || offset == WBQSPI_STATUS);
    const char *fault = NULL;
    if (width != 4 || offset % 4 != 0)
        fault = "is not one aligned 32-bit word";
    else if (window >= MMIO_WINDOWS || offset >= self->card.window_size[window])
        fault = "is out of range";
    else if (self->busy && !is_poll)
        fault = "comes while the chip is busy";
    if (fault)
        chip_violation(self->chip, "wbqspi: the %s at 0x%" PRIx64 " of window %u %s",
                       is_write ? "store" : "load", offset, window, fault);
    return !fault;
}

static uint64_t model_read(struct card *card, unsigned window, uint64_t offset, unsigned width)
{
    struct model *self = (struct model *)card;
    if (!admit(self, window, offset, width, false))
        return UINT64_MAX;
    return window == WBQSPI_DATA ? load_data(self, (uint32_t)offset) : read_register(self, offset);
}

static void model_write(struct card *card, unsigned window, uint64_t offset, unsigned width, uint64_t value)
{
    struct model *self = (struct model *)card;
    if (!admit(self, window, offset, width, true))
        return;
    if (window == WBQSPI_DATA)
        store_data(self, (uint32_t)offset, (uint32_t)value);
    else if (offset == WBQSPI_EREG)
        write_ereg(self, (uint32_t)value);
    else if (offset == WBQSPI_CONFIG)
        write_config(self, (uint32_t)value);
    else if (offset == WBQSPI_STATUS)
        write_status(self, (uint32_t)value);
    else
        chip_violation(self->chip, "wbqspi: a store to the ID register");
}

static void model_destroy(struct card *card)
{
    end_cycle((struct model *)card);
    free(card);
}

int wbqspi_model_create(struct chip *chip, struct card **card)
{
    static const struct card_ops ops = {.read = model_read, .write = model_write, .destroy = model_destroy};
    struct model *self = malloc(sizeof *self);
    if (!self)
        return -ENOMEM;
    *self = (struct model){
        .card =
            {.ops = &ops,
             .clock = chip_clock(chip),
             .window_size = {[WBQSPI_DATA] = WBQSPI_DATA_SIZE, [WBQSPI_REGISTERS] = WBQSPI_REGISTERS_SIZE}},
        .chip = chip,
        .board = {.id = S25FL032P_ID, .big_endian = true},
        .dirty = true,
    };
    *card = &self->card;
    return 0;
}

struct wbqspi_board *wbqspi_model_board(struct card *card)
{
    return &((struct model *)card)->board;
}

/* The board is built with the byte order and the bridge that the driver is told of. */
static int simulate(struct chip *chip, struct driver_request *request, struct driver **driver,
                    struct tephra_error *error)
{
    struct wbqspi_settings settings;
    const int result = wbqspi_parse_settings(&request->settings, &settings, error);
    if (result < 0)
        return result;
    if (chip_spec(chip)->geometry.block_count != WBQSPI_SECTORS)
        return fail(error, -EINVAL, "an S25FL032P has 64 blocks; open this chip without sim:");
    struct card *card;
    struct mmio *bus;
    if (wbqspi_model_create(chip, &card) < 0 || card_bus_open(card, &bus) < 0)
        return fail(error, -ENOMEM, "out of memory");
    struct wbqspi_board *board = wbqspi_model_board(card);
    board->big_endian = settings.big_endian;
    board->cycle_hold = settings.burst ? WBQSPI_BURSTING_HOLD : 0;
    return wbqspi_open(bus, request, driver, error);
}

const struct driver_simulation wbqspi_simulation = {
    .presets = "nor-4m", .settings = WBQSPI_SETTINGS, .open = simulate};
