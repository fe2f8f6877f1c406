/* The host bridge: registers, the command FIFO and the page buffer. */
#include "hal/sim/models/fmc/model.h"

#include "hal/drivers/fmc/core.h"
#include "hal/drivers/fmc/fmc.h"
#include "hal/error.h"
#include "hal/sim/models/fmc/core.h"

#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { ID = 0x00, CES = 0x04, ARG = 0x08, CMD = 0x0C, STATUS = 0x10, WORD = 0x14, RESET = 0x18 };
enum { BUFFER = 0x4000, WINDOW_SIZE = 0x8000 };
enum { FIFO_FULL = 1, WORD_VALID = 2, ERR_SEEN = 4 };
enum { REGISTER_ACCESS_TIME = 100 }; /* Nanoseconds. */

/* The running command and one behind it. The real depth is unknown, so this is the least that could work. */
enum { QUEUE_LENGTH = 2 };

struct fmc_model {
    struct card card;
    struct fmc_model_core core;
    uint32_t argument;
    struct fmc_model_command queue[QUEUE_LENGTH];
    size_t queued;
    uint64_t started; /* When queue[0] did. */
};

static void catch_up(struct fmc_model *model)
{
    while (model->queued > 0 && !model->core.faults.stuck) {
        const uint64_t end = model->started + fmc_model_duration(&model->core, model->queue[0]);
        if (chip_now(model->core.chip) < end)
            return;
        fmc_model_finish(&model->core, model->queue[0], model->queued > 1);
        model->queue[0] = model->queue[1];
        model->queued--;
        model->started = end;
    }
}

static void queue_command(struct fmc_model *model, uint32_t word)
{
    const struct fmc_model_command command = {word, model->argument};

    if (model->queued == QUEUE_LENGTH) {
        chip_violation(model->core.chip, "FMC: a command was written while the FIFO was full");
    } else if (fmc_model_check(&model->core, command) == 0) {
        if (model->queued == 0)
            model->started = chip_now(model->core.chip);
        model->queue[model->queued++] = command;
    }
}

static bool is_present(const struct fmc_model *model)
{
    return !model->core.faults.unplugged && chip_has_power(model->core.chip);
}

/* Lets time pass for an access, and says whether it reaches the bridge. */
static bool admit(struct fmc_model *model, unsigned window, uint64_t offset, unsigned width)
{
    struct chip *chip = model->core.chip;

    if (offset < BUFFER) {
        chip_advance(chip, REGISTER_ACCESS_TIME);
        catch_up(model);
    }
    if (!is_present(model))
        return false;
    if (window != 0 || width != sizeof(uint32_t) || offset % width != 0 ||
        offset >= BUFFER + FMC_MODEL_PAGE) {
        chip_violation(chip, "FMC: an access of %u bytes at %#llx of window %u", width,
                       (unsigned long long)offset, window);
        return false;
    }
    if (offset >= BUFFER && model->queued > 0) {
        chip_violation(chip, "FMC: the buffer was used during a command");
        return false;
    }
    return true;
}

static uint32_t read_register(const struct fmc_model *model, uint32_t offset)
{
    const struct fmc_model_core *core = &model->core;

    switch (offset) {
    case ID:
        return 0x54464D31;
    case CES:
        return fmc_model_chip_enables(core);
    case STATUS:
        return (model->queued == QUEUE_LENGTH ? FIFO_FULL : 0U) | (core->word_valid ? WORD_VALID : 0U) |
               (core->error_seen ? ERR_SEEN : 0U);
    case WORD:
        if (!core->word_valid)
            chip_violation(core->chip, "FMC: WORD was read before it was valid");
        return core->word;
    default:
        chip_violation(core->chip, "FMC: no register at %#x can be read", offset);
        return UINT32_MAX;
    }
}

static void write_register(struct fmc_model *model, uint32_t offset, uint32_t value)
{
    struct fmc_model_core *core = &model->core;

    if (offset == ARG) {
        model->argument = value;
    } else if (offset == CMD) {
        queue_command(model, value);
    } else if (offset == STATUS) {
        core->word_valid &= !(value & WORD_VALID);
        core->error_seen &= !(value & ERR_SEEN);
    } else if (offset == RESET && value == 1) {
        model->queued = 0;
        fmc_model_reset(core);
    } else {
        chip_violation(core->chip, "FMC: no register at %#x takes %#x", offset, value);
    }
}

static uint64_t model_read(struct card *card, unsigned window, uint64_t offset, unsigned width)
{
    struct fmc_model *model = (struct fmc_model *)card;
    uint32_t stored;

    if (!admit(model, window, offset, width))
        return UINT64_MAX;
    if (offset < BUFFER)
        return read_register(model, (uint32_t)offset);
    memcpy(&stored, model->core.buffer + (offset - BUFFER), sizeof stored);
    return le32toh(stored);
}

static void model_write(struct card *card, unsigned window, uint64_t offset, unsigned width, uint64_t value)
{
    struct fmc_model *model = (struct fmc_model *)card;
    const uint32_t stored = htole32((uint32_t)value);

    if (!admit(model, window, offset, width))
        return;
    if (offset < BUFFER)
        write_register(model, (uint32_t)offset, (uint32_t)value);
    else
        memcpy(model->core.buffer + (offset - BUFFER), &stored, sizeof stored);
}

static void model_destroy(struct card *card)
{
    free(card);
}

int fmc_model_create(struct chip *chip, struct card **card)
{
    static const struct card_ops ops = {.read = model_read, .write = model_write, .destroy = model_destroy};

    struct fmc_model *model = calloc(1, sizeof *model);
    if (!model)
        return -ENOMEM;
    model->card = (struct card){.ops = &ops, .clock = chip_clock(chip), .window_size = {WINDOW_SIZE}};
    model->core.chip = chip;
    *card = &model->card;
    return 0;
}

struct fmc_faults *fmc_model_faults(struct card *card)
{
    return &((struct fmc_model *)card)->core.faults;
}

static int simulate(struct chip *chip, struct driver_request *request, struct driver **driver,
                    struct tephra_error *error)
{
    struct card *card;
    struct mmio *bus;

    if (chip_spec(chip)->geometry.block_count % FMC_BLOCKS_PER_CHIP != 0)
        return fail(error, -EINVAL, "an FMC has %u blocks to each chip enable; open this chip without sim:",
                    FMC_BLOCKS_PER_CHIP);
    if (fmc_model_create(chip, &card) < 0 || card_bus_open(card, &bus) < 0)
        return fail(error, -ENOMEM, "out of memory");
    return fmc_open(bus, request, driver, error);
}

const struct driver_simulation fmc_simulation = {
    .presets = "fmc-", .settings = FMC_SETTINGS, .open = simulate};
