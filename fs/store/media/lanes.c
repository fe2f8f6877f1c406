#include "fs/store/media/lanes.h"

#include "fs/format/header.h"

enum { PAUSE_NANOSECONDS = 1000000 };

struct lanes *lanes_create(const struct host *host, struct tephra_flash *flash, struct tephra_queue *queue,
                           const struct layout *layout)
{
    struct lanes *lanes = host_allocate_zeroed(host, 1, sizeof *lanes + layout->pair_bytes);
    if (!lanes)
        return NULL;
    *lanes = (struct lanes){host, flash, queue, queue->lanes, .block_size = layout->block_size};
    lanes->scattered = layout->block_size > flash->geometry.block_size &&
                       queue->lane_of(queue, 0) != queue->lane_of(queue, 1);
    return lanes;
}

uint32_t lanes_find(const struct lanes *lanes, uint64_t address)
{
    /* Jobs on scattered blocks soon fall out of step, and then use different lanes most of the time. */
    if (lanes->scattered)
        return (uint32_t)(address / lanes->block_size % lanes->count);
    const uint32_t unit = (uint32_t)(address / lanes->flash->geometry.block_size);
    return lanes->queue->lane_of(lanes->queue, unit) % lanes->count;
}

static void submit(struct lanes *lanes, struct job *job, enum tephra_operation_type type, uint32_t length)
{
    const uint32_t size = lanes->flash->geometry.block_size, offset = (uint32_t)(job->address % size);
    job->operation = (struct tephra_operation){.size = sizeof job->operation,
                                               .type = type,
                                               .block = (uint32_t)(job->address / size),
                                               .offset = offset,
                                               .length = min32(length, size - offset),
                                               .data = job->data};
    lanes->queue->submit(lanes->queue, &job->operation);
}

static uint32_t *running_like(struct lanes *lanes, const struct job *job)
{
    return job->type == TEPHRA_ERASE ? &lanes->erasing : &lanes->moving;
}

void lanes_start(struct lanes *lanes, struct job *job)
{
    job->running = true;
    job->begun = false;
    job->result = 0;
    ++*running_like(lanes, job);
    submit(lanes, job, job->type, job->type == TEPHRA_ERASE ? 0 : job->length);
}

/* These two submit a job's next step, and return whether it has one. */
static bool continue_transfer(struct lanes *lanes, struct job *job)
{
    const uint32_t done = job->operation.length;
    job->address += done;
    job->data += done;
    job->length -= done;
    if (job->length == 0 && job->padding > 0) {
        job->type = TEPHRA_PROGRAM;
        job->data = lanes->zeros;
        job->length = job->padding;
        job->padding = 0;
    }
    if (job->length > 0)
        submit(lanes, job, job->type, job->length);
    return job->length > 0;
}

static bool continue_erase(struct lanes *lanes, struct job *job)
{
    if (job->data && job->operation.type == TEPHRA_ERASE) {
        submit(lanes, job, TEPHRA_READ, SAMPLE_BYTES);
        return true;
    }
    if (job->data && !looks_erased(job->data, job->operation.length)) {
        job->result = -EBADMSG;
        return false;
    }
    const uint32_t unit = lanes->flash->geometry.block_size;
    job->address += unit;
    job->length -= unit;
    /* A barrier follows the first of several units and the last, for the reason that media_erase gives. */
    const bool first = !job->begun, last = job->length == 0;
    job->begun = true;
    job->result = first != last ? lanes->flash->ops->barrier(lanes->flash) : 0;
    if (last || job->result < 0)
        return false;
    submit(lanes, job, TEPHRA_ERASE, 0);
    return true;
}

/* Returns whether an operation has finished. */
static bool reap_one(struct lanes *lanes, uint64_t nanoseconds)
{
    struct job *job = (struct job *)lanes->queue->reap(lanes->queue, nanoseconds);
    if (!job)
        return false;
    const int result = job->operation.result;
    if (result < 0 || result > job->result)
        job->result = result;
    job->running =
        result >= 0 && (job->type == TEPHRA_ERASE ? continue_erase : continue_transfer)(lanes, job);
    *running_like(lanes, job) -= !job->running;
    return true;
}

void lanes_reap(struct lanes *lanes, uint64_t nanoseconds)
{
    while (lanes->moving + lanes->erasing > 0 && reap_one(lanes, nanoseconds))
        nanoseconds = 0;
}

void lanes_pause(struct lanes *lanes)
{
    (void)reap_one(lanes, lanes->serve ? PAUSE_NANOSECONDS : TEPHRA_FOREVER);
    if (lanes->serve)
        lanes->serve(lanes->context);
}

int lanes_wait(struct lanes *lanes, const struct job *job)
{
    while (job->running)
        lanes_pause(lanes);
    return job->result;
}

int lanes_wait_alone(struct lanes *lanes, const struct job *job)
{
    while (job->running)
        (void)reap_one(lanes, TEPHRA_FOREVER);
    return job->result;
}

void lanes_drain(struct lanes *lanes)
{
    while (lanes->moving + lanes->erasing > 0)
        (void)reap_one(lanes, TEPHRA_FOREVER);
}
