#include "hal/drivers/wbqspi/core.h"

#include <errno.h>

#define CONFIG_TIMEOUT SECOND

/* A burst of this size risks a stall of only one program. */
#define TRIAL_SIZE (2 * WORD_SIZE)

/* A burst has stalled if it takes this much longer than its words could on the wire. */
#define STALL (200 * MICROSECOND)
#define SLOWEST_WORD (4 * MICROSECOND)

/* One stall proves little: the process may have lost the CPU. */
#define MOST_STALLS 4

static void set(const struct word_flash *self, enum wbqspi_register name, uint32_t value)
{
    mmio_write32(self->bus, WBQSPI_REGISTERS, name, value);
}

static int status_of(uint32_t ereg)
{
    if (ereg & EREG_ALWAYS_ZERO)
        return -ENODEV;
    return ereg & EREG_BUSY ? WORD_FLASH_BUSY : WORD_FLASH_IDLE;
}

int wbqspi_wait_until_idle(const struct word_flash *self, uint64_t timeout)
{
    struct mmio_wait wait = mmio_wait_start(self->bus, timeout);
    int status;
    while ((status = status_of(wbqspi_get(self, WBQSPI_EREG))) == WORD_FLASH_BUSY)
        if (!mmio_wait_more(&wait))
            return -ETIMEDOUT;
    return status;
}

/* A read-only build of the core acknowledges the write, and stays locked. */
int wbqspi_unlock(const struct word_flash *self)
{
    set(self, WBQSPI_EREG, EREG_WRITABLE);
    return wbqspi_get(self, WBQSPI_EREG) & EREG_WRITABLE ? 0 : -EROFS;
}

void wbqspi_lock(const struct word_flash *self)
{
    set(self, WBQSPI_EREG, 0);
}

/* The core writes the status that it last read along with the config, and turns to quad on reading it. */
int wbqspi_enable_quad(const struct word_flash *self)
{
    (void)wbqspi_get(self, WBQSPI_STATUS);
    const uint32_t config = wbqspi_get(self, WBQSPI_CONFIG);
    if (config & WBQSPI_CONFIG_QUAD)
        return 0;
    set(self, WBQSPI_CONFIG, config | WBQSPI_CONFIG_QUAD);
    const int result = wbqspi_wait_until_idle(self, CONFIG_TIMEOUT);
    if (result < 0)
        return result;
    return wbqspi_get(self, WBQSPI_CONFIG) & WBQSPI_CONFIG_QUAD ? 0 : -EROFS;
}

/* ---- Bursts ---- */

void wbqspi_try_bursts(struct wbqspi *self)
{
    self->words.program_size = self->next_size = TRIAL_SIZE;
}

/* The load of EREG ends the cycle, and waits for stores that were posted. `access` is how long the bridge
 * takes over a store and a load. */
static void send_burst(struct wbqspi *self, uint32_t address, const uint32_t *words, uint32_t count,
                       uint64_t access)
{
    struct mmio *bus = self->words.bus;
    const uint64_t started = clock_now(&bus->clock);
    mmio_write_burst(bus, WBQSPI_DATA, address, words, count);
    (void)wbqspi_get(&self->words, WBQSPI_EREG);
    if (clock_now(&bus->clock) - started > STALL + count * (SLOWEST_WORD + access)) {
        self->next_size = ++self->stalls < MOST_STALLS ? TRIAL_SIZE : WORD_SIZE;
    } else {
        self->next_size = WBQSPI_PAGE_SIZE;
        if (count * WORD_SIZE > WBQSPI_PAGE_SIZE / 2)
            self->stalls = 0;
    }
}

/* ---- For word_flash ---- */

/* An operation that timed out, or whose process was killed, has left the core unlocked. */
static int settle(struct word_flash *words, uint32_t address)
{
    (void)address;
    const uint32_t ereg = wbqspi_get(words, WBQSPI_EREG);
    const int status = status_of(ereg);
    if (status == WORD_FLASH_IDLE && ereg & EREG_WRITABLE)
        wbqspi_lock(words);
    return status;
}

/* Error bits stay set, so only a new one counts. After the first failure the read-back alone tells. */
static void watch_for(struct wbqspi *self, uint32_t error_bit)
{
    self->watched_error = error_bit & ~wbqspi_get(&self->words, WBQSPI_STATUS);
}

static int start_program(struct word_flash *words, uint32_t address, const uint8_t *bytes, uint32_t length)
{
    struct wbqspi *self = (struct wbqspi *)words;
    uint32_t packed[WBQSPI_PAGE_SIZE / WORD_SIZE];
    for (uint32_t done = 0; done < length; done += WORD_SIZE)
        packed[done / WORD_SIZE] = word_flash_pack(words, bytes + done);
    watch_for(self, WBQSPI_STATUS_PROGRAM_ERROR);

    const uint64_t started = clock_now(&words->bus->clock);
    const int result = wbqspi_unlock(words);
    if (result == 0 && length > WORD_SIZE)
        send_burst(self, address, packed, length / WORD_SIZE, clock_now(&words->bus->clock) - started);
    else if (result == 0)
        mmio_write32(words->bus, WBQSPI_DATA, address, word_flash_pack(words, bytes));
    return result;
}

static int start_erase(struct word_flash *words, uint32_t address)
{
    watch_for((struct wbqspi *)words, WBQSPI_STATUS_ERASE_ERROR);
    const int result = wbqspi_unlock(words);
    if (result == 0)
        set(words, WBQSPI_EREG,
            EREG_ERASE | EREG_WRITABLE | address / WBQSPI_SECTOR_SIZE << EREG_SECTOR_SHIFT);
    return result;
}

static int poll_core(struct word_flash *words, uint32_t address)
{
    const struct wbqspi *self = (struct wbqspi *)words;
    const int status = settle(words, address);
    if (status != WORD_FLASH_IDLE)
        return status;
    words->program_size = self->next_size;
    return wbqspi_get(words, WBQSPI_STATUS) & self->watched_error ? -EIO : WORD_FLASH_IDLE;
}

static int inquire(struct word_flash *words, uint32_t address)
{
    (void)address;
    const uint32_t status = wbqspi_get(words, WBQSPI_STATUS);
    if (wbqspi_get(words, WBQSPI_ID) != S25FL032P_ID)
        return -ENODEV;
    return (status & WBQSPI_STATUS_PROTECTION) != 0;
}

/* The core sends the chip only commands of its own choosing, and a suspend is not among them. */
const struct word_flash_commands wbqspi_commands = {.settle = settle,
                                                    .start_program = start_program,
                                                    .start_erase = start_erase,
                                                    .poll = poll_core,
                                                    .inquire = inquire};
