#include "hal/drivers/vvdn/chips.h"

#include "hal/error.h"

#include <errno.h>
#include <string.h>

enum {
    RESET = 0x01 << VVDN_COMMAND_SHIFT | VVDN_ECC_OFF | VVDN_NO_DATA,
    ERASE = 0x05 << VVDN_COMMAND_SHIFT | VVDN_WAIT_FIRST | VVDN_ECC_OFF | VVDN_NO_DATA,
    SET_FEATURE = 0x09 << VVDN_COMMAND_SHIFT | VVDN_WAIT_FIRST | VVDN_ECC_OFF,
    PROGRAM = 0x0A << VVDN_COMMAND_SHIFT | VVDN_WAIT_FIRST,
    READ_PARAMETERS = 0x12 << VVDN_COMMAND_SHIFT | VVDN_WAIT_FIRST | VVDN_ECC_OFF | VVDN_TO_HOST,
    READ_STATUS = 0x15 << VVDN_COMMAND_SHIFT | VVDN_WAIT_FIRST | VVDN_ECC_OFF | VVDN_TO_HOST,
    READ = 0x1E << VVDN_COMMAND_SHIFT | VVDN_WAIT_FIRST | VVDN_TO_HOST,
    READ_RAW = READ | VVDN_ECC_OFF,
};

/* A row. The block's lowest bit is its plane. */
enum { ROW_BLOCK_SHIFT = 9, ROW_LUN_SHIFT = 21, MOST_BLOCKS = 4096 };

enum { STATUS_FAILED = 0x01, STATUS_READY = 0x60, STATUS_WRITABLE = 0x80, STATUS_LENGTH = 2 };
enum { FEATURE_TIMING_MODE = 0x01, FEATURE_LENGTH = 4, NV_DDR2_MODE_1 = 0x21, NV_DDR2_MODE_2 = 0x22 };

/* A reset tears a running program as a power cut would, so the chips are first left alone for this long. */
#define IDLE_BEFORE_RESET (100 * MILLISECOND)

uint32_t vvdn_chips_lun_count(const struct vvdn_chips *chips)
{
    return VVDN_CHANNELS * VVDN_TARGETS * chips->parameters.luns;
}

static struct vvdn_request to_target(const struct vvdn_chips *chips, uint32_t block, uint32_t control)
{
    return (struct vvdn_request){.channel = block % VVDN_CHANNELS,
                                 .target = block / VVDN_CHANNELS % VVDN_TARGETS,
                                 .control = control,
                                 .buffer = &chips->engine.memory->direct};
}

static int stop_if_failed(struct vvdn_chips *chips, unsigned channel, int result)
{
    if (result < 0 && result != -EINPROGRESS) {
        vvdn_engine_stop(&chips->engine, channel);
        chips->channel_ready[channel] = false;
        chips->lost_descriptors++;
    }
    return result;
}

static int run(struct vvdn_chips *chips, const struct vvdn_request *request)
{
    return stop_if_failed(chips, request->channel, vvdn_engine_run(&chips->engine, request));
}

/* ---- Probing ---- */

int vvdn_chips_reset(struct vvdn_chips *chips, uint32_t block)
{
    const struct vvdn_request request = to_target(chips, block, RESET);
    return run(chips, &request);
}

int vvdn_chips_set_timing_mode(struct vvdn_chips *chips, uint32_t block)
{
    const uint8_t value[FEATURE_LENGTH] = {chips->timing_mode};
    struct vvdn_request request = to_target(chips, block, SET_FEATURE);

    request.row = FEATURE_TIMING_MODE;
    request.length = sizeof value;
    memcpy(request.buffer->raw, value, sizeof value);
    return run(chips, &request);
}

/* The FPGA fixes the page's layout and the row's. Which pages a cut puts at risk is known for one block size.
 */
static bool is_supported(const struct onfi_parameters *found)
{
    return found->page_size == VVDN_PAGE_SIZE && found->pages_per_block == VVDN_PAGES_PER_BLOCK &&
           found->page_size + found->spare_size >= (VVDN_STEPS + 1) * VVDN_STEP_STRIDE &&
           found->spare_size <= VVDN_PAGE_SIZE && found->blocks_per_lun >= 1 &&
           found->blocks_per_lun <= MOST_BLOCKS && found->luns >= 1 && found->luns <= VVDN_MOST_LUNS;
}

int vvdn_chips_check_parameters(struct vvdn_chips *chips, uint32_t block, struct tephra_error *error)
{
    struct vvdn_request request = to_target(chips, block, READ_PARAMETERS);
    struct onfi_parameters found, *first = &chips->parameters;

    request.length = ONFI_COPIES * ONFI_PAGE_SIZE;
    memset(request.buffer->raw, 0, request.length);
    const int result = run(chips, &request);
    if (result < 0)
        return fail(error, result, "%s", flash_strerror(result));
    if (onfi_decode(request.buffer->raw, &found) < 0)
        return fail(error, -ENODEV, "no chip gives a parameter page; is its DIMM missing?");
    if (!is_supported(&found))
        return fail(error, -EOPNOTSUPP,
                    "%s has %u LUNs of %u blocks of %u pages of %u + %u bytes, which "
                    "this driver cannot use",
                    found.model, found.luns, found.blocks_per_lun, found.pages_per_block, found.page_size,
                    found.spare_size);
    if (first->luns == 0)
        *first = found;
    if (found.luns != first->luns || found.blocks_per_lun != first->blocks_per_lun)
        return fail(error, -EOPNOTSUPP, "%s differs in size from the first chip", found.model);
    return 0;
}

static int probe_target(struct vvdn_chips *chips, uint32_t block, struct tephra_error *error)
{
    int result = vvdn_chips_reset(chips, block);
    if (result == 0)
        result = vvdn_chips_set_timing_mode(chips, block);
    if (result < 0)
        return fail(error, result, "%s", flash_strerror(result));
    return vvdn_chips_check_parameters(chips, block, error);
}

/* The channel's engine is stopped, and its chips are idle. */
static int probe_channel(struct vvdn_chips *chips, unsigned channel, struct tephra_error *error)
{
    vvdn_engine_start(&chips->engine, channel);
    for (unsigned target = 0; target < VVDN_TARGETS; target++) {
        struct tephra_error cause;
        const int result = probe_target(chips, target * VVDN_CHANNELS + channel, &cause);
        if (result < 0) {
            vvdn_engine_stop(&chips->engine, channel);
            return fail(error, result, "channel %u, target %u: %s", channel, target, cause.text);
        }
    }
    chips->channel_ready[channel] = true;
    return 0;
}

int vvdn_chips_open(struct vvdn_chips *chips, struct tephra_error *error)
{
    int result = vvdn_engine_open(&chips->engine, error);
    if (result < 0)
        return result;

    const uint32_t minor = chips->engine.version >> 8 & 0xFF;
    if (minor != 1 && minor != 4 && minor != 5)
        return fail(error, -EOPNOTSUPP,
                    "the timing mode of FPGA image 03.%02x is unknown; load 03.04 or 03.05", minor);
    chips->timing_mode = minor == 1 ? NV_DDR2_MODE_2 : NV_DDR2_MODE_1;

    clock_sleep(&chips->engine.bus->clock, IDLE_BEFORE_RESET);
    for (unsigned channel = 0; channel < VVDN_CHANNELS && result == 0; channel++)
        result = probe_channel(chips, channel, error);
    return result;
}

/* ---- Commands ---- */

int vvdn_chips_prepare(struct vvdn_chips *chips, unsigned channel)
{
    if (chips->channel_ready[channel])
        return 0;
    /* Again, since a card that was not answering missed it. */
    vvdn_engine_stop(&chips->engine, channel);
    clock_sleep(&chips->engine.bus->clock, IDLE_BEFORE_RESET);
    const int result = probe_channel(chips, channel, NULL);
    return result == -EOPNOTSUPP ? -ENODEV : result;
}

/* Also zeroes what is to come. The card reports a lost DMA only for the last buffer, and zeros can pass
 * neither for erased flash, nor for a seal, nor for a status. */
static struct vvdn_request translate(const struct vvdn_chips *chips, const struct vvdn_order *order,
                                     struct vvdn_buffer *buffer)
{
    static const struct {
        uint32_t control, column, length;
    } forms[] = {
        [VVDN_READ] = {READ, 0, 0},
        [VVDN_READ_SEAL] = {READ, VVDN_PAGE_SIZE, VVDN_STEP_SIZE}, /* The ECC's columns count only data. */
        [VVDN_READ_RAW] = {READ_RAW, 0, 0},
        [VVDN_PROGRAM] = {PROGRAM, 0, VVDN_PAGE_SIZE},
        [VVDN_ERASE] = {ERASE, 0, 0},
        [VVDN_STATUS] = {READ_STATUS, 0, STATUS_LENGTH},
    };
    const bool has_range = order->command == VVDN_READ || order->command == VVDN_READ_RAW;
    const uint32_t lun = order->block / (VVDN_CHANNELS * VVDN_TARGETS) % chips->parameters.luns;
    struct vvdn_request request = to_target(chips, order->block, forms[order->command].control);

    request.buffer = buffer;
    request.sealed = order->command == VVDN_READ || order->command == VVDN_PROGRAM;
    request.row =
        lun << ROW_LUN_SHIFT | order->block / vvdn_chips_lun_count(chips) << ROW_BLOCK_SHIFT | order->page;
    request.column = has_range ? order->column : forms[order->command].column;
    request.length = has_range ? order->length : forms[order->command].length;
    if (order->joins)
        request.control &= ~(uint32_t)VVDN_WAIT_FIRST;
    if (order->first_plane)
        request.control |= VVDN_MULTI_PLANE;
    if (!request.sealed)
        memset(buffer->raw, 0, request.length);
    if (order->command == VVDN_READ)
        memset(buffer->seal, 0, VVDN_STEP_SIZE);
    return request;
}

uint32_t vvdn_chips_submit(struct vvdn_chips *chips, const struct vvdn_order *order,
                           struct vvdn_buffer *buffer)
{
    const struct vvdn_request request = translate(chips, order, buffer);
    return vvdn_engine_submit(&chips->engine, &request);
}

int vvdn_chips_poll(struct vvdn_chips *chips, unsigned channel)
{
    return stop_if_failed(chips, channel, vvdn_engine_poll(&chips->engine, channel));
}

int vvdn_chips_run(struct vvdn_chips *chips, const struct vvdn_order *order)
{
    const int result = vvdn_chips_prepare(chips, order->block % VVDN_CHANNELS);
    if (result < 0)
        return result;
    const struct vvdn_request request = translate(chips, order, &chips->engine.memory->direct);
    return run(chips, &request);
}

int vvdn_status_result(const struct vvdn_buffer *buffer)
{
    const uint8_t status = buffer->raw[0];

    if (status == 0)
        return -ECOMM; /* As it was preset: nothing came. */
    if (status == 0xFF)
        return -ENODEV; /* No chip drives the bus. */
    if (!(status & STATUS_WRITABLE))
        return -EROFS;
    if ((status & STATUS_READY) != STATUS_READY)
        return -ETIMEDOUT;
    return status & STATUS_FAILED ? -EIO : 0;
}
