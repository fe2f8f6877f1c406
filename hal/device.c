#include "hal/device.h"

#include "hal/config.h"
#include "hal/device_internal.h"
#include "hal/image.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/emulator/timeout.h"

#include <errno.h>
#include <inttypes.h>

static const struct device *device_of(const struct tephra_flash *flash)
{
    return (const struct device *)flash;
}

int device_check_run(const struct device *device, uint32_t block, uint64_t offset, uint32_t length)
{
    const struct tephra_geometry *geometry = &device->flash.geometry;
    if (block < geometry->block_count && offset + length <= geometry->block_size)
        return 0;
    if (WITH_SIM && device->chip)
        chip_violation(device->chip,
                       "%" PRIu32 " bytes at %" PRIu64 " of block %" PRIu32 " are outside the device", length,
                       offset, block);
    return -EINVAL;
}

int device_check_write(const struct device *device, uint32_t block, uint32_t offset, uint32_t length)
{
    return device->flash.read_only ? -EROFS : device_check_run(device, block, offset, length);
}

enum chip_timeout device_next_timeout(const struct device *device)
{
    return WITH_SIM && device->chip ? chip_next_timeout(device->chip) : CHIP_IN_TIME;
}

/* A call that changes a block has waited for what was queued on it, so no cut can tear that any more. */
static void report_block(const struct device *device, uint32_t block)
{
    if (WITH_SIM && device->kind == DEVICE_SIMULATED)
        chip_report(device->chip, device_block_on_chip(device, block), NULL);
}

static int answer(struct device *device, enum chip_timeout timeout, int result)
{
    return device_check_host(device, timeout == CHIP_IN_TIME ? result : -ETIMEDOUT);
}

static int window_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                       uint32_t length)
{
    struct device *device = (struct device *)flash;
    int result = device_check_run(device, block, offset, length);
    if (result < 0 || length == 0)
        return result;
    enum chip_timeout timeout = device_next_timeout(device);
    if (timeout != CHIP_REQUEST_LOST)
        result = device->whole->ops->read(device->whole, device->first_block + block, offset, data, length);
    return answer(device, timeout, result);
}

static int window_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                          uint32_t length)
{
    struct device *device = (struct device *)flash;
    int result = device_check_write(device, block, offset, length);
    if (result < 0 || length == 0)
        return result;
    enum chip_timeout timeout = device_next_timeout(device);
    if (timeout != CHIP_REQUEST_LOST)
        result =
            device->whole->ops->program(device->whole, device->first_block + block, offset, data, length);
    report_block(device, block);
    result = answer(device, timeout, result);
    if (result == 0)
        device->host.trouble.text[0] = '\0';
    return result;
}

typedef int block_call_fn(struct tephra_flash *flash, uint32_t block);

static int call_on_block(struct device *device, block_call_fn *call, uint32_t block)
{
    enum chip_timeout timeout = device_next_timeout(device);
    return answer(device, timeout,
                  timeout == CHIP_REQUEST_LOST ? 0 : call(device->whole, device->first_block + block));
}

static int window_erase(struct tephra_flash *flash, uint32_t block)
{
    struct device *device = (struct device *)flash;
    int result = device_check_write(device, block, 0, 0);
    if (result < 0)
        return result;
    result = call_on_block(device, device->whole->ops->erase, block);
    report_block(device, block);
    return result;
}

static int window_is_bad(struct tephra_flash *flash, uint32_t block)
{
    struct device *device = (struct device *)flash;
    int result = device_check_run(device, block, 0, 0);
    return result < 0 ? result : call_on_block(device, device->whole->ops->is_bad, block);
}

static int window_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    struct device *device = (struct device *)flash;
    int result = device_check_write(device, block, 0, 0);
    return result < 0 ? result : call_on_block(device, device->whole->ops->mark_bad, block);
}

static int pass_barrier(const struct device *device)
{
    int result = device->whole->ops->barrier(device->whole);
    if (WITH_SIM && result >= 0 && device->kind == DEVICE_SIMULATED)
        return chip_barrier(device->chip, device->sync_file);
    return result;
}

static int window_barrier(struct tephra_flash *flash)
{
    struct device *device = (struct device *)flash;
    if (flash->read_only)
        return 0;
    enum chip_timeout timeout = device_next_timeout(device);
    return answer(device, timeout, timeout == CHIP_REQUEST_LOST ? 0 : pass_barrier(device));
}

static const struct tephra_flash_ops window_ops = {.read = window_read,
                                                   .program = window_program,
                                                   .erase = window_erase,
                                                   .is_bad = window_is_bad,
                                                   .mark_bad = window_mark_bad,
                                                   .barrier = window_barrier};

int device_set_window(struct device *device, uint64_t offset, uint64_t size, bool read_only,
                      struct tephra_error *error)
{
    struct block_range window;
    int result = driver_window(&device->whole->geometry, offset, size, &window, error);
    if (result < 0)
        return result;
    device->first_block = window.first;
    device->flash = *device->whole;
    device->flash.ops = &window_ops;
    device->flash.geometry.block_count = window.end - window.first;
    device->flash.read_only |= read_only;
    return 0;
}

enum device_kind device_kind(const struct tephra_flash *flash)
{
    return device_of(flash)->kind;
}

struct chip *device_chip(const struct tephra_flash *flash)
{
    return device_of(flash)->chip;
}

struct clock device_clock(const struct tephra_flash *flash)
{
    return WITH_SIM && device_chip(flash) ? chip_clock(device_chip(flash)) : clock_system();
}

bool device_runs_in_real_time(const struct tephra_flash *flash)
{
    return !(WITH_SIM && device_chip(flash)) || chip_follows_a_clock(device_chip(flash));
}

int device_describe(struct tephra_flash *flash, const struct describer *describer)
{
    const struct device *device = device_of(flash);
    if (WITH_SIM && device->chip)
        describe_text(describer, "emulated_chip", "%s", chip_spec(device->chip)->name);
    if (WITH_QUEUE && device->driver->queue)
        describe_number(describer, "lanes", device->driver->queue->lanes);
    return device->driver->ops->describe ? device->driver->ops->describe(device->driver, describer) : 0;
}

int device_selftest(struct tephra_flash *flash,
                    void (*report)(void *context, const struct selftest_step *step), void *context)
{
    const struct device *device = device_of(flash);
    if (!device->driver->ops->selftest)
        return -EOPNOTSUPP;
    if (flash->read_only)
        return -EROFS;
    const struct selftest test = {.first_block = device->first_block,
                                  .block_count = flash->geometry.block_count,
                                  .context = context,
                                  .report = report};
    return device->driver->ops->selftest(device->driver, &test);
}

uint32_t device_spare_size(const struct tephra_flash *flash)
{
    const struct device *device = device_of(flash);
    if (device->driver->ops->read_raw)
        return device->driver->spare_size;
    return WITH_SIM && device->chip ? chip_spec(device->chip)->spare_size : 0;
}

int device_read_raw(struct tephra_flash *flash, uint32_t block, uint32_t page, void *bytes)
{
    const struct device *device = device_of(flash);
    if (device_spare_size(flash) == 0)
        return -EOPNOTSUPP;
    int result = device_check_run(device, block, (uint64_t)page * flash->geometry.page_size,
                                  flash->geometry.page_size);
    if (result < 0)
        return result;
    if (WITH_SIM && !device->driver->ops->read_raw)
        return chip_read_page(device->chip, device_block_on_chip(device, block), page, bytes);
    return device->driver->ops->read_raw(device->driver, device->first_block + block, page, bytes);
}

uint64_t device_stored_bytes(const struct tephra_flash *flash)
{
    if (device_kind(flash) == DEVICE_IMAGE)
        return plain_image_length(device_of(flash)->driver);
    return (uint64_t)flash->geometry.block_size * flash->geometry.block_count;
}
