#include "hal/drivers/vvdn/engine.h"

#include "hal/error.h"

#include <errno.h>
#include <string.h>

enum { RING_BAR = 2, CSR_BAR = 4, BOOT_BAR = 5 }; /* The last is the FPGA's boot flash: never write to it. */

enum { VERSION_REGISTER = 0x1C, VERSION_MASK = 0xFFFFFF, SUPPORTED_MAJOR = 3 };

enum {
    CSR_BASE = 0x4000,
    CSR_STRIDE = 0x40,
    RING_SIZE_REGISTER = 4, /* In halves of a slot. */
    CSR_START = 0x800,
    CSR_RESET = 0x2000,
    CSR_ERROR_SHIFT = 8, /* A read tells of the last completion, not what was written. */
    CSR_ERROR_MASK = 7,
    ERROR_WRITE_TIMEOUT = 1,
    ERROR_READ_TIMEOUT = 2,
};

enum { RING_BASE = 0x10000, RING_STRIDE = 0x800, MOST_SLOTS = 16 };

/* A slot, in 64-bit words: the ring ignores byte enables, so nothing narrower may be stored. */
enum {
    SLOT_ADDRESS,                    /* Row; column and target in the high half. */
    SLOT_BUFFERS,                    /* Four addresses. */
    SLOT_LENGTHS = SLOT_BUFFERS + 4, /* 16 bits each. */
    SLOT_SPARE,                      /* Address and length. */
    SLOT_CONTROL,                    /* In the high half. */
    SLOT_WORDS,
};
enum { HIGH_HALF = 32, TARGET_SHIFT = 29, LENGTH_BITS = 16, SPARE_LENGTH_SHIFT = 52, BUFFER_SIZE = 4096 };
enum { CARD_OWNS = 1 << 20 };

/* The card waits for R/B# for ever, and gives up each buffer's DMA after 1.07 s. A channel that is reset in
 * mid-DMA keeps the arbiter that all channels share, so the driver outwaits all five buffers of a page. */
#define DESCRIPTOR_TIMEOUT (3 * SECOND)
#define PAGE_TIMEOUT (7 * SECOND)

static uint64_t csr_of(unsigned channel)
{
    return CSR_BASE + channel * CSR_STRIDE;
}

static uint64_t word_of(unsigned channel, unsigned slot, unsigned word)
{
    return RING_BASE + channel * RING_STRIDE + (slot * SLOT_WORDS + word) * sizeof(uint64_t);
}

static int check_card(struct vvdn_engine *engine, struct tephra_error *error)
{
    struct mmio *bus = engine->bus;

    if (bus->window_size[RING_BAR] < word_of(VVDN_CHANNELS, 0, 0) ||
        bus->window_size[CSR_BAR] < csr_of(VVDN_CHANNELS) || bus->window_size[BOOT_BAR] <= VERSION_REGISTER)
        return fail(error, -ENODEV,
                    "its BARs are not those of the VVDN FPGA; run this on the card's own CPU, not on the PC");
    const uint32_t version = mmio_read32(bus, BOOT_BAR, VERSION_REGISTER);
    if (version == UINT32_MAX)
        return fail(error, -ENODEV, "the FPGA does not answer; is it unplugged, or its image not loaded?");
    engine->version = version & VERSION_MASK;
    if (engine->version >> 16 != SUPPORTED_MAJOR)
        return fail(error, -EOPNOTSUPP, "the FPGA has image %02x.%02x; load 03.04 or 03.05",
                    engine->version >> 16, engine->version >> 8 & 0xFF);
    return 0;
}

static bool holds_a_descriptor(struct mmio *bus, unsigned channel)
{
    for (unsigned slot = 0; slot < MOST_SLOTS; slot++) {
        const uint64_t control = mmio_read64(bus, RING_BAR, word_of(channel, slot, SLOT_CONTROL));
        if (control != UINT64_MAX && control >> HIGH_HALF & CARD_OWNS)
            return true;
    }
    return false;
}

/* A process that was killed may have left a DMA running. One that outlasts this wait is no DMA. */
static void await_abandoned_descriptors(struct mmio *bus)
{
    struct mmio_wait wait = mmio_wait_start(bus, PAGE_TIMEOUT);
    for (unsigned channel = 0; channel < VVDN_CHANNELS; channel++)
        while (holds_a_descriptor(bus, channel) && mmio_wait_more(&wait))
            continue;
}

static void stop_all(const struct vvdn_engine *engine)
{
    for (unsigned channel = 0; channel < VVDN_CHANNELS; channel++)
        vvdn_engine_stop(engine, channel);
}

int vvdn_engine_open(struct vvdn_engine *engine, struct tephra_error *error)
{
    struct mmio *bus = engine->bus;

    if (!bus->ops->allocate_buffer)
        return fail(error, -EOPNOTSUPP, "the card needs DMA, which this bus lacks; bind it to vfio-pci");
    int result = check_card(engine, error);
    if (result < 0)
        return result;

    await_abandoned_descriptors(bus);
    /* Before it is bus master, lest it run what an earlier driver left in a ring. */
    stop_all(engine);
    result = bus->ops->allocate_buffer(bus, sizeof *engine->memory, &engine->buffer);
    if (result < 0)
        return fail(error, result, "cannot map memory for DMA: %s; check `ulimit -l`", strerror(-result));
    engine->memory = (struct vvdn_memory *)engine->buffer.bytes;
    return 0;
}

void vvdn_engine_close(struct vvdn_engine *engine)
{
    if (!engine->memory)
        return;
    stop_all(engine);
    engine->bus->ops->free_buffer(engine->bus, &engine->buffer);
    engine->memory = NULL;
}

void vvdn_engine_stop(const struct vvdn_engine *engine, unsigned channel)
{
    mmio_write32(engine->bus, CSR_BAR, csr_of(channel), CSR_RESET);
    (void)mmio_read32(engine->bus, CSR_BAR, csr_of(channel)); /* The store may be posted until a load. */
}

void vvdn_engine_start(struct vvdn_engine *engine, unsigned channel)
{
    struct mmio *bus = engine->bus;

    for (unsigned word = 0; word < VVDN_RING_SLOTS * SLOT_WORDS; word++)
        mmio_write64(bus, RING_BAR, word_of(channel, 0, word), 0);
    mmio_write32(bus, CSR_BAR, csr_of(channel) + RING_SIZE_REGISTER, 2 * VVDN_RING_SLOTS);
    mmio_write32(bus, CSR_BAR, csr_of(channel), 0);
    mmio_write32(bus, CSR_BAR, csr_of(channel), CSR_START);
    engine->rings[channel] = (struct vvdn_ring){0};
}

static void point_at_data(uint64_t words[SLOT_WORDS], uint64_t address, uint32_t length)
{
    for (unsigned i = 0; i * BUFFER_SIZE < length; i++) {
        const uint32_t left = length - i * BUFFER_SIZE;
        words[SLOT_BUFFERS + i] = address + i * BUFFER_SIZE;
        words[SLOT_LENGTHS] |= (uint64_t)(left < BUFFER_SIZE ? left : BUFFER_SIZE) << i * LENGTH_BITS;
    }
}

/* Returns the bytes that the descriptor moves. */
static uint32_t encode(const struct vvdn_engine *engine, const struct vvdn_request *request,
                       uint64_t words[SLOT_WORDS])
{
    words[SLOT_ADDRESS] =
        (uint64_t)(request->target << TARGET_SHIFT | request->column) << HIGH_HALF | request->row;
    words[SLOT_CONTROL] = (uint64_t)(request->control | CARD_OWNS) << HIGH_HALF;
    if (request->control & VVDN_NO_DATA)
        return 0;

    const uint64_t buffer =
        engine->buffer.bus_address + (uint64_t)(request->buffer->page - engine->buffer.bytes);
    if (!request->sealed) {
        point_at_data(words, buffer + offsetof(struct vvdn_buffer, raw), request->length);
        return request->length;
    }
    point_at_data(words, buffer + request->column, request->length);
    words[SLOT_SPARE] =
        (uint64_t)VVDN_STEP_SIZE << SPARE_LENGTH_SHIFT | (buffer + offsetof(struct vvdn_buffer, seal));
    return request->length + VVDN_STEP_SIZE;
}

uint32_t vvdn_engine_submit(struct vvdn_engine *engine, const struct vvdn_request *request)
{
    struct vvdn_ring *ring = &engine->rings[request->channel];
    const unsigned slot = (ring->oldest + ring->count) % VVDN_RING_SLOTS;
    uint64_t words[SLOT_WORDS] = {0};

    ring->bytes[slot] = encode(engine, request, words);
    ring->has_moved_data |= ring->bytes[slot] > 0;
    if (ring->count++ == 0)
        ring->since = clock_now(&engine->bus->clock);
    /* There is no doorbell: the engine starts as soon as the last word gives it the slot. */
    for (unsigned word = 0; word < SLOT_WORDS; word++)
        mmio_write64(engine->bus, RING_BAR, word_of(request->channel, slot, word), words[word]);
    return ring->bytes[slot];
}

/* A descriptor's own done bit is set whatever happened. The CSR tells of the channel's last DMA, and a
 * time-out there halts the engine. One from before a reset shows until the next DMA, and is no error. */
static int check_completion(const struct vvdn_engine *engine, unsigned channel)
{
    const uint32_t csr = mmio_read32(engine->bus, CSR_BAR, csr_of(channel));
    const uint32_t code = csr >> CSR_ERROR_SHIFT & CSR_ERROR_MASK;

    if (csr == UINT32_MAX)
        return -ENODEV;
    if (code != ERROR_WRITE_TIMEOUT && code != ERROR_READ_TIMEOUT)
        return 0;
    if (engine->rings[channel].has_moved_data)
        return -ECOMM;
    mmio_write32(engine->bus, CSR_BAR, csr_of(channel), CSR_START);
    return 0;
}

int vvdn_engine_poll(struct vvdn_engine *engine, unsigned channel)
{
    struct vvdn_ring *ring = &engine->rings[channel];
    const unsigned count = ring->count;
    /* Taken first, so that a process that was not scheduled for a while does not blame the card. */
    const uint64_t now = clock_now(&engine->bus->clock);

    for (; ring->count > 0; ring->count--) {
        const uint64_t control =
            mmio_read64(engine->bus, RING_BAR, word_of(channel, ring->oldest, SLOT_CONTROL));
        if (control == UINT64_MAX)
            return -ENODEV;
        if (control >> HIGH_HALF & CARD_OWNS)
            break;
        ring->oldest = (ring->oldest + 1) % VVDN_RING_SLOTS;
    }
    if (ring->count == count && count > 0) {
        const uint64_t timeout = ring->bytes[ring->oldest] > BUFFER_SIZE ? PAGE_TIMEOUT : DESCRIPTOR_TIMEOUT;
        return now - ring->since > timeout ? -ETIMEDOUT : -EINPROGRESS;
    }
    ring->since = clock_now(&engine->bus->clock);
    const int result = check_completion(engine, channel);
    return result == 0 && ring->count > 0 ? -EINPROGRESS : result;
}

int vvdn_engine_run(struct vvdn_engine *engine, const struct vvdn_request *request)
{
    struct mmio_wait wait = mmio_wait_start(engine->bus, PAGE_TIMEOUT);
    int result;

    vvdn_engine_submit(engine, request);
    while ((result = vvdn_engine_poll(engine, request->channel)) == -EINPROGRESS)
        if (!mmio_wait_more(&wait))
            return -ETIMEDOUT;
    return result;
}
