#include "hal/drivers/bbt_queue.h"

#include "hal/drivers/stock.h"

#include <errno.h>

static uint32_t lane_of(const struct tephra_queue *queue, uint32_t block)
{
    const struct tephra_queue *raw = ((const struct bbt_queue *)queue)->raw;
    return raw->lane_of(raw, block);
}

static bool is_well_formed(const struct bbt_queue *self, const struct tephra_operation *operation)
{
    const uint32_t size = self->flash->geometry.block_size;
    const bool inside =
        operation->length > 0 && operation->offset <= size && operation->length <= size - operation->offset;
    const bool whole_pages =
        inside && stock_is_whole_pages(self->flash, operation->offset, operation->length);

    switch (operation->type) {
    case TEPHRA_READ:
        return inside;
    case TEPHRA_PROGRAM:
        return whole_pages;
    case TEPHRA_PROGRAM_CHECKED:
        return whole_pages && self->queue.abilities & TEPHRA_QUEUE_CHECKS;
    case TEPHRA_ERASE:
        return true;
    }
    return false;
}

static void submit(struct tephra_queue *queue, struct tephra_operation *operation)
{
    struct bbt_queue *self = (struct bbt_queue *)queue;

    operation->result = is_well_formed(self, operation)
                            ? self->admit(self->flash, operation->block, operation->type != TEPHRA_READ)
                            : -EINVAL;
    if (operation->result == 0) {
        self->raw->submit(self->raw, operation);
        return;
    }
    operation->next = NULL;
    *self->refused_end = operation;
    self->refused_end = &operation->next;
}

static struct tephra_operation *reap(struct tephra_queue *queue, uint64_t nanoseconds)
{
    struct bbt_queue *self = (struct bbt_queue *)queue;
    struct tephra_operation *operation = self->refused;

    if (!operation)
        return self->raw->reap(self->raw, nanoseconds);
    self->refused = operation->next;
    if (!self->refused)
        self->refused_end = &self->refused;
    return operation;
}

void bbt_queue_init(struct bbt_queue *self, struct tephra_queue *raw, struct tephra_flash *flash,
                    bbt_admit_fn *admit)
{
    *self = (struct bbt_queue){
        .queue = {sizeof self->queue, raw->lanes, raw->abilities, lane_of, submit, reap},
        .raw = raw,
        .flash = flash,
        .admit = admit,
        .refused_end = &self->refused,
    };
}
