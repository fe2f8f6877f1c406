/* The bookkeeping of a queue, which every back end shares: what waits on each lane, and what has finished.
 * The back end adds one function, which starts operations and notices their end. */
#ifndef HAL_BACKLOG_H
#define HAL_BACKLOG_H

#include "hal/clock.h"
#include "hal/flash.h"

struct backlog;

struct backlog_ops {
    uint32_t (*lane_of)(const struct backlog *backlog, uint32_t block);

    /* Starts and finishes what it can, without waiting. Returns the nanoseconds until it is worth calling
     * again. It is not called again while a finished operation awaits reap, unless a call is waiting, so the
     * caller has a chance to refill a lane first. */
    uint64_t (*advance)(struct backlog *backlog);
};

struct backlog {
    struct tephra_queue queue;
    const struct backlog_ops *ops;
    void *context; /* The back end's. */
    struct clock clock;
    /* For each lane, its unfinished operations by `next`, oldest first. `progress`, `state` and `result`
     * start as 0, and are the back end's until backlog_finish. */
    struct tephra_operation **lanes;
    uint32_t unfinished;
    struct tephra_operation *finished, **finished_end;
    struct tephra_operation *urgent; /* The one that backlog_run is waiting for, or NULL. */
};

/* -ENOMEM. backlog_destroy is also safe on a zeroed backlog. */
int backlog_init(struct backlog *backlog, const struct backlog_ops *ops, void *context, uint32_t lanes,
                 struct clock clock);
void backlog_destroy(struct backlog *backlog);

/* What the queue's submit does, for a back end that replaces it with one that does more. */
void backlog_add(struct backlog *backlog, struct tephra_operation *operation);

/* Whether no earlier operation on the same block is unfinished. */
bool backlog_may_start(const struct backlog *backlog, const struct tephra_operation *operation);

void backlog_finish(struct backlog *backlog, struct tephra_operation *operation, int result);

/* The `lane_of` of a back end with one lane. */
uint32_t backlog_only_lane(const struct backlog *backlog, uint32_t block);

/* Finishes every operation, so that the back end can use its device for something else. Reap still gives
 * them. */
void backlog_drain(struct backlog *backlog);

/* For the six calls: submits one operation, works the device until that has finished, and gives its result.
 */
int backlog_run(struct backlog *backlog, enum tephra_operation_type type, uint32_t block, uint32_t offset,
                const void *data, uint32_t length);

#endif
