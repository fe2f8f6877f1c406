/* A driver's queue, for tests that watch when its operations finish. A failure fails the calling test. */
#ifndef TESTS_HAL_DRIVERS_QUEUED_H
#define TESTS_HAL_DRIVERS_QUEUED_H

#include "hal/flash.h"

/* Each fills in the operation, and submits it. */
void queued_erase(struct tephra_queue *queue, struct tephra_operation *operation, uint32_t block);
void queued_program(struct tephra_queue *queue, struct tephra_operation *operation, uint32_t block,
                    const void *data, uint32_t length);
void queued_read(struct tephra_queue *queue, struct tephra_operation *operation, uint32_t block, void *data,
                 uint32_t length);

/* This operation must be the next to finish, with this result. */
void queued_expect(struct tephra_queue *queue, const struct tephra_operation *operation, int result);

/* Works the queue for so many nanoseconds, in which nothing may finish. */
void queued_run(struct tephra_queue *queue, uint64_t nanoseconds);

#endif
