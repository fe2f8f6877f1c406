/* An open device: a window on a back end. hal/device_open.c makes one, and hal/device.c serves it. */
#ifndef HAL_DEVICE_INTERNAL_H
#define HAL_DEVICE_INTERNAL_H

#include "hal/device_types.h"
#include "hal/driver.h"
#include "hal/sim/emulator/timeout.h"

struct device {
    struct tephra_flash flash;
    enum device_kind kind;
    struct driver *driver;
    struct tephra_flash *whole; /* The back end's flash. */
    uint32_t first_block;       /* Of the window, in `whole`. */
    struct chip *chip;
    bool owns_chip, sync_file;
    int lock; /* A descriptor, or -1. */

    struct window_queue {
        struct tephra_queue queue;
        struct device *device;
        struct tephra_operation *refused,
            *last_refused; /* They await reap, and the back end never saw them. */
    } window_queue;

    struct host_watch {
        uint64_t failures_seen;
        struct tephra_error trouble; /* Of the latest failure, until a program succeeds again; else empty. */
        device_report_fn *report;
        const void *context;
    } host;
};

/* Fills in `flash` and `first_block` from the back end and a part of it; size 0 runs to the end. -EINVAL. */
int device_set_window(struct device *device, uint64_t offset, uint64_t size, bool read_only,
                      struct tephra_error *error);

/* No back end sees a call that strays from the window. An emulated chip counts it. -EINVAL, -EROFS. */
int device_check_run(const struct device *device, uint32_t block, uint64_t offset, uint32_t length);
int device_check_write(const struct device *device, uint32_t block, uint32_t offset, uint32_t length);

/* An emulated chip's time-outs strike in the window, so that they are the same with and without a driver. */
enum chip_timeout device_next_timeout(const struct device *device);

/* The emulated chip's own number for a block of the window. */
static inline uint32_t device_block_on_chip(const struct device *device, uint32_t block)
{
    return chip_spec(device->chip)->hidden_first + device->first_block + block;
}

/* Takes what a call of the back end returned. If the host's file failed during the call, reports that and
 * yields -ECOMM, whatever a model and its driver made of it. */
int device_check_host(struct device *device, int result);

#endif
