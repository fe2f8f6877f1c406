/* A back end's queue, seen through a device's window. The back end is given a copy of each operation, in its
 * own block numbers, so the caller's stays as it was submitted. */
#include "hal/config.h"
#include "hal/device_internal.h"

#include <errno.h>
#include <stdlib.h>

struct passage {
    struct tephra_operation copy;
    struct tephra_operation *original;
    uint64_t host_failures; /* As counted at its submission. */
    enum chip_timeout timeout;
    struct chip_unreported unreported; /* Of a change under a register model. */
};

static struct device *device_of(const struct tephra_queue *queue)
{
    return ((const struct window_queue *)queue)->device;
}

static uint32_t lane_of(const struct tephra_queue *queue, uint32_t block)
{
    const struct device *device = device_of(queue);
    const struct tephra_queue *whole = device->driver->queue;
    return block < device->flash.geometry.block_count ? whole->lane_of(whole, device->first_block + block)
                                                      : 0;
}

static int check(const struct device *device, const struct tephra_operation *operation)
{
    const enum tephra_operation_type type = operation->type;
    const bool is_checked =
        type == TEPHRA_PROGRAM_CHECKED && (device->window_queue.queue.abilities & TEPHRA_QUEUE_CHECKS);
    if (operation->size < sizeof *operation)
        return -EINVAL;
    if (type == TEPHRA_ERASE)
        return device_check_write(device, operation->block, 0, 0);
    if (operation->length == 0 || (type != TEPHRA_READ && type != TEPHRA_PROGRAM && !is_checked))
        return -EINVAL;
    if (type == TEPHRA_READ)
        return device_check_run(device, operation->block, operation->offset, operation->length);
    return device_check_write(device, operation->block, operation->offset, operation->length);
}

static void tell_chip(const struct device *device, struct passage *passage)
{
    const struct tephra_operation *operation = passage->original;
    if (!WITH_SIM || device->kind != DEVICE_SIMULATED || operation->type == TEPHRA_READ)
        return;
    passage->unreported.change = (struct chip_change){
        operation->type == TEPHRA_ERASE ? CHIP_ERASING : CHIP_PROGRAMMING,
        device_block_on_chip(device, operation->block), operation->offset, .length = operation->length};
    chip_add_unreported(device->chip, &passage->unreported);
}

/* Returns 0, or the result of an operation that the back end will not see. */
static int pass_down(struct device *device, struct tephra_operation *operation)
{
    const enum chip_timeout timeout = device_next_timeout(device);
    if (timeout == CHIP_REQUEST_LOST)
        return -ETIMEDOUT;
    struct passage *passage = malloc(sizeof *passage);
    if (!passage)
        return -ECOMM;
    *passage = (struct passage){*operation, operation, device->host.failures_seen, .timeout = timeout};
    passage->copy.size = sizeof passage->copy;
    passage->copy.block += device->first_block;
    if (operation->type == TEPHRA_ERASE)
        passage->copy.offset = passage->copy.length = 0;
    tell_chip(device, passage);
    device->driver->queue->submit(device->driver->queue, &passage->copy);
    return 0;
}

static void submit(struct tephra_queue *queue, struct tephra_operation *operation)
{
    struct window_queue *window = (struct window_queue *)queue;
    int result = check(window->device, operation);
    if (result == 0)
        result = pass_down(window->device, operation);
    if (result == 0)
        return;
    operation->result = result;
    operation->next = NULL;
    *(window->refused ? &window->last_refused->next : &window->refused) = operation;
    window->last_refused = operation;
}

/* Nothing tells which operation met a failure of the host's file, so all that were in the queue share it. */
static int result_of(struct device *device, const struct passage *passage)
{
    if (passage->host_failures != device->host.failures_seen)
        return -ECOMM;
    const int result = passage->timeout == CHIP_IN_TIME ? passage->copy.result : -ETIMEDOUT;
    if (result == 0 && passage->copy.type != TEPHRA_READ && passage->copy.type != TEPHRA_ERASE)
        device->host.trouble.text[0] = '\0';
    return result;
}

static struct tephra_operation *reap(struct tephra_queue *queue, uint64_t nanoseconds)
{
    struct window_queue *window = (struct window_queue *)queue;
    struct tephra_operation *operation = window->refused;
    if (operation) {
        window->refused = operation->next;
        return operation;
    }
    struct tephra_queue *whole = window->device->driver->queue;
    struct passage *passage = (struct passage *)whole->reap(whole, nanoseconds);
    device_check_host(window->device, 0);
    if (!passage)
        return NULL;
    if (WITH_SIM && passage->unreported.change.kind != CHIP_NO_CHANGE)
        chip_report(window->device->chip, passage->unreported.change.block, &passage->unreported);
    operation = passage->original;
    operation->result = result_of(window->device, passage);
    free(passage);
    return operation;
}

struct tephra_queue *tephra_device_queue(struct tephra_flash *flash)
{
    struct device *device = (struct device *)flash;
    struct window_queue *window = &device->window_queue;
    const struct tephra_queue *whole = device->driver->queue;
    if (!WITH_QUEUE || !whole)
        return NULL;
    window->queue =
        (struct tephra_queue){sizeof window->queue, whole->lanes, whole->abilities, lane_of, submit, reap};
    window->device = device;
    return &window->queue;
}
