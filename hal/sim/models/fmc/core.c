#include "hal/sim/models/fmc/core.h"

#include "hal/sim/emulator/array.h"

#include <errno.h>
#include <string.h>

enum operation {
    GET_BLOCKS,
    SET_PAGE,
    MOVE_PAGE,
    ERASE,
    FLASH_ATTRIBUTES,
    FMC_ATTRIBUTES,
    GET_COUNTER,
    ILLEGAL
};

/* Counters 0 to 3 count the first four operations. */
enum { DEVICE_ERRORS = 4, ARBITRATION_TIME, BUSY_TIME, ARBITRATION_TIMEOUTS, CONGESTION };

enum { DEVICES = 4, CODE_BLOCK = 132, PAGES = 64, BLOCKS_PER_CE = 8192, PLANE_BITS = 1 << 12 | 1 };
enum { TICK = 100 }; /* Nanoseconds. The core moves a word in each. */

#define FLASH_ID UINT32_C(0x589551D3)

static enum operation operation_of(struct fmc_model_command command)
{
    switch (command.word & 0x3FF) {
    case 0x3F9:
        return SET_PAGE;
    case 0x00D:
        return MOVE_PAGE;
    case 0x00E:
        return ERASE;
    case 0x013:
        return FLASH_ATTRIBUTES;
    case 0x017:
        return FMC_ATTRIBUTES;
    case 0x01B:
        return GET_COUNTER;
    default:
        return (command.word & 0xF) == 0x1 ? GET_BLOCKS : ILLEGAL;
    }
}

static uint32_t parameter_of(struct fmc_model_command command)
{
    return command.word >> 10;
}

/* Of a Get Blocks or a Set Page. */
static uint32_t bytes_of(struct fmc_model_command command)
{
    return ((command.word >> 4 & 0x3F) + 1) * CODE_BLOCK;
}

uint32_t fmc_model_chip_enables(const struct fmc_model_core *core)
{
    return chip_spec(core->chip)->geometry.block_count / BLOCKS_PER_CE;
}

void fmc_model_reset(struct fmc_model_core *core)
{
    for (size_t counter = 0; counter < FMC_MODEL_COUNTERS; counter++)
        core->counters[counter] = core->faults.counters_start;
    core->word_valid = core->error_seen = false;
}

/* ---- Rules ---- */

static int check_address(const struct fmc_model_core *core, uint32_t address)
{
    if (address / PAGES / BLOCKS_PER_CE >= fmc_model_chip_enables(core))
        return chip_violation(core->chip, "FMC: address %#x is on no chip enable that exists", address);
    return 0;
}

static int check_move(const struct fmc_model_core *core, uint32_t from, uint32_t to)
{
    const uint32_t differing = from ^ to;

    if (check_address(core, from) < 0 || check_address(core, to) < 0)
        return -EINVAL;
    if (differing / PAGES >= BLOCKS_PER_CE || (differing / PAGES & PLANE_BITS) || (differing & 1))
        return chip_violation(core->chip, "FMC: a move from %#x to %#x changes chip enable, plane or parity",
                              from, to);
    return 0;
}

int fmc_model_check(const struct fmc_model_core *core, struct fmc_model_command command)
{
    const enum operation operation = operation_of(command);
    const uint32_t parameter = parameter_of(command);

    if (operation == ILLEGAL)
        return chip_violation(core->chip, "FMC: %#x is no command", command.word);
    if (operation == GET_COUNTER && parameter >= FMC_MODEL_COUNTERS)
        return chip_violation(core->chip, "FMC: there is no counter %u", parameter);
    if (operation == ERASE && parameter % PAGES != 0)
        return chip_violation(core->chip, "FMC: an erase names page %u", parameter % PAGES);
    if (operation == MOVE_PAGE)
        return check_move(core, parameter, command.argument);
    return operation <= ERASE ? check_address(core, parameter) : 0;
}

/* ---- Effects ---- */

uint64_t fmc_model_duration(const struct fmc_model_core *core, struct fmc_model_command command)
{
    const struct chip_timings *timings = &chip_spec(core->chip)->timings;
    const uint64_t transfer = bytes_of(command) / DEVICES * TICK;

    switch (operation_of(command)) {
    case GET_BLOCKS:
        return timings->read + transfer;
    case SET_PAGE:
        return transfer + timings->program;
    case MOVE_PAGE:
        return timings->read + timings->program;
    case ERASE:
        return timings->erase;
    default:
        return TICK;
    }
}

static void blank_dead_lanes(const struct fmc_model_core *core, uint8_t raw[FMC_MODEL_PAGE])
{
    for (size_t device = 0; device < DEVICES; device++)
        if (core->faults.dead_devices >> device & 1)
            for (size_t at = device; at < FMC_MODEL_PAGE; at += DEVICES)
                raw[at] = 0xFF;
}

static int work_flash(struct fmc_model_core *core, struct fmc_model_command command)
{
    const enum operation operation = operation_of(command);
    const uint32_t source = parameter_of(command);
    const uint32_t destination = operation == MOVE_PAGE ? command.argument : source;
    uint8_t raw[FMC_MODEL_PAGE];
    int result = 0;

    if (operation == ERASE)
        return chip_erase(core->chip, source / PAGES);
    if (operation == SET_PAGE)
        memcpy(raw, core->buffer, sizeof raw);
    else
        result = chip_read_page(core->chip, source / PAGES, source % PAGES, raw);
    if (result < 0)
        return result;
    blank_dead_lanes(core, raw);
    if (operation != GET_BLOCKS)
        return chip_program_page(core->chip, destination / PAGES, destination % PAGES, raw);
    memcpy(core->buffer, raw, bytes_of(command));
    return 0;
}

static void finish_flash_command(struct fmc_model_core *core, struct fmc_model_command command)
{
    const enum operation operation = operation_of(command);
    const bool transfers = operation != ERASE || core->faults.erase_transfers;
    const bool dropped = transfers && core->faults.drop_commands > 0;

    core->faults.drop_commands -= dropped;
    core->counters[operation]++;
    int result = dropped ? -ECOMM : work_flash(core, command);
    /* The flash has no cache: what it has finished is safe. */
    if (result == 0 && operation != GET_BLOCKS)
        result = core->faults.dead_devices ? -EIO : chip_barrier(core->chip, false);

    if (result == -EIO) {
        /* Whether ERR covers the flash's status is unknown, so every other failure shows only in the counter.
         */
        core->counters[DEVICE_ERRORS]++;
        core->error_seen |= transfers && core->failures++ % 2 == 1;
    } else if (result < 0) {
        /* A broken rule or a failure of the host looks like this too, and so costs no block. */
        core->counters[ARBITRATION_TIMEOUTS]++;
        core->error_seen = true;
    }
}

static uint32_t answer(const struct fmc_model_core *core, struct fmc_model_command command)
{
    if (operation_of(command) == GET_COUNTER)
        return core->counters[parameter_of(command)];
    if (operation_of(command) == FLASH_ATTRIBUTES)
        return core->faults.flash_missing ? UINT32_MAX : FLASH_ID;
    return 0; /* The FMC's own attributes are not documented. */
}

void fmc_model_finish(struct fmc_model_core *core, struct fmc_model_command command, bool congested)
{
    if (operation_of(command) <= ERASE) {
        finish_flash_command(core, command);
    } else {
        core->word = answer(core, command);
        core->word_valid = true;
    }
    core->counters[ARBITRATION_TIME]++;
    core->counters[BUSY_TIME] += (uint32_t)(fmc_model_duration(core, command) / TICK);
    core->counters[CONGESTION] += congested;
}
