#include "hal/drivers/mtd/queue.h"

#include "hal/backlog.h"
#include "hal/drivers/mtd/worker.h"
#include "hal/drivers/stock.h"

#include <errno.h>
#include <stdlib.h>

/* Any length would do, since a sleep ends with the worker's job. */
#define PAUSE SECOND

struct mtd_queue {
    struct backlog backlog;
    struct worker worker;
    struct tephra_operation *running; /* The worker's, or NULL. */
};

static int perform(struct mtd *mtd, const struct tephra_operation *operation)
{
    struct tephra_flash *flash = &mtd->driver.flash;
    switch (operation->type) {
    case TEPHRA_READ:
        return mtd->calls->read(flash, operation->block, operation->offset, operation->data,
                                operation->length);
    case TEPHRA_PROGRAM:
        return mtd->calls->program(flash, operation->block, operation->offset, operation->data,
                                   operation->length);
    case TEPHRA_ERASE:
        return mtd->calls->erase(flash, operation->block);
    default:
        return -EINVAL;
    }
}

static int perform_running(void *context)
{
    const struct mtd_queue *queue = context;
    return perform(queue->backlog.context, queue->running);
}

static uint32_t lane_of(const struct backlog *backlog, uint32_t block)
{
    (void)backlog, (void)block;
    return 0;
}

static bool collect(struct mtd_queue *queue)
{
    if (!queue->running || !worker_await(&queue->worker, 0))
        return false;
    backlog_finish(&queue->backlog, queue->running, queue->worker.result);
    queue->running = NULL;
    return true;
}

static bool perform_a_read(struct backlog *backlog)
{
    for (struct tephra_operation *operation = backlog->lanes[0]; operation; operation = operation->next)
        if (operation->type == TEPHRA_READ && backlog_may_start(backlog, operation)) {
            backlog_finish(backlog, operation, perform(backlog->context, operation));
            return true;
        }
    return false;
}

/* Once no read can start, the oldest operation is a program or an erase. */
static uint64_t advance(struct backlog *backlog)
{
    struct mtd_queue *queue = (struct mtd_queue *)backlog;
    if (collect(queue) || perform_a_read(backlog))
        return 0;
    if (!queue->running && backlog->lanes[0]) {
        queue->running = backlog->lanes[0];
        worker_start(&queue->worker);
    }
    return PAUSE;
}

static void await_worker(void *context, uint64_t nanoseconds)
{
    (void)worker_await(&((struct mtd_queue *)context)->worker, nanoseconds);
}

/* Finishes what is queued for a block, and gives the calls that may then be made on it. */
static const struct tephra_flash_ops *take_turn(struct tephra_flash *flash, uint32_t block)
{
    const struct mtd *mtd = (struct mtd *)flash;
    struct backlog *backlog = (struct backlog *)mtd->driver.queue;
    for (const struct tephra_operation *operation = backlog->lanes[0]; operation;) {
        if (operation->block == block) {
            await_worker(backlog, advance(backlog));
            operation = backlog->lanes[0];
        } else {
            operation = operation->next;
        }
    }
    return mtd->calls;
}

static int read_in_turn(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                        uint32_t length)
{
    return take_turn(flash, block)->read(flash, block, offset, data, length);
}

static int program_in_turn(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                           uint32_t length)
{
    return take_turn(flash, block)->program(flash, block, offset, data, length);
}

static int erase_in_turn(struct tephra_flash *flash, uint32_t block)
{
    return take_turn(flash, block)->erase(flash, block);
}

static int is_bad_in_turn(struct tephra_flash *flash, uint32_t block)
{
    return take_turn(flash, block)->is_bad(flash, block);
}

static int mark_bad_in_turn(struct tephra_flash *flash, uint32_t block)
{
    return take_turn(flash, block)->mark_bad(flash, block);
}

int mtd_queue_add(struct mtd *mtd)
{
    static const struct backlog_ops backlog_ops = {.lane_of = lane_of, .advance = advance};
    static const struct tephra_flash_ops flash_ops = {.read = read_in_turn,
                                                      .program = program_in_turn,
                                                      .erase = erase_in_turn,
                                                      .is_bad = is_bad_in_turn,
                                                      .mark_bad = mark_bad_in_turn,
                                                      .barrier = stock_already_durable};
    struct mtd_queue *queue = calloc(1, sizeof *queue);
    if (!queue || worker_init(&queue->worker, perform_running, queue) < 0) {
        free(queue);
        return -ENOMEM;
    }
    mtd->driver.queue = &queue->backlog.queue;
    mtd->driver.flash.ops = &flash_ops;
    const struct clock clock = {.context = queue, .now = clock_system().now, .sleep = await_worker};
    return backlog_init(&queue->backlog, &backlog_ops, mtd, 1, clock);
}

void mtd_queue_remove(struct mtd *mtd)
{
    struct mtd_queue *queue = (struct mtd_queue *)mtd->driver.queue;
    if (!queue)
        return;
    worker_destroy(&queue->worker);
    backlog_destroy(&queue->backlog);
    free(queue);
}
