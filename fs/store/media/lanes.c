#include "fs/store/media/lanes.h"

#include "fs/format/header.h"
#include "hal/blank.h"

enum { PAUSE_NANOSECONDS = 1000000, QUICK_STEPS_PER_PAUSE = 16 };

uint32_t sample_offset(const uint8_t *page, uint32_t length)
{
    uint32_t at = 0;
    while (length - at > SAMPLE_BYTES && bytes_are_blank(page + at, SAMPLE_BYTES))
        at += SAMPLE_BYTES;
    return at;
}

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

static void submit(struct lanes *lanes, struct job *job, enum tephra_operation_type type, uint64_t address,
                   void *data, uint32_t length)
{
    const uint32_t size = lanes->flash->geometry.block_size, offset = (uint32_t)(address % size);
    job->operation = (struct tephra_operation){.size = sizeof job->operation,
                                               .type = type,
                                               .block = (uint32_t)(address / size),
                                               .offset = offset,
                                               .length = min32(length, size - offset),
                                               .data = data};
    lanes->queue->submit(lanes->queue, &job->operation);
}

static bool is_erase(const struct job *job)
{
    return job->type == JOB_ERASE || job->type == JOB_ERASE_CHECKED;
}

static void submit_step(struct lanes *lanes, struct job *job)
{
    if (is_erase(job)) {
        submit(lanes, job, TEPHRA_ERASE, job->address, NULL, 0);
    } else if (job->type == JOB_COMPARE) {
        const uint32_t page = lanes->flash->geometry.page_size, at = sample_offset(job->data, page);
        submit(lanes, job, TEPHRA_READ, job->address + at, job->sample, min32(SAMPLE_BYTES, page - at));
    } else {
        const enum tephra_operation_type program =
            job->type == JOB_PROGRAM ? TEPHRA_PROGRAM : TEPHRA_PROGRAM_CHECKED;
        submit(lanes, job, job->type == JOB_READ ? TEPHRA_READ : program, job->address, job->data,
               job->length);
    }
}

static uint32_t *running_like(struct lanes *lanes, const struct job *job)
{
    return is_erase(job) ? &lanes->erasing : &lanes->moving;
}

void lanes_start(struct lanes *lanes, struct job *job)
{
    job->running = true;
    job->begun = false;
    job->result = 0;
    ++*running_like(lanes, job);
    submit_step(lanes, job);
}

static void pass_data(struct job *job, uint32_t length)
{
    job->address += length;
    job->data += length;
    job->length -= length;
}

/* These three take a step that has succeeded, and leave the job at its next. They return 0 or an error. */
static int end_transfer(struct lanes *lanes, struct job *job)
{
    pass_data(job, job->operation.length);
    if (job->length == 0 && job->padding > 0) {
        job->type = JOB_PROGRAM;
        job->data = lanes->zeros;
        job->length = job->padding;
        job->padding = 0;
    }
    return 0;
}

static int end_comparison(struct lanes *lanes, struct job *job)
{
    const uint32_t page = lanes->flash->geometry.page_size;
    const bool same =
        memcmp(job->sample, job->data + job->operation.offset % page, job->operation.length) == 0;
    pass_data(job, page);
    return same ? 0 : -EBADMSG;
}

static int end_erase(struct lanes *lanes, struct job *job)
{
    if (job->type == JOB_ERASE_CHECKED && !looks_erased(job->sample, job->operation.length))
        return -EBADMSG;
    const uint32_t unit = lanes->flash->geometry.block_size;
    job->address += unit;
    job->length -= unit;
    /* A barrier follows the first of several units and the last, for the reason that media_erase gives. */
    const bool first = !job->begun, last = job->length == 0;
    job->begun = true;
    return first != last ? lanes->flash->ops->barrier(lanes->flash) : 0;
}

/* Takes the step that has come back, and submits the next. Returns whether there is one. */
static bool go_on(struct lanes *lanes, struct job *job)
{
    int status = job->operation.result;
    if (status >= 0 && job->type == JOB_ERASE_CHECKED && job->operation.type == TEPHRA_ERASE) {
        submit(lanes, job, TEPHRA_READ, job->address, job->sample, SAMPLE_BYTES);
        return true;
    }
    if (status > job->result && !is_erase(job))
        job->result = status;
    if (status >= 0)
        status = (is_erase(job)              ? end_erase
                  : job->type == JOB_COMPARE ? end_comparison
                                             : end_transfer)(lanes, job);
    if (status < 0)
        job->result = status;
    else if (job->length > 0)
        submit_step(lanes, job);
    return status >= 0 && job->length > 0;
}

/* Returns the job whose step has finished, or NULL. */
static const struct job *reap_one(struct lanes *lanes, uint64_t nanoseconds)
{
    struct job *job = (struct job *)lanes->queue->reap(lanes->queue, nanoseconds);
    if (job && !(job->running = go_on(lanes, job)))
        --*running_like(lanes, job);
    return job;
}

void lanes_reap(struct lanes *lanes, uint64_t nanoseconds)
{
    while (lanes->moving + lanes->erasing > 0 && reap_one(lanes, nanoseconds))
        nanoseconds = 0;
}

void lanes_pause(struct lanes *lanes)
{
    for (unsigned steps = 0; steps < QUICK_STEPS_PER_PAUSE; steps++) {
        const struct job *job = reap_one(lanes, lanes->serve ? PAUSE_NANOSECONDS : TEPHRA_FOREVER);
        if (!job || !job->running || job->type != JOB_COMPARE)
            break;
    }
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
