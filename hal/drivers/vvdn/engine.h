/* The VVDN card's descriptor engines, one for each channel, as FPGA images 03.x have them.
 *
 * An engine runs the descriptors in its ring one at a time. Calls return 0 or an error of hal/flash.h, within
 * a bounded time. */
#ifndef HAL_DRIVERS_VVDN_ENGINE_H
#define HAL_DRIVERS_VVDN_ENGINE_H

#include "hal/bus/mmio.h"
#include "hal/drivers/vvdn/seal.h"
#include "hal/flash.h"

enum { VVDN_CHANNELS = 8, VVDN_RING_SLOTS = 8 };

/* Bits of a descriptor's last word. */
enum {
    VVDN_TO_HOST = 1 << 0,
    VVDN_NO_DATA = 1 << 1,
    VVDN_ECC_OFF = 1 << 2,
    VVDN_COMMAND_SHIFT = 3,
    VVDN_WAIT_FIRST = 1 << 21,  /* For the channel's R/B#. Without it, the command goes to a busy chip. */
    VVDN_MULTI_PLANE = 1 << 22, /* This program only loads its page, and the next starts both. */
};

struct vvdn_buffer {
    _Alignas(4096) uint8_t page[VVDN_PAGE_SIZE];
    uint8_t raw[VVDN_PAGE_SIZE]; /* For every transfer but that of a sealed page. */
    uint8_t seal[VVDN_STEP_SIZE];
};

/* All the memory that the card can reach. */
struct vvdn_memory {
    struct vvdn_buffer direct; /* For the commands that run alone. */
    struct vvdn_buffer queued[VVDN_CHANNELS][VVDN_RING_SLOTS];
};

/* It moves `length` bytes of the buffer's `raw`; or if `sealed`, of its `page` from `column` on, and its
 * `seal`. */
struct vvdn_request {
    unsigned channel, target;
    uint32_t control;
    uint32_t row, column, length;
    bool sealed;
    struct vvdn_buffer *buffer; /* In the engine's memory. */
};

struct vvdn_ring {
    unsigned oldest, count;          /* The slots that the card has been given. */
    uint32_t bytes[VVDN_RING_SLOTS]; /* That each moves. */
    uint64_t since;                  /* When the oldest became so. */
    bool has_moved_data;             /* Since it was started. */
};

/* Start it zeroed but for the bus. */
struct vvdn_engine {
    struct mmio *bus;
    uint32_t version; /* Of the FPGA's image: major, minor and patch, a byte each. */
    struct mmio_buffer buffer;
    struct vvdn_memory *memory;
    struct vvdn_ring rings[VVDN_CHANNELS];
};

/* Checks that this is the card, with an image 03.x, and maps its memory. Every channel is left stopped. */
int vvdn_engine_open(struct vvdn_engine *engine, struct tephra_error *error);

/* Stops every channel and unmaps the memory. Also safe after a failed open. */
void vvdn_engine_close(struct vvdn_engine *engine);

/* Holds a channel's engine in reset, which ends its DMA. The chips carry on. */
void vvdn_engine_stop(const struct vvdn_engine *engine, unsigned channel);

/* Starts a stopped channel, on an empty ring. */
void vvdn_engine_start(struct vvdn_engine *engine, unsigned channel);

/* Hands a descriptor to a ring that has a free slot. Returns the bytes that it will move. */
uint32_t vvdn_engine_submit(struct vvdn_engine *engine, const struct vvdn_request *request);

/* -EINPROGRESS until the ring is empty. For a program or an erase, success means only that it was issued.
 * After a failure, stop the channel. */
int vvdn_engine_poll(struct vvdn_engine *engine, unsigned channel);

/* Submits a descriptor, and polls until its ring is empty. */
int vvdn_engine_run(struct vvdn_engine *engine, const struct vvdn_request *request);

#endif
