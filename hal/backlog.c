#include "hal/backlog.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

static uint32_t lane_of(const struct tephra_queue *queue, uint32_t block)
{
    const struct backlog *backlog = (const struct backlog *)queue;
    return backlog->ops->lane_of(backlog, block);
}

void backlog_add(struct backlog *backlog, struct tephra_operation *operation)
{
    struct tephra_operation **link = &backlog->lanes[lane_of(&backlog->queue, operation->block)];
    while (*link)
        link = &(*link)->next;
    *link = operation;
    operation->next = NULL;
    operation->progress = operation->state = 0;
    operation->result = 0;
    backlog->unfinished++;
}

static void submit(struct tephra_queue *queue, struct tephra_operation *operation)
{
    backlog_add((struct backlog *)queue, operation);
}

static struct tephra_operation *reap(struct tephra_queue *queue, uint64_t nanoseconds)
{
    struct backlog *backlog = (struct backlog *)queue;
    const uint64_t started = clock_now(&backlog->clock);
    while (!backlog->finished && backlog->unfinished > 0) {
        const uint64_t pause = backlog->ops->advance(backlog), spent = clock_now(&backlog->clock) - started;
        if (backlog->finished || spent >= nanoseconds)
            break;
        clock_sleep(&backlog->clock, MIN(pause, nanoseconds - spent));
    }
    struct tephra_operation *operation = backlog->finished;
    if (operation)
        backlog->finished = operation->next;
    if (!backlog->finished)
        backlog->finished_end = &backlog->finished;
    return operation;
}

int backlog_init(struct backlog *backlog, const struct backlog_ops *ops, void *context, uint32_t lanes,
                 struct clock clock)
{
    *backlog = (struct backlog){
        .queue = {sizeof backlog->queue, lanes, .lane_of = lane_of, .submit = submit, .reap = reap},
        .ops = ops,
        .context = context,
        .clock = clock,
        .lanes = calloc(lanes, sizeof(struct tephra_operation *)),
        .finished_end = &backlog->finished,
    };
    return backlog->lanes ? 0 : -ENOMEM;
}

void backlog_destroy(struct backlog *backlog)
{
    free(backlog->lanes);
}

bool backlog_may_start(const struct backlog *backlog, const struct tephra_operation *operation)
{
    const struct tephra_operation *first = backlog->lanes[lane_of(&backlog->queue, operation->block)];
    while (first->block != operation->block)
        first = first->next;
    return first == operation;
}

void backlog_finish(struct backlog *backlog, struct tephra_operation *operation, int result)
{
    struct tephra_operation **link = &backlog->lanes[lane_of(&backlog->queue, operation->block)];
    while (*link != operation)
        link = &(*link)->next;
    *link = operation->next;
    backlog->unfinished--;
    operation->next = NULL;
    operation->result = result;
    if (operation == backlog->urgent) {
        backlog->urgent = NULL;
    } else {
        *backlog->finished_end = operation;
        backlog->finished_end = &operation->next;
    }
}

uint32_t backlog_only_lane(const struct backlog *backlog, uint32_t block)
{
    (void)backlog;
    (void)block;
    return 0;
}

void backlog_drain(struct backlog *backlog)
{
    while (backlog->unfinished > 0)
        clock_sleep(&backlog->clock, backlog->ops->advance(backlog));
}

int backlog_run(struct backlog *backlog, enum tephra_operation_type type, uint32_t block, uint32_t offset,
                const void *data, uint32_t length)
{
    struct tephra_operation operation = {sizeof operation, type, block, offset, length, .data = (void *)data};
    backlog_add(backlog, &operation);
    backlog->urgent = &operation;
    for (uint64_t pause = backlog->ops->advance(backlog); backlog->urgent;
         pause = backlog->ops->advance(backlog))
        clock_sleep(&backlog->clock, pause);
    return operation.result;
}
