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

enum {
    DEVICES = 4,
    CODE_BLOCK = 132,
    PAGES = 64,
    BLOCKS_PER_CE = FMC_MODEL_CE_BLOCKS,
    PLANE_BITS = 1 << 12 | 1
};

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

const struct fmc_faults *fmc_model_own_faults(const struct fmc_model_core *core)
{
    static const struct fmc_faults none;
    return core->faults->spared >> core->number & 1 ? &none : core->faults;
}

void fmc_model_reset(struct fmc_model_core *core)
{
    for (size_t counter = 0; counter < FMC_MODEL_COUNTERS; counter++)
        core->counters[counter] = core->faults->counters_start;
    core->seen = 0;
}

/* ---- Rules ---- */

static int check_address(const struct fmc_model_core *core, uint32_t address)
{
    if (address / PAGES / BLOCKS_PER_CE >= core->chip_enables)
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

struct fmc_model_course fmc_model_course(const struct fmc_model_core *core, struct fmc_model_command command)
{
    const struct chip_timings *timings = &chip_spec(core->chip)->timings;
    const uint32_t bytes = bytes_of(command);
    const uint64_t transfer = (uint64_t)bytes / DEVICES * FMC_MODEL_TICK;

    switch (operation_of(command)) {
    case GET_BLOCKS:
        return (struct fmc_model_course){timings->read, transfer, 0, FMC_MODEL_OUTBOUND, bytes};
    case SET_PAGE:
        return (struct fmc_model_course){FMC_MODEL_TICK, transfer, timings->program, FMC_MODEL_INBOUND,
                                         bytes};
    case MOVE_PAGE:
        return (struct fmc_model_course){timings->read + timings->program, .engine = FMC_MODEL_OUTBOUND};
    case ERASE:
        return (struct fmc_model_course){timings->erase, .engine = core->faults->erase_transfers
                                                                       ? FMC_MODEL_OUTBOUND
                                                                       : FMC_MODEL_NO_ENGINE};
    default:
        return (struct fmc_model_course){FMC_MODEL_TICK, FMC_MODEL_TICK, .engine = FMC_MODEL_OUTBOUND};
    }
}

static void blank_dead_lanes(const struct fmc_model_core *core, uint8_t raw[FMC_MODEL_PAGE])
{
    for (size_t device = 0; device < DEVICES; device++)
        if (fmc_model_own_faults(core)->dead_devices >> device & 1)
            for (size_t at = device; at < FMC_MODEL_PAGE; at += DEVICES)
                raw[at] = 0xFF;
}

static int work_flash(struct fmc_model_core *core, struct fmc_model_command command)
{
    const enum operation operation = operation_of(command);
    const uint32_t first_page = core->number * core->chip_enables * BLOCKS_PER_CE * PAGES;
    const uint32_t source = first_page + parameter_of(command);
    const uint32_t destination = operation == MOVE_PAGE ? first_page + command.argument : source;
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

static int finish_flash_command(struct fmc_model_core *core, struct fmc_model_command command)
{
    const enum operation operation = operation_of(command);
    const bool transfers = operation != ERASE || core->faults->erase_transfers;
    const bool dropped = transfers && fmc_model_own_faults(core)->drop_commands > 0;

    core->faults->drop_commands -= dropped;
    core->counters[operation]++;
    core->counters[DEVICE_ERRORS] += operation == GET_BLOCKS && core->faults->reads_count_errors;
    int result = dropped ? -ECOMM : work_flash(core, command);
    /* The flash has no cache: what it has finished is safe. */
    if (result == 0 && operation != GET_BLOCKS)
        result = fmc_model_own_faults(core)->dead_devices ? -EIO : chip_barrier(core->chip, false);

    if (result == -EIO) {
        /* Whether ERR covers the flash's status is unknown, so every other failure shows only in the counter.
         */
        core->counters[DEVICE_ERRORS]++;
        if (transfers && core->failures++ % 2 == 1)
            core->seen |= FMC_MODEL_ERR_SEEN;
    } else if (result < 0) {
        /* A broken rule or a failure of the host looks like this too, and so costs no block. */
        core->counters[ARBITRATION_TIMEOUTS]++;
        core->seen |= FMC_MODEL_ERR_SEEN | FMC_MODEL_ABANDONED;
    }
    return result;
}

static uint32_t answer(const struct fmc_model_core *core, struct fmc_model_command command)
{
    if (operation_of(command) == GET_COUNTER)
        return core->counters[parameter_of(command)];
    if (operation_of(command) == FLASH_ATTRIBUTES)
        return fmc_model_own_faults(core)->flash_missing ? UINT32_MAX : FLASH_ID;
    return 0; /* The FMC's own attributes are not documented. */
}

bool fmc_model_finish(struct fmc_model_core *core, struct fmc_model_command command,
                      struct fmc_model_history history)
{
    const enum operation operation = operation_of(command);
    int result = 0;

    if (operation <= ERASE) {
        result = finish_flash_command(core, command);
    } else {
        core->word = answer(core, command);
        core->seen |= FMC_MODEL_WORD_VALID;
    }
    core->counters[ARBITRATION_TIME] += (uint32_t)(history.arbitrating / FMC_MODEL_TICK);
    core->counters[BUSY_TIME] += (uint32_t)(history.busy / FMC_MODEL_TICK);
    core->counters[CONGESTION] += history.congested;
    return operation == GET_BLOCKS && result == 0;
}
