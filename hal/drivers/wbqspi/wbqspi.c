#include "hal/drivers/wbqspi/wbqspi.h"

#include "hal/bus/window.h"
#include "hal/drivers/exercise.h"
#include "hal/drivers/wbqspi/core.h"
#include "hal/error.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#define ENDURANCE 100000

/* ---- Bring-up ---- */

static int describe(struct driver *driver, const struct describer *describer)
{
    struct word_flash *self = (struct word_flash *)driver;
    const int result = word_flash_settle(self, 0);
    if (result < 0)
        return result;
    describe_text(describer, "controller", "Wishbone Quad SPI");
    describe_text(describer, "chip", "S25FL032P");
    describe_text(describer, "chip_id", "0x%08" PRIx32, wbqspi_get(self, WBQSPI_ID));
    describe_text(describer, "status_register", "0x%02" PRIx32, wbqspi_get(self, WBQSPI_STATUS));
    describe_text(describer, "config_register", "0x%02" PRIx32, wbqspi_get(self, WBQSPI_CONFIG));
    describe_number(describer, "data_lines", wbqspi_get(self, WBQSPI_EREG) & EREG_QUAD ? 4 : 1);
    describe_text(describer, "byte_order", "%s", self->big_endian ? "big" : "little");
    return 0;
}

/* The bits in `mask` must read as `expected`. */
static int try_register(struct exercise *exercise, enum wbqspi_register name, uint32_t mask,
                        uint32_t expected)
{
    const uint32_t value = wbqspi_get((struct word_flash *)exercise->flash, name);
    exercise_note(exercise, "0x%02" PRIx32, value);
    return (value & mask) == expected ? 0 : -ECOMM;
}

static int try_id(struct exercise *exercise)
{
    return try_register(exercise, WBQSPI_ID, UINT32_MAX, S25FL032P_ID);
}

static int try_status(struct exercise *exercise)
{
    return try_register(exercise, WBQSPI_STATUS, ~(uint32_t)UINT8_MAX | WBQSPI_STATUS_BUSY, 0);
}

static int try_config(struct exercise *exercise)
{
    return try_register(exercise, WBQSPI_CONFIG, ~(uint32_t)UINT8_MAX, 0);
}

static int try_write_protection(struct exercise *exercise)
{
    const struct word_flash *self = (struct word_flash *)exercise->flash;
    const int result = wbqspi_unlock(self);
    wbqspi_lock(self);
    return result == 0 && (wbqspi_get(self, WBQSPI_EREG) & EREG_WRITABLE) ? -ECOMM : result;
}

/* The program before this has tried the bridge. */
static int try_bursts(struct exercise *exercise)
{
    const struct wbqspi *self = (struct wbqspi *)exercise->flash;
    const bool bursts = self->words.program_size == WBQSPI_PAGE_SIZE && self->stalls == 0;
    exercise_note(exercise, "%s",
                  bursts         ? "the bridge held the cycle"
                  : self->stalls ? "the bus stalled; leave out the burst setting"
                                 : "only the burst setting tries them");
    return bursts ? 0 : -EOPNOTSUPP;
}

static int skip_register_writes(struct exercise *exercise)
{
    exercise_note(exercise, "they govern the whole chip; only the quad setting writes them");
    return -EOPNOTSUPP;
}

static int selftest(struct driver *driver, const struct selftest *test)
{
    static const struct exercise_step steps[] = {
        {"read ID", try_id},
        {"read status", try_status},
        {"read config", try_config},
        {"write status and config", skip_register_writes},
        {"unlock and lock", try_write_protection},
        {"sector erase", exercise_erase},
        {"program", exercise_program},
        {"bursts", try_bursts},
        {"read", exercise_read},
        {"sector erase again", exercise_erase},
        {NULL, NULL},
    };
    struct word_flash *self = (struct word_flash *)driver;
    const int result = word_flash_settle(self, 0);
    return result < 0 ? result : exercise_run(driver, test, &self->bus->clock, steps);
}

/* ---- Opening ---- */

int wbqspi_parse_settings(const struct settings *given, struct wbqspi_settings *settings,
                          struct tephra_error *error)
{
    unsigned order = 0;
    int result = settings_choice(given, "order", "big,little", &order, error);
    *settings = (struct wbqspi_settings){.big_endian = order == 0};
    if (result == 0)
        result = settings_flag(given, "quad", &settings->quad, error);
    return result < 0 ? result : settings_flag(given, "burst", &settings->burst, error);
}

static int identify(struct word_flash *self, struct tephra_error *error)
{
    if (self->bus->window_size[WBQSPI_DATA] < WBQSPI_DATA_SIZE ||
        self->bus->window_size[WBQSPI_REGISTERS] < WBQSPI_REGISTERS_SIZE)
        return fail(error, -EINVAL, "the core needs a window of 4 MiB for data and 16 bytes for registers");

    const int result = wbqspi_wait_until_idle(self, WBQSPI_ERASE_TIMEOUT);
    if (result == -ETIMEDOUT)
        return fail(error, result, "stuck: the core stays busy; check that the chip is fitted, or reset it");
    if (result < 0)
        return fail(error, result, "missing: no core answers at its registers; is the FPGA configured?");

    const uint32_t id = wbqspi_get(self, WBQSPI_ID);
    if (id != S25FL032P_ID)
        return fail(error, -ENODEV, "the chip's ID is 0x%08" PRIx32 ", not the S25FL032P's 0x%08" PRIx32, id,
                    S25FL032P_ID);
    return 0;
}

static int prepare_to_write(const struct word_flash *self, bool quad, struct tephra_error *error)
{
    const uint32_t status = wbqspi_get(self, WBQSPI_STATUS);
    if (status & WBQSPI_STATUS_PROTECTION)
        return fail(error, -EROFS,
                    "locked: block protection is on (status 0x%02" PRIx32
                    "); clear it with a programmer, or mount read-only",
                    status);
    if (wbqspi_unlock(self) < 0)
        return fail(error, -EROFS, "locked: this core was built read-only; mount it read-only");
    wbqspi_lock(self);

    const int result = quad ? wbqspi_enable_quad(self) : 0;
    return result < 0 ? fail(error, result, "cannot turn quad mode on: %s", flash_strerror(result)) : 0;
}

int wbqspi_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
                struct tephra_error *error)
{
    static const struct driver_ops ops = {
        .close = word_flash_close, .describe = describe, .selftest = selftest};
    static const struct word_flash_layout layout = {
        .block_size = WBQSPI_SECTOR_SIZE,
        .block_count = WBQSPI_SECTORS,
        .endurance = ENDURANCE,
        .lane_size = WBQSPI_DATA_SIZE,
        .times = {.program = 40 * MICROSECOND,
                  .erase = MILLISECOND,
                  .program_timeout = WBQSPI_PROGRAM_TIMEOUT,
                  .erase_timeout = WBQSPI_ERASE_TIMEOUT},
    };

    struct wbqspi *self = malloc(sizeof *self);
    if (!self) {
        bus->ops->close(bus);
        return fail(error, -ENOMEM, "out of memory");
    }
    *self = (struct wbqspi){.words = {.driver.ops = &ops,
                                      .commands = &wbqspi_commands,
                                      .bus = bus,
                                      .window = WBQSPI_DATA,
                                      .program_size = WORD_SIZE},
                            .next_size = WORD_SIZE};
    struct word_flash *words = &self->words;

    struct wbqspi_settings settings;
    int result = wbqspi_parse_settings(&request->settings, &settings, error);
    words->big_endian = settings.big_endian;
    if (settings.burst)
        wbqspi_try_bursts(self);
    if (result == 0)
        result = word_flash_init(words, &layout, error);
    if (result == 0)
        result = identify(words, error);
    if (result == 0 && !request->read_only)
        result = prepare_to_write(words, settings.quad, error);
    if (result < 0) {
        word_flash_close(&words->driver);
        return result;
    }
    *driver = &words->driver;
    return 0;
}

static int open_board(struct driver_request *request, struct driver **driver, struct tephra_error *error)
{
    const char *registers = settings_text(&request->settings, "registers");
    if (!registers || !*registers)
        return fail(error, -EINVAL, "say where the core's registers are, as registers=map1 or registers=+4M");
    struct mmio *bus;
    const int result = window_open(request, registers, &bus, error);
    return result < 0 ? result : wbqspi_open(bus, request, driver, error);
}

/* The FPGA's own bitstream usually lies at the start of this flash. */
const struct driver_form wbqspi_form = {
    .prefix = "wbqspi:", .settings = "registers," WBQSPI_SETTINGS, .needs_window = true, .open = open_board};
