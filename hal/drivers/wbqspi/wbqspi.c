#include "hal/drivers/wbqspi/wbqspi.h"

#include "hal/bus/window.h"
#include "hal/drivers/exercise.h"
#include "hal/drivers/wbqspi/registers.h"
#include "hal/drivers/word_flash.h"
#include "hal/error.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#define PROGRAM_TIMEOUT (50 * MILLISECOND)
#define CONFIG_TIMEOUT SECOND
#define ERASE_TIMEOUT (10 * SECOND)
#define ENDURANCE 100000

static uint32_t get(const struct word_flash *self, enum wbqspi_register name)
{
    return mmio_read32(self->bus, WBQSPI_REGISTERS, name);
}

static void set(const struct word_flash *self, enum wbqspi_register name, uint32_t value)
{
    mmio_write32(self->bus, WBQSPI_REGISTERS, name, value);
}

/* ---- Commands ---- */

static int wait_until_idle(const struct word_flash *self, uint64_t timeout)
{
    struct mmio_wait wait = mmio_wait_start(self->bus, timeout);
    do {
        const uint32_t ereg = get(self, WBQSPI_EREG);
        if (ereg & EREG_ALWAYS_ZERO)
            return -ENODEV;
        if (!(ereg & EREG_BUSY))
            return 0;
    } while (mmio_wait_more(&wait));
    return -ETIMEDOUT;
}

/* A read-only build of the core acknowledges the write, and stays locked. */
static int unlock(const struct word_flash *self)
{
    set(self, WBQSPI_EREG, EREG_WRITABLE);
    return get(self, WBQSPI_EREG) & EREG_WRITABLE ? 0 : -EROFS;
}

static void lock(const struct word_flash *self)
{
    set(self, WBQSPI_EREG, 0);
}

/* An operation that timed out, or whose process was killed, has left the core unlocked. */
static int settle(struct word_flash *self, uint32_t address)
{
    (void)address;
    const int result = wait_until_idle(self, ERASE_TIMEOUT);
    if (result == 0 && (get(self, WBQSPI_EREG) & EREG_WRITABLE))
        lock(self);
    return result;
}

/* Error bits stay set, so only a new one counts. After the first failure the read-back alone tells. */
static int conclude(const struct word_flash *self, uint32_t status_before, uint32_t error_bit)
{
    lock(self);
    return get(self, WBQSPI_STATUS) & ~status_before & error_bit ? -EIO : 0;
}

/* Each store is a bus cycle of its own, and so a whole program operation of the chip. */
static int program(struct word_flash *self, uint32_t address, const uint8_t *bytes, uint32_t length)
{
    const uint32_t status = get(self, WBQSPI_STATUS);
    int result = unlock(self);
    for (uint32_t done = 0; done < length && result == 0; done += WORD_SIZE) {
        const uint32_t word = word_flash_pack(self, bytes + done);
        if (word == ERASED_WORD)
            continue;
        mmio_write32(self->bus, WBQSPI_DATA, address + done, word);
        result = wait_until_idle(self, PROGRAM_TIMEOUT);
    }
    return result < 0 ? result : conclude(self, status, WBQSPI_STATUS_PROGRAM_ERROR);
}

static int erase(struct word_flash *self, uint32_t address)
{
    const uint32_t status = get(self, WBQSPI_STATUS);
    int result = unlock(self);
    if (result < 0)
        return result;
    set(self, WBQSPI_EREG, EREG_ERASE | EREG_WRITABLE | address / WBQSPI_SECTOR_SIZE << EREG_SECTOR_SHIFT);
    result = wait_until_idle(self, ERASE_TIMEOUT);
    return result < 0 ? result : conclude(self, status, WBQSPI_STATUS_ERASE_ERROR);
}

static int inquire(struct word_flash *self, uint32_t address)
{
    (void)address;
    const uint32_t status = get(self, WBQSPI_STATUS);
    if (get(self, WBQSPI_ID) != S25FL032P_ID)
        return -ENODEV;
    return (status & WBQSPI_STATUS_PROTECTION) != 0;
}

/* The core writes the status that it last read along with the config, and turns to quad on reading it. */
static int enable_quad(const struct word_flash *self)
{
    (void)get(self, WBQSPI_STATUS);
    const uint32_t config = get(self, WBQSPI_CONFIG);
    if (config & WBQSPI_CONFIG_QUAD)
        return 0;
    set(self, WBQSPI_CONFIG, config | WBQSPI_CONFIG_QUAD);
    const int result = wait_until_idle(self, CONFIG_TIMEOUT);
    if (result < 0)
        return result;
    return get(self, WBQSPI_CONFIG) & WBQSPI_CONFIG_QUAD ? 0 : -EROFS;
}

/* ---- Bring-up ---- */

static int describe(struct driver *driver, const struct describer *describer)
{
    struct word_flash *self = (struct word_flash *)driver;
    const int result = settle(self, 0);
    if (result < 0)
        return result;
    describe_text(describer, "controller", "Wishbone Quad SPI");
    describe_text(describer, "chip", "S25FL032P");
    describe_text(describer, "chip_id", "0x%08" PRIx32, get(self, WBQSPI_ID));
    describe_text(describer, "status_register", "0x%02" PRIx32, get(self, WBQSPI_STATUS));
    describe_text(describer, "config_register", "0x%02" PRIx32, get(self, WBQSPI_CONFIG));
    describe_number(describer, "data_lines", get(self, WBQSPI_EREG) & EREG_QUAD ? 4 : 1);
    describe_text(describer, "byte_order", "%s", self->big_endian ? "big" : "little");
    return 0;
}

/* The bits in `mask` must read as `expected`. */
static int try_register(struct exercise *exercise, enum wbqspi_register name, uint32_t mask,
                        uint32_t expected)
{
    const uint32_t value = get((struct word_flash *)exercise->flash, name);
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
    const int result = unlock(self);
    lock(self);
    return result == 0 && (get(self, WBQSPI_EREG) & EREG_WRITABLE) ? -ECOMM : result;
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
        {"read", exercise_read},
        {"sector erase again", exercise_erase},
        {NULL, NULL},
    };
    struct word_flash *self = (struct word_flash *)driver;
    const int result = settle(self, 0);
    return result < 0 ? result : exercise_run(driver, test, &self->bus->clock, steps);
}

/* ---- Opening ---- */

int wbqspi_parse_settings(const struct settings *given, struct wbqspi_settings *settings,
                          struct tephra_error *error)
{
    unsigned order = 0;
    const int result = settings_choice(given, "order", "big,little", &order, error);
    *settings = (struct wbqspi_settings){.big_endian = order == 0};
    return result < 0 ? result : settings_flag(given, "quad", &settings->quad, error);
}

static int identify(struct word_flash *self, struct tephra_error *error)
{
    if (self->bus->window_size[WBQSPI_DATA] < WBQSPI_DATA_SIZE ||
        self->bus->window_size[WBQSPI_REGISTERS] < WBQSPI_REGISTERS_SIZE)
        return fail(error, -EINVAL, "the core needs a window of 4 MiB for data and 16 bytes for registers");

    const int result = wait_until_idle(self, ERASE_TIMEOUT);
    if (result == -ETIMEDOUT)
        return fail(error, result, "stuck: the core stays busy; check that the chip is fitted, or reset it");
    if (result < 0)
        return fail(error, result, "missing: no core answers at its registers; is the FPGA configured?");

    const uint32_t id = get(self, WBQSPI_ID);
    if (id != S25FL032P_ID)
        return fail(error, -ENODEV, "the chip's ID is 0x%08" PRIx32 ", not the S25FL032P's 0x%08" PRIx32, id,
                    S25FL032P_ID);
    return 0;
}

static int prepare_to_write(const struct word_flash *self, bool quad, struct tephra_error *error)
{
    const uint32_t status = get(self, WBQSPI_STATUS);
    if (status & WBQSPI_STATUS_PROTECTION)
        return fail(error, -EROFS,
                    "locked: block protection is on (status 0x%02" PRIx32
                    "); clear it with a programmer, or mount read-only",
                    status);
    if (unlock(self) < 0)
        return fail(error, -EROFS, "locked: this core was built read-only; mount it read-only");
    lock(self);

    const int result = quad ? enable_quad(self) : 0;
    return result < 0 ? fail(error, result, "cannot turn quad mode on: %s", flash_strerror(result)) : 0;
}

int wbqspi_open(struct mmio *bus, const struct driver_request *request, struct driver **driver,
                struct tephra_error *error)
{
    static const struct driver_ops ops = {
        .close = word_flash_close, .describe = describe, .selftest = selftest};
    static const struct word_flash_commands commands = {
        .settle = settle, .program = program, .erase = erase, .inquire = inquire};

    struct word_flash *self = malloc(sizeof *self);
    if (!self) {
        bus->ops->close(bus);
        return fail(error, -ENOMEM, "out of memory");
    }
    *self = (struct word_flash){.driver.ops = &ops, .commands = &commands, .bus = bus, .window = WBQSPI_DATA};
    word_flash_init(self, WBQSPI_SECTOR_SIZE, WBQSPI_SECTORS, ENDURANCE);

    struct wbqspi_settings settings;
    int result = wbqspi_parse_settings(&request->settings, &settings, error);
    self->big_endian = settings.big_endian;
    if (result == 0)
        result = identify(self, error);
    if (result == 0 && !request->read_only)
        result = prepare_to_write(self, settings.quad, error);
    if (result < 0) {
        word_flash_close(&self->driver);
        return result;
    }
    *driver = &self->driver;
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
