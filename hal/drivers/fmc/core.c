/* The core has no status word. It runs commands in order, so the answer to a Get Counter queued behind a
 * command is that command's completion, and the counters say how it went. Each answer waits its turn for the
 * outbound engine, so the driver asks for none that a bridge of revision 2 can give by itself. */
#include "hal/drivers/fmc/core.h"

#include "hal/error.h"

#include <errno.h>

#define SAMSUNG_K9_ATTRIBUTES UINT32_C(0x589551D3)

/* A command word. The length counts words with MOVES_WORDS, and otherwise code blocks less one. */
enum { HAS_ARGUMENT = 1, MOVES_WORDS = 2, FUNCTION_SHIFT = 2, LENGTH_SHIFT = 4, PARAMETER_SHIFT = 10 };
enum { ONE_WORD_QUERY = HAS_ARGUMENT | MOVES_WORDS | 1 << LENGTH_SHIFT };

#define ANSWER_TIMEOUT (100 * MILLISECOND)
#define CODE_BLOCK_TIME UINT64_C(3300) /* Nanoseconds, at 40 MB/s. */

/* Pausing for a fraction of the delay so far keeps both the polls and the overshoot small. */
#define PAUSE_DIVISOR 16

static const struct {
    uint32_t word;
    uint64_t first_look; /* Somewhat before the flash's typical time. */
} functions[] = {
    [FMC_GET_FLASH_ATTRIBUTES] = {ONE_WORD_QUERY | 0 << FUNCTION_SHIFT, 0},
    [FMC_GET_FMC_ATTRIBUTES] = {ONE_WORD_QUERY | 1 << FUNCTION_SHIFT, 0},
    [FMC_GET_COUNTER] = {ONE_WORD_QUERY | 2 << FUNCTION_SHIFT, 0},
    [FMC_GET_BLOCKS] = {HAS_ARGUMENT | 0 << FUNCTION_SHIFT, 20 * MICROSECOND},
    [FMC_SET_PAGE] = {HAS_ARGUMENT | 2 << FUNCTION_SHIFT, 150 * MICROSECOND},
    [FMC_MOVE_PAGE] = {HAS_ARGUMENT | 3 << FUNCTION_SHIFT, 170 * MICROSECOND},
    [FMC_ERASE_BLOCK] = {MOVES_WORDS | 3 << FUNCTION_SHIFT, MILLISECOND},
};

static const struct clock *clock_of(const struct fmc_core *core)
{
    return &core->port.bridge->bus->clock;
}

/* Whether the bridge shows the end of Get Blocks, and a request that the core has given up. */
static bool bridge_watches(const struct fmc_core *core)
{
    return core->port.bridge->revision >= 2;
}

static struct fmc_command get_counter(enum fmc_counter counter)
{
    return (struct fmc_command){.function = FMC_GET_COUNTER, .parameter = counter};
}

/* ---- Sending ---- */

/* Returns the time before which it is not likely to end. */
static uint64_t queue(const struct fmc_core *core, struct fmc_command command)
{
    const uint32_t code_blocks = command.function == FMC_SET_PAGE ? FMC_CODE_BLOCKS : command.code_blocks;
    const uint32_t length = code_blocks > 0 ? code_blocks - 1 : 0;

    fmc_port_send(core->port,
                  command.parameter << PARAMETER_SHIFT | length << LENGTH_SHIFT |
                      functions[command.function].word,
                  command.destination);
    return clock_now(clock_of(core)) + functions[command.function].first_look + code_blocks * CODE_BLOCK_TIME;
}

/* To an idle core, whose FIFO has room. */
static int send(struct fmc_core *core, struct fmc_command command, enum fmc_stage stage)
{
    fmc_port_clear_status(core->port);
    core->stage = stage;
    core->expected = queue(core, command);
    core->due = stage == FMC_AWAITING_ROOM ? 0 : core->expected;
    return -EINPROGRESS;
}

/* Sends the command, or first asks for what will be needed to judge it. */
static int proceed(struct fmc_core *core)
{
    const enum fmc_function function = core->command.function;

    if (function < FMC_GET_BLOCKS)
        return send(core, core->command, FMC_AWAITING_ANSWER);
    if (function == FMC_GET_BLOCKS && bridge_watches(core)) {
        core->knows_errors = false; /* A read may add to them, and the next block must not take the blame. */
        return send(core, core->command, FMC_AWAITING_DELIVERY);
    }
    if (!core->knows_errors)
        return send(core, get_counter(FMC_DEVICE_ERRORS), FMC_AWAITING_ERRORS_BEFORE);
    if (!core->knows_timeouts && !bridge_watches(core))
        return send(core, get_counter(FMC_ARBITRATION_TIMEOUTS), FMC_AWAITING_TIMEOUTS_BEFORE);
    if (function == FMC_SET_PAGE)
        fmc_port_push_page(core->port);
    return send(core, core->command, FMC_AWAITING_ROOM);
}

/* ---- Ending ---- */

static void forget(struct fmc_core *core)
{
    core->probed = core->knows_errors = core->knows_timeouts = false;
    core->buffered_blocks = 0;
}

/* After a command whose end was not seen, the reset keeps it from running later. */
static int give_up(struct fmc_core *core, int result)
{
    forget(core);
    (void)fmc_port_reset(core->port);
    return result;
}

static int conclude(struct fmc_core *core)
{
    if (core->command.function != FMC_GET_BLOCKS)
        return core->outcome;
    if (core->outcome < 0)
        return -ECOMM; /* NAND has no way to fail a read, so no block is to blame. */
    core->buffered_page = core->command.parameter;
    core->buffered_blocks = core->command.code_blocks;
    return 0;
}

static int take_errors_after(struct fmc_core *core, int status, uint32_t count)
{
    if (status & FMC_ABANDONED)
        core->outcome = -ECOMM;
    else if (status & FMC_ERROR_SEEN || count != core->device_errors)
        core->outcome = -EIO;
    core->device_errors = count;
    return bridge_watches(core)
               ? conclude(core)
               : send(core, get_counter(FMC_ARBITRATION_TIMEOUTS), FMC_AWAITING_TIMEOUTS_AFTER);
}

static int take_word(struct fmc_core *core, int status)
{
    const uint32_t word = fmc_port_word(core->port);

    /* A board pulled out since STATUS was read gives ones, which would pass for a count of errors. */
    if (word == UINT32_MAX && fmc_port_status(core->port) < 0)
        return give_up(core, -ENODEV);
    if (core->stage == FMC_AWAITING_ERRORS_AFTER)
        return take_errors_after(core, status, word);
    if (status & FMC_ERROR_SEEN)
        return give_up(core, -ECOMM);

    switch (core->stage) {
    case FMC_AWAITING_ATTRIBUTES:
        core->flash_attributes = word;
        core->probed = word == SAMSUNG_K9_ATTRIBUTES;
        return core->probed ? proceed(core) : -ENODEV;
    case FMC_AWAITING_ERRORS_BEFORE:
        core->device_errors = word;
        core->knows_errors = true;
        return proceed(core);
    case FMC_AWAITING_TIMEOUTS_BEFORE:
        core->arbitration_timeouts = word;
        core->knows_timeouts = true;
        return proceed(core);
    case FMC_AWAITING_TIMEOUTS_AFTER:
        if (word != core->arbitration_timeouts)
            core->outcome = -ECOMM;
        core->arbitration_timeouts = word;
        return conclude(core);
    default:
        core->answer = word;
        return 0;
    }
}

/* ---- Polling ---- */

/* Returns -EAGAIN if the stage has not ended. */
static int take_status(struct fmc_core *core, int status)
{
    if (status < 0 || status & FMC_DMA_FAILED)
        return give_up(core, status < 0 ? status : -ECOMM);
    if (core->stage == FMC_AWAITING_DELIVERY) {
        core->outcome = status & (FMC_ABANDONED | FMC_ERROR_SEEN) ? -ECOMM : 0;
        return status & (FMC_DELIVERED | FMC_ABANDONED) ? conclude(core) : -EAGAIN;
    }
    if (core->stage != FMC_AWAITING_ROOM)
        return status & FMC_WORD_VALID ? take_word(core, status) : -EAGAIN;
    if (status & FMC_FULL)
        return -EAGAIN;
    /* The host may have been away, so the answer's time-out must not start before its question. */
    const uint64_t asked = queue(core, get_counter(FMC_DEVICE_ERRORS));
    core->stage = FMC_AWAITING_ERRORS_AFTER;
    core->due = core->expected = asked > core->expected ? asked : core->expected;
    return -EINPROGRESS;
}

/* The time is taken before the status, so a process that was not scheduled does not blame the core. */
int fmc_core_poll(struct fmc_core *core)
{
    int result = -EINPROGRESS;

    for (uint64_t now; result == -EINPROGRESS && (now = clock_now(clock_of(core))) >= core->due;) {
        const uint64_t delay = now > core->expected ? now - core->expected : 0;
        result = take_status(core, fmc_port_status(core->port));
        if (result == -EAGAIN && delay >= ANSWER_TIMEOUT)
            return give_up(core, -ETIMEDOUT);
        if (result == -EAGAIN) {
            core->due = clock_now(clock_of(core)) + MICROSECOND + delay / PAUSE_DIVISOR;
            return -EINPROGRESS;
        }
    }
    return result;
}

int fmc_core_start(struct fmc_core *core, struct fmc_command command)
{
    core->command = command;
    core->outcome = 0;
    if (command.function >= FMC_GET_BLOCKS)
        core->buffered_blocks = 0;

    int result = core->probed ? proceed(core) : fmc_port_reset(core->port);
    if (result == 0)
        result =
            send(core, (struct fmc_command){.function = FMC_GET_FLASH_ATTRIBUTES}, FMC_AWAITING_ATTRIBUTES);
    return result == -EINPROGRESS ? fmc_core_poll(core) : result;
}

uint64_t fmc_core_pause(const struct fmc_core *core)
{
    const uint64_t now = clock_now(clock_of(core));
    return core->due > now ? core->due - now : 0;
}

/* ---- Waiting ---- */

int fmc_core_run(struct fmc_core *core, struct fmc_command command)
{
    int result = fmc_core_start(core, command);
    while (result == -EINPROGRESS) {
        clock_sleep(clock_of(core), fmc_core_pause(core));
        result = fmc_core_poll(core);
    }
    return result;
}

int fmc_core_probe(struct fmc_core *core, struct tephra_error *error)
{
    forget(core);
    core->flash_attributes = SAMSUNG_K9_ATTRIBUTES;
    const int result = fmc_core_run(core, (struct fmc_command){.function = FMC_GET_FLASH_ATTRIBUTES});
    const uint32_t found = core->flash_attributes, number = core->port.number;

    if (found == 0 || found == UINT32_MAX)
        return fail(error, -ENODEV, "FMC %u answers, but its flash is missing", number);
    if (found != SAMSUNG_K9_ATTRIBUTES)
        return fail(error, -ENODEV, "unknown flash on FMC %u: its attributes are %#010x, not %#010x", number,
                    found, SAMSUNG_K9_ATTRIBUTES);
    if (result < 0)
        return fail(error, result, "the bridge is there, but FMC %u does not answer: %s", number,
                    flash_strerror(result));
    return 0;
}

int fmc_core_counters(struct fmc_core *core, uint32_t values[FMC_COUNTERS])
{
    int result = 0;
    for (enum fmc_counter counter = FMC_READS; counter < FMC_COUNTERS && result == 0; counter++) {
        result = fmc_core_run(core, get_counter(counter));
        values[counter] = core->answer;
    }
    return result;
}

int fmc_core_pull_blocks(struct fmc_core *core, uint32_t first, uint32_t count)
{
    const int result =
        fmc_port_pull_bytes(core->port, first * FMC_CODE_BLOCK_SIZE, count * FMC_CODE_BLOCK_SIZE);
    return result < 0 ? give_up(core, result) : 0;
}
