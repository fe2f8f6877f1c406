#include "fs/store/write/pipeline.h"

enum { WAITING_FRAMES_MAX = 4 };

/* The index points to what a wide head has lost, so its failure ends the log. */
static int note_wide(struct pipeline *pipeline, int status)
{
    return status < 0 ? log_note_programmed(pipeline->log, status) : status;
}

static int tend_log(struct pipeline *pipeline)
{
    struct log *log = pipeline->log;
    struct queued_program *program = &pipeline->program;
    if (program->data && media_is_programming(log->media, program))
        return 0;
    if (program->data) {
        int status = media_finish_program(log->media, program);
        status = log_note_programmed(log, status < 0 ? status : media_barrier(log->media));
        if (status < 0)
            return status;
    }
    const struct held_frame *next = log->waiting, *needed = log->tail->wide;
    if (!next || (needed && needed->frame.as_of <= next->frame.sequence.counter))
        return 0;
    *program = (struct queued_program){
        .block = next->frame.block, .offset = next->origin, .length = next->length, .data = next->bytes};
    const int status = media_start_program(log->media, program);
    return status < 0 ? log_note_programmed(log, status) : 0;
}

int pipeline_tend(struct pipeline *pipeline)
{
    if (!pipeline_wide(pipeline))
        return 0;
    const int status = note_wide(pipeline, wide_tend(pipeline->wide));
    return status < 0 ? status : tend_log(pipeline);
}

/* Waits for something to happen. What a read has reaped meanwhile has happened already. */
static int wait_and_tend(struct pipeline *pipeline)
{
    const struct queued_program *program = &pipeline->program;
    if (!wide_has_news(pipeline->wide) && !(program->data && !program->job.running))
        lanes_pause(pipeline->log->media->lanes);
    return pipeline_tend(pipeline);
}

/* Whether a head may soon be ready. If not, the data takes the log, which is sooner than an erase of NOR. */
static bool is_worth_waiting(const struct pipeline *pipeline)
{
    const struct media *media = pipeline->log->media;
    return wide_is_busy(pipeline->wide) || pipeline->program.data ||
           (media->lanes->erasing > 0 && media->layout.geometry.type != TEPHRA_NOR);
}

int pipeline_spill(struct pipeline *pipeline)
{
    struct wide *wide = pipeline_wide(pipeline);
    if (!wide)
        return 0;
    const struct log *log = pipeline->log;
    const uint32_t frame = wide_frame_bytes(&log->media->layout);
    int status = pipeline_tend(pipeline);
    while (status == 0 && pipeline->streak > 0 && log->batch.bulk >= frame) {
        /* Each frame of the streak earns two more heads, so that their erases are done in time. */
        wide_prepare(wide, (uint32_t)min64(2 * pipeline->streak / frame, UINT32_MAX));
        const uint32_t before = log->batch.bulk;
        status = note_wide(pipeline, wide_spill(wide));
        pipeline->streak += before - log->batch.bulk;
        if (status == 0 && !is_worth_waiting(pipeline))
            break;
        status = status == 0 ? wait_and_tend(pipeline) : status < 0 ? status : 0;
    }
    return status;
}

static uint32_t waiting_frames(const struct log *log)
{
    uint32_t count = 0;
    for (const struct held_frame *held = log->waiting; held; held = held->next)
        count++;
    return count;
}

int pipeline_admit(struct pipeline *pipeline)
{
    const struct log *log = pipeline->log;
    if (!pipeline_wide(pipeline))
        return 0;
    const bool bulky = log->batch.bulk >= wide_frame_bytes(&log->media->layout);
    if (!bulky && !log->waiting && !log->tail->wide)
        return 0;
    int status = pipeline_tend(pipeline);
    while (status == 0 && waiting_frames(log) >= WAITING_FRAMES_MAX) {
        status = note_wide(pipeline, wide_pad(pipeline->wide, log_unwritten(log).counter));
        if (status == 0)
            status = wait_and_tend(pipeline);
    }
    pipeline->streak += bulky ? log->batch.bulk : 0;
    return status < 0 ? status : 1;
}

int pipeline_drain(struct pipeline *pipeline)
{
    const struct log *log = pipeline->log;
    if (!pipeline_wide(pipeline))
        return 0;
    int status = pipeline_tend(pipeline);
    while (status == 0 && (log->waiting || log->tail->wide)) {
        status = note_wide(pipeline, wide_pad(pipeline->wide, UINT64_MAX));
        if (status == 0)
            status = wait_and_tend(pipeline);
    }
    return status;
}

int pipeline_narrow(struct pipeline *pipeline)
{
    return pipeline_wide(pipeline) ? note_wide(pipeline, wide_close(pipeline->wide)) : 0;
}

void pipeline_reset(struct pipeline *pipeline)
{
    if (!pipeline_wide(pipeline))
        return;
    if (pipeline->program.data)
        (void)media_finish_program(pipeline->log->media, &pipeline->program);
    wide_reset(pipeline->wide);
}
