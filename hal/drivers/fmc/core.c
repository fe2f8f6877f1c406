/* The core has no status word. It runs commands in order, so the answer to a Get Counter queued behind a
 * command is that command's completion, and the counters say how it went. */
#include "hal/drivers/fmc/core.h"

#include "hal/error.h"

#include <endian.h>
#include <errno.h>
#include <string.h>

/* The bridge's registers, all in window 0. */
enum {
    REG_ID = 0x00,
    REG_CHIP_ENABLES = 0x04,
    REG_ARGUMENT = 0x08,
    REG_COMMAND = 0x0C, /* A write queues it, with the argument. */
    REG_STATUS = 0x10,
    REG_WORD = 0x14,
    REG_RESET = 0x18,
    BUFFER = 0x4000,
};
enum { STATUS_FULL = 1, STATUS_WORD_VALID = 2, STATUS_ERROR = 4 }; /* Writing 1 clears the last two. */

#define BRIDGE_ID UINT32_C(0x54464D31)
#define SAMSUNG_K9_ATTRIBUTES UINT32_C(0x589551D3)

/* A command word. The length counts words with MOVES_WORDS, and otherwise code blocks less one. */
enum { HAS_ARGUMENT = 1, MOVES_WORDS = 2, FUNCTION_SHIFT = 2, LENGTH_SHIFT = 4, PARAMETER_SHIFT = 10 };
enum {
    ONE_WORD_QUERY = HAS_ARGUMENT | MOVES_WORDS | 1 << LENGTH_SHIFT,
    GET_FLASH_ATTRIBUTES = ONE_WORD_QUERY | 0 << FUNCTION_SHIFT,
    GET_FMC_ATTRIBUTES = ONE_WORD_QUERY | 1 << FUNCTION_SHIFT,
    GET_COUNTER = ONE_WORD_QUERY | 2 << FUNCTION_SHIFT,
    ERASE_BLOCK = MOVES_WORDS | 3 << FUNCTION_SHIFT,
    GET_BLOCKS = HAS_ARGUMENT | 0 << FUNCTION_SHIFT,
    SET_PAGE = HAS_ARGUMENT | 2 << FUNCTION_SHIFT | (FMC_CODE_BLOCKS - 1) << LENGTH_SHIFT,
    MOVE_PAGE = HAS_ARGUMENT | 3 << FUNCTION_SHIFT,
};

#define ANSWER_TIMEOUT (100 * MILLISECOND)
#define LONGEST_COMMAND (3 * MILLISECOND)
#define CODE_BLOCK_TIME UINT64_C(3300) /* Nanoseconds, at 40 MB/s. */

static uint32_t get(const struct fmc_core *core, uint32_t offset)
{
    return mmio_read32(core->bus, 0, offset);
}

static void put(const struct fmc_core *core, uint32_t offset, uint32_t value)
{
    mmio_write32(core->bus, 0, offset, value);
}

/* Returns STATUS once the bits of `mask` are as `wanted`. */
static int await_status(const struct fmc_core *core, uint32_t mask, uint32_t wanted)
{
    struct mmio_wait wait = mmio_wait_start(core->bus, ANSWER_TIMEOUT);
    do {
        const uint32_t status = get(core, REG_STATUS);
        if (status == UINT32_MAX)
            return -ENODEV;
        if ((status & mask) == wanted)
            return (int)(status & (STATUS_WORD_VALID | STATUS_ERROR));
    } while (mmio_wait_more(&wait));
    return -ETIMEDOUT;
}

static int queue(const struct fmc_core *core, uint32_t command, uint32_t argument)
{
    const int status = await_status(core, STATUS_FULL, 0);
    if (status < 0)
        return status;
    put(core, REG_ARGUMENT, argument);
    put(core, REG_COMMAND, command);
    return 0;
}

/* Returns 1 if the core has signalled an error since STATUS was cleared, else 0. */
static int await_word(const struct fmc_core *core, uint32_t *word)
{
    const int status = await_status(core, STATUS_WORD_VALID, STATUS_WORD_VALID);
    if (status < 0)
        return status;
    *word = get(core, REG_WORD);
    return (status & STATUS_ERROR) != 0;
}

static int query(const struct fmc_core *core, uint32_t command, uint32_t *word)
{
    put(core, REG_STATUS, STATUS_WORD_VALID | STATUS_ERROR);
    int result = queue(core, command, 0);
    if (result == 0)
        result = await_word(core, word);
    return result > 0 ? -ECOMM : result;
}

static uint32_t counter_command(enum fmc_counter counter)
{
    return (uint32_t)counter << PARAMETER_SHIFT | GET_COUNTER;
}

/* ---- Probing ---- */

static int check_bridge(const struct fmc_core *core, struct tephra_error *error)
{
    if (core->bus->window_size[0] < BUFFER + FMC_RAW_PAGE_SIZE)
        return fail(error, -ENODEV, "the window is too small to be the FMC's bridge");
    const uint32_t id = get(core, REG_ID);
    if (id == UINT32_MAX)
        return fail(error, -ENODEV, "nothing answers in the window; is the board in and its FPGA loaded?");
    if (id != BRIDGE_ID)
        return fail(error, -ENODEV, "not the FMC's bridge: its ID is %#010x, not %#010x", id, BRIDGE_ID);
    return 0;
}

static int check_flash(struct fmc_core *core, struct tephra_error *error)
{
    uint32_t attributes = 0;
    int result = query(core, GET_FLASH_ATTRIBUTES, &attributes);
    if (result == 0)
        result = query(core, counter_command(FMC_DEVICE_ERRORS), &core->device_errors);
    if (result == 0)
        result = query(core, counter_command(FMC_ARBITRATION_TIMEOUTS), &core->arbitration_timeouts);
    if (result < 0)
        return fail(error, result, "the bridge is there, but the FMC does not answer: %s",
                    flash_strerror(result));
    if (attributes == 0 || attributes == UINT32_MAX)
        return fail(error, -ENODEV, "the FMC answers, but its flash is missing");
    if (attributes != SAMSUNG_K9_ATTRIBUTES)
        return fail(error, -ENODEV, "unknown flash: its attributes are %#010x, not %#010x", attributes,
                    SAMSUNG_K9_ATTRIBUTES);
    return 0;
}

int fmc_core_probe(struct fmc_core *core, struct tephra_error *error)
{
    core->ready = false;
    core->buffered_blocks = 0;
    int result = check_bridge(core, error);
    if (result < 0)
        return result;

    /* A process that was killed may have left a command running. */
    clock_sleep(&core->bus->clock, LONGEST_COMMAND);
    put(core, REG_RESET, 1);
    const uint32_t chip_enables = get(core, REG_CHIP_ENABLES);
    if (chip_enables != 1 && chip_enables != 2 && chip_enables != 4)
        return fail(error, -ENODEV, "the bridge reports %u chip enables, not 1, 2 or 4", chip_enables);
    core->chip_enables = chip_enables;

    result = check_flash(core, error);
    core->ready = result == 0;
    return result;
}

static int make_ready(struct fmc_core *core)
{
    return core->ready ? 0 : fmc_core_probe(core, NULL);
}

/* After a command whose end was not seen, the reset keeps it from running later. If the probe fails, the next
 * call tries again. */
static int recover(struct fmc_core *core, int result)
{
    if (result < 0)
        (void)fmc_core_probe(core, NULL);
    return result;
}

/* ---- Queries ---- */

static int ask(struct fmc_core *core, uint32_t command, uint32_t *word)
{
    const int result = make_ready(core);
    return result < 0 ? result : recover(core, query(core, command, word));
}

int fmc_core_flash_attributes(struct fmc_core *core, uint32_t *attributes)
{
    return ask(core, GET_FLASH_ATTRIBUTES, attributes);
}

int fmc_core_fmc_attributes(struct fmc_core *core, uint32_t *attributes)
{
    return ask(core, GET_FMC_ATTRIBUTES, attributes);
}

int fmc_core_counters(struct fmc_core *core, uint32_t values[FMC_COUNTERS])
{
    int result = 0;
    for (enum fmc_counter counter = FMC_READS; counter < FMC_COUNTERS && result == 0; counter++)
        result = ask(core, counter_command(counter), &values[counter]);
    return result;
}

/* ---- Commands to the flash ---- */

struct outcome {
    bool error_seen;
    uint32_t device_errors, arbitration_timeouts;
};

static int await_outcome(const struct fmc_core *core, uint32_t code_blocks, struct outcome *outcome)
{
    int result = queue(core, counter_command(FMC_DEVICE_ERRORS), 0);
    if (result < 0)
        return result;
    clock_sleep(&core->bus->clock, code_blocks * CODE_BLOCK_TIME);
    result = await_word(core, &outcome->device_errors);
    if (result < 0)
        return result;
    outcome->error_seen = result;
    return query(core, counter_command(FMC_ARBITRATION_TIMEOUTS), &outcome->arbitration_timeouts);
}

/* Runs a command that moves `code_blocks` over the core's bus. -EIO: the flash failed it. */
static int run(struct fmc_core *core, uint32_t command, uint32_t argument, uint32_t code_blocks)
{
    struct outcome outcome;

    core->buffered_blocks = 0;
    put(core, REG_STATUS, STATUS_WORD_VALID | STATUS_ERROR);
    int result = queue(core, command, argument);
    if (result == 0)
        result = await_outcome(core, code_blocks, &outcome);
    if (result < 0)
        return recover(core, result);

    const bool dropped = outcome.arbitration_timeouts != core->arbitration_timeouts;
    const bool failed = outcome.error_seen || outcome.device_errors != core->device_errors;
    core->arbitration_timeouts = outcome.arbitration_timeouts;
    core->device_errors = outcome.device_errors;
    if (dropped)
        return -ECOMM;
    return failed ? -EIO : 0;
}

int fmc_core_get_blocks(struct fmc_core *core, fmc_address page, uint32_t count)
{
    int result = make_ready(core);
    if (result == 0)
        result = run(core, page << PARAMETER_SHIFT | (count - 1) << LENGTH_SHIFT | GET_BLOCKS, 0, count);
    if (result < 0)
        return result == -EIO ? -ECOMM
                              : result; /* NAND has no way to fail a read, so no block is to blame. */
    core->buffered_page = page;
    core->buffered_blocks = count;
    return 0;
}

int fmc_core_copy_blocks(struct fmc_core *core, uint32_t first, uint32_t count, uint8_t *bytes)
{
    for (uint32_t at = 0; at < count * FMC_CODE_BLOCK_SIZE; at += sizeof(uint32_t)) {
        const uint32_t word = htole32(get(core, BUFFER + first * FMC_CODE_BLOCK_SIZE + at));
        memcpy(bytes + at, &word, sizeof word);
    }
    /* A board pulled out meanwhile reads as ones, which would pass for erased flash. */
    if (get(core, REG_ID) == BRIDGE_ID)
        return 0;
    return recover(core, -ENODEV);
}

int fmc_core_set_page(struct fmc_core *core, fmc_address page, const uint8_t raw[FMC_RAW_PAGE_SIZE])
{
    const int result = make_ready(core);
    if (result < 0)
        return result;
    for (uint32_t at = 0; at < FMC_RAW_PAGE_SIZE; at += sizeof(uint32_t)) {
        uint32_t word;
        memcpy(&word, raw + at, sizeof word);
        put(core, BUFFER + at, le32toh(word));
    }
    return run(core, page << PARAMETER_SHIFT | SET_PAGE, 0, FMC_CODE_BLOCKS);
}

int fmc_core_erase(struct fmc_core *core, uint32_t block)
{
    const int result = make_ready(core);
    return result < 0 ? result : run(core, fmc_address_of(block, 0) << PARAMETER_SHIFT | ERASE_BLOCK, 0, 0);
}

int fmc_core_move_page(struct fmc_core *core, fmc_address from, fmc_address to)
{
    const int result = make_ready(core);
    return result < 0 ? result : run(core, from << PARAMETER_SHIFT | MOVE_PAGE, to, 0);
}
