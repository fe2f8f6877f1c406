/* The host bridge: for each FMC, its registers and its page buffer. */
#include "hal/sim/models/fmc/model.h"

#include "hal/drivers/fmc/fmc.h"
#include "hal/error.h"
#include "hal/sim/models/fmc/schedule.h"

#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum { ID = 0x00, CES = 0x04, ARG = 0x08, CMD = 0x0C, STATUS = 0x10, WORD = 0x14, RESET = 0x18 };
enum { FMCS = 0x1C, DMA_LOW = 0x20, DMA_HIGH = 0x24 }; /* From revision 2. */
enum { BUFFER = 0x4000, BANK_SIZE = 0x8000 };
enum { FIFO_FULL = 1, DMA_ON = 1, DMA_ALIGNMENT = 256 };
enum { MOST_CHIP_ENABLES = 4 };

/* Nanoseconds, as over PCI Express: a store is posted, and a load waits for its answer. */
enum { STORE_TIME = 100, LOAD_TIME = 1000 };

struct fmc_model {
    struct card card;
    struct chip *chip;
    struct fmc_faults faults;
    struct fmc_model_schedule schedule;
    struct fmc_model_unit units[];
};

/* Lets time pass for an access, and returns the FMC that it reaches, or NULL. */
static struct fmc_model_unit *admit(struct fmc_model *model, unsigned window, uint64_t offset, unsigned width,
                                    uint64_t nanoseconds)
{
    const uint64_t number = offset / BANK_SIZE, inside = offset % BANK_SIZE;

    chip_advance(model->chip, nanoseconds);
    fmc_model_catch_up(&model->schedule, chip_now(model->chip));
    if (model->faults.unplugged || !chip_has_power(model->chip))
        return NULL;
    if (window != 0 || width != sizeof(uint32_t) || offset % width != 0 ||
        number >= (model->faults.first_revision ? 1 : model->schedule.count) ||
        inside >= BUFFER + FMC_MODEL_PAGE) {
        chip_violation(model->chip, "FMC: an access of %u bytes at %#llx of window %u", width,
                       (unsigned long long)offset, window);
        return NULL;
    }
    struct fmc_model_unit *unit = &model->units[number];
    if (inside >= BUFFER && (unit->queued > 0 || unit->uses_dma)) {
        chip_violation(model->chip, "FMC: the buffer was used %s",
                       unit->uses_dma ? "with DMA on" : "during a command");
        return NULL;
    }
    return unit;
}

/* The bits of STATUS that this revision has, and that writing 1 clears. */
static uint32_t latches_of(const struct fmc_model *model)
{
    const uint32_t later = FMC_MODEL_DELIVERED | FMC_MODEL_ABANDONED | FMC_MODEL_DMA_FAILED;
    return FMC_MODEL_WORD_VALID | FMC_MODEL_ERR_SEEN | (model->faults.first_revision ? 0 : later);
}

static uint32_t read_register(const struct fmc_model *model, const struct fmc_model_unit *unit,
                              uint32_t offset)
{
    const struct fmc_model_core *core = &unit->core;

    if (offset == ID)
        return model->faults.first_revision ? 0x54464D31 : 0x54464D32;
    if (offset == CES)
        return core->chip_enables;
    if (offset == STATUS)
        return (unit->queued == FMC_MODEL_FIFO ? FIFO_FULL : 0U) | (core->seen & latches_of(model));
    if (offset == FMCS && !model->faults.first_revision)
        return model->schedule.count;
    if (offset != WORD) {
        chip_violation(model->chip, "FMC: no register at %#x can be read", offset);
        return UINT32_MAX;
    }
    if (!(core->seen & FMC_MODEL_WORD_VALID))
        chip_violation(model->chip, "FMC: WORD was read before it was valid");
    return core->word;
}

static void write_command(struct fmc_model *model, struct fmc_model_unit *unit, uint32_t word)
{
    const struct fmc_model_command command = {word, unit->argument};

    if (unit->queued == FMC_MODEL_FIFO)
        chip_violation(model->chip, "FMC: a command was written while the FIFO was full");
    else if (fmc_model_check(&unit->core, command) == 0)
        fmc_model_queue(&model->schedule, unit, command);
}

static void write_dma_address(struct fmc_model_unit *unit, uint32_t offset, uint32_t value)
{
    if (unit->queued > 0) {
        chip_violation(unit->core.chip, "FMC: the DMA address was changed during a command");
    } else if (offset == DMA_HIGH) {
        unit->dma_address = (uint64_t)value << 32 | (uint32_t)unit->dma_address;
    } else if (value % DMA_ALIGNMENT > DMA_ON) {
        chip_violation(unit->core.chip, "FMC: the DMA address %#x is not aligned", value);
    } else {
        unit->uses_dma = value & DMA_ON;
        unit->dma_address = unit->dma_address >> 32 << 32 | (value - unit->uses_dma);
    }
}

static void write_register(struct fmc_model *model, struct fmc_model_unit *unit, uint32_t offset,
                           uint32_t value)
{
    if (offset == ARG) {
        unit->argument = value;
    } else if (offset == CMD) {
        write_command(model, unit, value);
    } else if (offset == STATUS && !(value & ~latches_of(model))) {
        unit->core.seen &= ~value;
    } else if (offset == RESET && value == 1) {
        fmc_model_abort(&model->schedule, unit);
        fmc_model_reset(&unit->core);
        unit->uses_dma = false;
    } else if ((offset == DMA_LOW || offset == DMA_HIGH) && !model->faults.first_revision) {
        write_dma_address(unit, offset, value);
    } else {
        chip_violation(model->chip, "FMC: no register at %#x takes %#x", offset, value);
    }
}

static uint64_t model_read(struct card *card, unsigned window, uint64_t offset, unsigned width)
{
    struct fmc_model *model = (struct fmc_model *)card;
    const struct fmc_model_unit *unit = admit(model, window, offset, width, LOAD_TIME);
    const uint32_t inside = offset % BANK_SIZE;
    uint32_t stored;

    if (!unit)
        return UINT64_MAX;
    if (inside < BUFFER)
        return read_register(model, unit, inside);
    memcpy(&stored, unit->core.buffer + (inside - BUFFER), sizeof stored);
    return le32toh(stored);
}

static void model_write(struct card *card, unsigned window, uint64_t offset, unsigned width, uint64_t value)
{
    struct fmc_model *model = (struct fmc_model *)card;
    struct fmc_model_unit *unit = admit(model, window, offset, width, STORE_TIME);
    const uint32_t inside = offset % BANK_SIZE, stored = htole32((uint32_t)value);

    if (!unit)
        return;
    if (inside < BUFFER)
        write_register(model, unit, inside, (uint32_t)value);
    else
        memcpy(unit->core.buffer + (inside - BUFFER), &stored, sizeof stored);
}

static void model_destroy(struct card *card)
{
    free(card);
}

/* How many FMCs make up the chip, or 0 if none would. */
static unsigned count_fmcs(const struct chip *chip)
{
    const uint32_t blocks = chip_spec(chip)->geometry.block_count;
    const uint32_t largest = MOST_CHIP_ENABLES * FMC_MODEL_CE_BLOCKS;

    if (blocks <= largest)
        return blocks % FMC_MODEL_CE_BLOCKS == 0;
    return blocks % largest == 0 && blocks / largest <= FMC_MODEL_MOST ? blocks / largest : 0;
}

int fmc_model_create(struct chip *chip, struct card **card)
{
    static const struct card_ops ops = {.read = model_read, .write = model_write, .destroy = model_destroy};
    const unsigned found = count_fmcs(chip), count = MAX(1, found);
    const uint32_t chip_enables = chip_spec(chip)->geometry.block_count / FMC_MODEL_CE_BLOCKS / count;

    struct fmc_model *model = calloc(1, sizeof *model + count * sizeof *model->units);
    if (!model)
        return -ENOMEM;
    model->card = (struct card){.ops = &ops, .clock = chip_clock(chip), .window_size = {BANK_SIZE}};
    while (model->card.window_size[0] < count * BANK_SIZE)
        model->card.window_size[0] *= 2;
    model->chip = chip;
    model->schedule =
        (struct fmc_model_schedule){.card = &model->card, .units = model->units, .count = count};
    for (unsigned number = 0; number < count; number++)
        model->units[number].core = (struct fmc_model_core){
            .chip = chip, .faults = &model->faults, .number = number, .chip_enables = chip_enables};
    *card = &model->card;
    return 0;
}

struct fmc_faults *fmc_model_faults(struct card *card)
{
    return &((struct fmc_model *)card)->faults;
}

static int simulate(struct chip *chip, struct driver_request *request, struct driver **driver,
                    struct tephra_error *error)
{
    uint32_t revision = 2;
    struct card *card;
    struct mmio *bus;

    const int result = settings_number(&request->settings, "bridge", 1, 2, &revision, error);
    if (result < 0)
        return result;
    if (count_fmcs(chip) == 0)
        return fail(
            error, -EINVAL,
            "an FMC has %u blocks to each chip enable, and an array up to %u FMCs of %u chip enables; "
            "open this chip without sim:",
            FMC_MODEL_CE_BLOCKS, FMC_MODEL_MOST, MOST_CHIP_ENABLES);
    if (revision == 1 && count_fmcs(chip) > 1)
        return fail(error, -EINVAL, "a bridge of revision 1 has one FMC, and this chip needs %u",
                    count_fmcs(chip));
    if (fmc_model_create(chip, &card) < 0 || card_bus_open(card, &bus) < 0)
        return fail(error, -ENOMEM, "out of memory");
    fmc_model_faults(card)->first_revision = revision == 1;
    return fmc_open(bus, request, driver, error);
}

const struct driver_simulation fmc_simulation = {
    .presets = "fmc-", .settings = "bridge," FMC_SETTINGS, .open = simulate};
