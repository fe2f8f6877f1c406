/* The tap's queue. */
#include "hal/device.h"
#include "hal/sim/emulator/array.h"
#include "tests/support/heap.h"
#include "tests/support/tap.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

static struct tap *tap_of(const struct tephra_queue *queue)
{
    return (struct tap *)((const char *)queue - offsetof(struct tap, queue));
}

static uint32_t lane_of(const struct tephra_queue *queue, uint32_t block)
{
    const struct tephra_queue *below = tephra_device_queue(tap_of(queue)->below);
    return below->lane_of(below, block);
}

void tap_forward_queued(struct tephra_flash *below, struct tap_queued *queued)
{
    struct tephra_queue *queue = tephra_device_queue(below);
    queued->copy = *queued->original;
    if (queued->copy.type == TEPHRA_PROGRAM_CHECKED)
        queued->copy.type = TEPHRA_PROGRAM;
    queued->is_below = true;
    queue->submit(queue, &queued->copy);
}

static struct tap_call call_of(const struct tephra_operation *operation)
{
    if (operation->type == TEPHRA_ERASE)
        return (struct tap_call){.kind = TAP_ERASE, .block = operation->block};
    struct tap_call call = {TAP_PROGRAM, operation->block, operation->offset, operation->length,
                            .source = operation->data};
    if (operation->type == TEPHRA_READ)
        call =
            (struct tap_call){TAP_READ, call.block, call.offset, call.length, .destination = operation->data};
    return call;
}

static void submit(struct tephra_queue *queue, struct tephra_operation *operation)
{
    struct tap *tap = tap_of(queue);
    struct tap_queued *queued = heap_zeroed(sizeof *queued);
    queued->original = operation;
    queued->call = call_of(operation);
    queued->call.queued = queued;
    queued->verdict = tap_pass(tap, &queued->call);
    queued->next = tap->queued;
    tap->queued = queued;

    uint32_t alike = 0;
    for (const struct tap_queued *each = tap->queued; each; each = each->next)
        alike += each->call.kind == queued->call.kind;
    tap->most_at_once[queued->call.kind] = MAX(tap->most_at_once[queued->call.kind], alike);
}

static bool reads_back(const struct tap *tap, const struct tap_call *call)
{
    struct chip *chip = device_chip(tap->below);
    uint8_t *stored = heap_resize(NULL, call->length);
    const uint32_t block = chip_spec(chip)->hidden_first + call->block;
    const bool same = chip_peek(chip, block, call->offset, stored, call->length) == 0 &&
                      memcmp(stored, call->source, call->length) == 0;
    free(stored);
    return same;
}

static struct tephra_operation *hand_back(struct tap *tap, struct tap_queued *queued)
{
    struct tephra_operation *operation = queued->original;
    int result = queued->copy.result;
    if (!queued->is_below || queued->verdict < 0)
        result = queued->verdict;
    else if (result == 0 && operation->type == TEPHRA_PROGRAM_CHECKED &&
             chip_has_power(device_chip(tap->below)))
        result = reads_back(tap, &queued->call) ? 0 : -EIO;
    operation->result = tap->amend ? tap->amend(tap->context, result) : result;
    tap_echo(tap, "reaped: ", &queued->call, operation->result);

    struct tap_queued **link = &tap->queued;
    while (*link != queued)
        link = &(*link)->next;
    *link = queued->next;
    free(queued);
    return operation;
}

/* A watcher gets a look at least once in each page's program. */
static struct tephra_operation *reap_below(const struct tap *tap, uint64_t nanoseconds)
{
    struct tephra_queue *queue = tephra_device_queue(tap->below);
    const uint64_t slice = MAX(chip_spec(device_chip(tap->below))->timings.program / 2, 100 * MICROSECOND);
    while (tap->watch) {
        tap->watch(tap->context);
        if (nanoseconds <= slice)
            break;
        struct tephra_operation *operation = queue->reap(queue, slice);
        if (operation)
            return operation;
        nanoseconds -= slice;
    }
    return queue->reap(queue, nanoseconds);
}

static struct tephra_operation *reap(struct tephra_queue *queue, uint64_t nanoseconds)
{
    struct tap *tap = tap_of(queue);
    for (struct tap_queued *each = tap->queued; each; each = each->next)
        if (!each->is_below)
            return hand_back(tap, each);
    struct tephra_operation *copy = tap->queued ? reap_below(tap, nanoseconds) : NULL;
    return copy ? hand_back(tap, (struct tap_queued *)copy) : NULL;
}

struct tephra_queue *tap_queue(struct tap *tap, bool checks)
{
    const struct tephra_queue *below = tephra_device_queue(tap->below);
    tap->queue = (struct tephra_queue){
        sizeof tap->queue, below->lanes, below->abilities | (checks ? TEPHRA_QUEUE_CHECKS : 0),
        lane_of,           submit,       reap};
    return &tap->queue;
}

bool tap_has_queued_on(const struct tap *tap, uint32_t block)
{
    const struct tap_queued *each = tap->queued;
    while (each && each->call.block != block)
        each = each->next;
    return each != NULL;
}
