#include "tests/hal/drivers/queued.h"

#include <criterion/criterion.h>

static void submit(struct tephra_queue *queue, struct tephra_operation *operation,
                   enum tephra_operation_type type, uint32_t block, void *data, uint32_t length)
{
    *operation = (struct tephra_operation){
        .size = sizeof *operation, .type = type, .block = block, .length = length, .data = data};
    queue->submit(queue, operation);
}

void queued_erase(struct tephra_queue *queue, struct tephra_operation *operation, uint32_t block)
{
    submit(queue, operation, TEPHRA_ERASE, block, NULL, 0);
}

void queued_program(struct tephra_queue *queue, struct tephra_operation *operation, uint32_t block,
                    const void *data, uint32_t length)
{
    submit(queue, operation, TEPHRA_PROGRAM, block, (void *)data, length);
}

void queued_read(struct tephra_queue *queue, struct tephra_operation *operation, uint32_t block, void *data,
                 uint32_t length)
{
    submit(queue, operation, TEPHRA_READ, block, data, length);
}

void queued_expect(struct tephra_queue *queue, const struct tephra_operation *operation, int result)
{
    cr_assert_eq(queue->reap(queue, TEPHRA_FOREVER), operation, "block %u did not come next",
                 operation->block);
    cr_assert_eq(operation->result, result, "block %u gave %d", operation->block, operation->result);
}

void queued_run(struct tephra_queue *queue, uint64_t nanoseconds)
{
    cr_assert_null(queue->reap(queue, nanoseconds));
}
