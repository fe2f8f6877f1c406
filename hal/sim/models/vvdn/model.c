/* The card's BARs, and the descriptor engine of each channel. An engine does the work that is due whenever
 * its ring or its CSR is accessed. */
#include "hal/sim/models/vvdn/model.h"

#include "hal/drivers/vvdn/vvdn.h"
#include "hal/error.h"
#include "hal/sim/models/vvdn/nand.h"
#include "hal/sim/models/vvdn/timing.h"

#include <errno.h>
#include <stdlib.h>

enum { RINGS = 0x10000, RING_SPACING = 0x800, SLOT_SIZE = 64, MOST_SLOTS = 16 };
enum { CSRS = 0x4000, CSR_SPACING = 0x40, SIZE_REGISTER = 4, START = 0x800, LOGIC_RESET = 0x2000 };
enum { VERSION_AT = 0x1C, VERSION = 0x030500 };
enum dma_error { DMA_OK, DMA_WRITE_TIMEOUT, DMA_READ_TIMEOUT };
enum { LOAD_TIME = 1000, STORE_TIME = 50 }; /* Nanoseconds: a round trip over PCIe, and a posted write. */
enum { CONTROL_WORD = DESCRIPTOR_WORDS - 1 };

#define DMA_TIMEOUT (1070 * MILLISECOND) /* Of each buffer. */

struct slot {
    uint32_t words[DESCRIPTOR_WORDS];
    unsigned stored; /* A bit for each pair of words, since the slot was last used. */
    uint64_t handed_over;
};

struct engine {
    struct slot slots[MOST_SLOTS];
    unsigned slot_count, current;
    bool running;
    uint32_t last_completion;
    enum dma_error last_dma; /* Only the next DMA changes it. A reset does not. */
    uint64_t idle_since;
    enum { FETCHING, WAITING, WORKING, HALTED } state;
    struct descriptor descriptor; /* Once fetched. */
    uint64_t end;                 /* While working. */
};

struct vvdn_model {
    struct card card;
    struct vvdn_model_nand nand;
    struct engine engines[VVDN_MODEL_CHANNELS];
};

/* ---- Engines ---- */

static enum dma_error move_buffer(struct vvdn_model *model, const struct descriptor *descriptor,
                                  unsigned index, uint8_t *bytes)
{
    struct card_host *host = model->card.host;
    const uint64_t address = descriptor->buffers[index].address;
    const size_t length = (descriptor->buffers[index].length + 3) & ~3U;
    const enum dma_error timeout = descriptor->to_host ? DMA_WRITE_TIMEOUT : DMA_READ_TIMEOUT;

    if (model->nand.faults.lost_buffers >> index & 1)
        return timeout;
    const int result = descriptor->to_host ? host->ops->write_memory(host, address, bytes, length)
                                           : host->ops->read_memory(host, address, bytes, length);
    if (result == 0)
        return DMA_OK;
    chip_violation(model->nand.chip, "VVDN: DMA at %#llx, which is not mapped", (unsigned long long)address);
    return timeout;
}

/* Only the last buffer's result is kept. */
static enum dma_error move_buffers(struct vvdn_model *model, const struct descriptor *descriptor)
{
    enum dma_error error = DMA_OK;
    uint8_t *data = model->nand.data;

    for (unsigned i = 0; i < DESCRIPTOR_BUFFERS; i++) {
        if (descriptor->buffers[i].length > 0)
            error = move_buffer(model, descriptor, i, i == DESCRIPTOR_SPARE ? model->nand.spare : data);
        if (i < DESCRIPTOR_SPARE)
            data += descriptor->buffers[i].length;
    }
    return error;
}

/* A bit for each buffer that the descriptor moves. */
static unsigned buffers_of(const struct descriptor *descriptor)
{
    unsigned buffers = 0;
    for (unsigned i = 0; i < DESCRIPTOR_BUFFERS; i++)
        buffers |= (unsigned)(descriptor->buffers[i].length > 0) << i;
    return buffers;
}

static unsigned lost_buffers_of(const struct vvdn_model *model, const struct engine *engine)
{
    return buffers_of(&engine->descriptor) & model->nand.faults.lost_buffers;
}

/* Returns what the CSR shows afterwards. */
static enum dma_error carry_out(struct vvdn_model *model, const struct engine *engine)
{
    const struct descriptor *descriptor = &engine->descriptor;
    const enum dma_error error = descriptor->to_host ? DMA_OK : move_buffers(model, descriptor);

    if (vvdn_model_execute(&model->nand, descriptor, engine->end) < 0)
        return DMA_READ_TIMEOUT;
    if (!buffers_of(descriptor))
        return engine->last_dma;
    return descriptor->to_host ? move_buffers(model, descriptor) : error;
}

/* A time-out halts the engine until it is started again, even one that is left over from before a reset. */
static void complete(struct engine *engine, enum dma_error error)
{
    struct slot *slot = &engine->slots[engine->current];

    slot->words[CONTROL_WORD] =
        (slot->words[CONTROL_WORD] & ~(uint32_t)DESCRIPTOR_FPGA_OWNS) | DESCRIPTOR_DONE;
    slot->stored = 0;
    engine->last_dma = error;
    engine->last_completion = (uint32_t)error << 8 | (2 * engine->current + 1);
    engine->current = (engine->current + 1) % engine->slot_count;
    engine->state = error == DMA_OK ? FETCHING : HALTED;
}

/* These three return whether the engine got any further. */

static bool fetch(struct vvdn_model *model, struct engine *engine)
{
    const struct slot *slot = &engine->slots[engine->current];

    if (!(slot->words[CONTROL_WORD] & DESCRIPTOR_FPGA_OWNS))
        return false;
    if (slot->handed_over > engine->idle_since)
        engine->idle_since = slot->handed_over;
    engine->state = WAITING;
    if (descriptor_decode(model->nand.chip, (unsigned)(engine - model->engines), slot->words,
                          &engine->descriptor) < 0)
        complete(engine, DMA_READ_TIMEOUT);
    return true;
}

static bool begin(struct vvdn_model *model, struct engine *engine)
{
    const struct descriptor *descriptor = &engine->descriptor;
    const uint64_t ready = vvdn_model_ready_time(&model->nand, descriptor->channel);
    const uint64_t start = descriptor->waits && ready > engine->idle_since ? ready : engine->idle_since;

    if (start > chip_now(model->nand.chip) || (descriptor->to_host && ready == UINT64_MAX))
        return false;
    engine->state = WORKING;
    engine->end = vvdn_model_end_time(chip_spec(model->nand.chip), descriptor, start, ready) +
                  (unsigned)__builtin_popcount(lost_buffers_of(model, engine)) * DMA_TIMEOUT;
    if (vvdn_model_check(&model->nand, descriptor, start) < 0)
        complete(engine, DMA_READ_TIMEOUT);
    return true;
}

static bool finish(struct vvdn_model *model, struct engine *engine)
{
    if (engine->end > chip_now(model->nand.chip))
        return false;
    engine->idle_since = engine->end;
    complete(engine, carry_out(model, engine));
    return true;
}

static void catch_up(struct vvdn_model *model, struct engine *engine)
{
    static bool (*const steps[])(struct vvdn_model *, struct engine *) = {
        [FETCHING] = fetch, [WAITING] = begin, [WORKING] = finish};

    for (bool moved = engine->running; moved && engine->state != HALTED;)
        moved = steps[engine->state](model, engine);
}

/* ---- Stores ---- */

/* Returns 0, or counts a violation. */
static int store_in_ring(struct chip *chip, struct engine *engine, uint32_t offset, uint64_t value)
{
    struct slot *slot = &engine->slots[offset / SLOT_SIZE];
    const unsigned pair = offset % SLOT_SIZE / sizeof value;
    const bool hands_over = 2 * pair + 1 == CONTROL_WORD && (value >> 32 & DESCRIPTOR_FPGA_OWNS);

    if (engine->running && (slot->words[CONTROL_WORD] & DESCRIPTOR_FPGA_OWNS))
        return chip_violation(chip, "VVDN: a store to a slot that the FPGA owns");
    if (hands_over && (slot->stored | 1U << pair) != 0xFF)
        return chip_violation(chip, "VVDN: a slot was handed over before the rest of it was stored");
    if (hands_over && engine->running && offset / SLOT_SIZE >= engine->slot_count)
        return chip_violation(chip, "VVDN: a descriptor lies beyond the ring's %u slots", engine->slot_count);
    slot->words[2 * pair] = (uint32_t)value;
    slot->words[2 * pair + 1] = (uint32_t)(value >> 32);
    slot->stored |= 1U << pair;
    slot->handed_over = chip_now(chip);
    return 0;
}

static int store_ring_size(struct chip *chip, struct engine *engine, uint32_t halves)
{
    if (halves % 2 != 0 || halves > 2 * MOST_SLOTS || halves == 0 || engine->running)
        return chip_violation(chip,
                              "VVDN: a ring size of %u, which is not an even count of half slots up to 32 "
                              "on a stopped channel",
                              halves);
    engine->slot_count = halves / 2;
    return 0;
}

static int store_in_csr(struct chip *chip, struct engine *engine, uint32_t value)
{
    if (value != 0 && value != START && value != LOGIC_RESET)
        return chip_violation(chip, "VVDN: %#x was written to a CSR, whose reads must not be written back",
                              value);
    if (value == START && engine->slot_count == 0)
        return chip_violation(chip, "VVDN: a channel was started before its ring had a size");
    if (value == LOGIC_RESET && engine->state == WORKING && buffers_of(&engine->descriptor))
        return chip_violation(chip,
                              "VVDN: a reset in mid-DMA, which keeps the arbiter from all other channels");
    if (value == LOGIC_RESET)
        engine->current = 0;
    if (value == LOGIC_RESET || (value == START && engine->state == HALTED))
        engine->state = FETCHING;
    if (value == START && !engine->running)
        for (size_t slot = 0; slot < MOST_SLOTS; slot++)
            engine->slots[slot].stored = 0;
    engine->running = value == START;
    engine->idle_since = chip_now(chip);
    return 0;
}

/* ---- Accesses ---- */

struct place {
    enum { NOWHERE, IN_RING, IN_CSR, IN_RING_SIZE, IN_VERSION } kind;
    struct engine *engine;
    uint32_t offset; /* Within a ring. */
};

static struct place locate(struct vvdn_model *model, unsigned window, uint64_t offset, unsigned width)
{
    const uint64_t ring = (offset - RINGS) / RING_SPACING, csr = (offset - CSRS) / CSR_SPACING;

    if (window == 2 && ring < VVDN_MODEL_CHANNELS && offset % RING_SPACING < MOST_SLOTS * SLOT_SIZE &&
        (width == 4 || width == 8) && offset % width == 0)
        return (struct place){IN_RING, &model->engines[ring], offset % RING_SPACING};
    if (window == 4 && csr < VVDN_MODEL_CHANNELS && width == 4 && offset % CSR_SPACING == 0)
        return (struct place){IN_CSR, &model->engines[csr], 0};
    if (window == 4 && csr < VVDN_MODEL_CHANNELS && width == 4 && offset % CSR_SPACING == SIZE_REGISTER)
        return (struct place){IN_RING_SIZE, &model->engines[csr], 0};
    return (struct place){.kind = window == 5 && offset == VERSION_AT && width == 4 ? IN_VERSION : NOWHERE};
}

/* Lets time pass for an access, and says whether it reaches the card. */
static bool admit(struct vvdn_model *model, struct place place, uint64_t nanoseconds)
{
    chip_advance(model->nand.chip, nanoseconds);
    if (place.engine && !model->nand.faults.unplugged)
        catch_up(model, place.engine);
    return !model->nand.faults.unplugged && chip_has_power(model->nand.chip);
}

static uint64_t load_from_ring(struct place place, unsigned width)
{
    const uint32_t *words =
        place.engine->slots[place.offset / SLOT_SIZE].words + place.offset % SLOT_SIZE / 4;
    return width == 8 ? (uint64_t)words[1] << 32 | words[0] : words[0];
}

static uint64_t model_read(struct card *card, unsigned window, uint64_t offset, unsigned width)
{
    struct vvdn_model *model = (struct vvdn_model *)card;
    const struct place place = locate(model, window, offset, width);

    if (!admit(model, place, LOAD_TIME))
        return UINT64_MAX;
    if (place.kind == IN_RING)
        return load_from_ring(place, width);
    if (place.kind == IN_CSR)
        return place.engine->last_completion;
    if (place.kind == IN_VERSION)
        return model->nand.faults.other_version ? model->nand.faults.other_version : VERSION;
    chip_violation(model->nand.chip, "VVDN: a load of %u bytes from BAR%u+%#llx", width, window,
                   (unsigned long long)offset);
    return UINT64_MAX;
}

static void model_write(struct card *card, unsigned window, uint64_t offset, unsigned width, uint64_t value)
{
    struct vvdn_model *model = (struct vvdn_model *)card;
    struct chip *chip = model->nand.chip;
    const struct place place = locate(model, window, offset, width);

    if (!admit(model, place, STORE_TIME))
        return;
    if (place.kind == IN_RING && width == sizeof value)
        store_in_ring(chip, place.engine, place.offset, value);
    else if (place.kind == IN_CSR)
        store_in_csr(chip, place.engine, (uint32_t)value);
    else if (place.kind == IN_RING_SIZE)
        store_ring_size(chip, place.engine, (uint32_t)value);
    else
        chip_violation(chip, "VVDN: a store of %u bytes to BAR%u+%#llx", width, window,
                       (unsigned long long)offset);
}

/* ---- The card ---- */

static void model_destroy(struct card *card)
{
    bch_destroy(((struct vvdn_model *)card)->nand.code);
    free(card);
}

int vvdn_model_create(struct chip *chip, struct card **card)
{
    static const struct card_ops ops = {.read = model_read, .write = model_write, .destroy = model_destroy};

    struct vvdn_model *model = calloc(1, sizeof *model);
    if (!model ||
        bch_create(DESCRIPTOR_STEP, chip_spec(chip)->layout.strength, ECC_FASTEST, &model->nand.code) < 0) {
        free(model);
        return -ENOMEM;
    }
    model->card = (struct card){
        .ops = &ops,
        .clock = chip_clock(chip),
        .identity = {.vendor = 0x1957,
                     .device = 0x0953,
                     .subsystem_vendor = 0x10B5,
                     .subsystem = 0x9054,
                     .class_code = 0x010802},
        .window_size = {[2] = 0x20000, [4] = 0x20000, [5] = 0x1000},
    };
    model->nand.chip = chip;
    *card = &model->card;
    return 0;
}

struct vvdn_faults *vvdn_model_faults(struct card *card)
{
    return &((struct vvdn_model *)card)->nand.faults;
}

static int simulate(struct chip *chip, struct driver_request *request, struct driver **driver,
                    struct tephra_error *error)
{
    struct card *card;
    struct mmio *bus;

    if (chip_spec(chip)->geometry.block_count % DESCRIPTOR_LUNS != 0)
        return fail(error, -EINVAL,
                    "a VVDN card has a multiple of %u blocks; open this chip without sim:", DESCRIPTOR_LUNS);
    if (vvdn_model_create(chip, &card) < 0 || card_bus_open(card, &bus) < 0)
        return fail(error, -ENOMEM, "out of memory");
    return vvdn_open(bus, request, driver, error);
}

const struct driver_simulation vvdn_simulation = {
    .presets = "vvdn-", .settings = VVDN_SETTINGS, .open = simulate};
