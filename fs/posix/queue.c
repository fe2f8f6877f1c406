/* The calls for a device with a queue. */
#include "fs/posix/volume.h"

/* The waiting call may still need what it has read into the record buffer. */
static void serve_readers(void *context)
{
    struct tephra *fs = context;
    uint8_t *const record = fs->record;
    fs->record = fs->queueing->record;
    fs->serve(fs->serve_context);
    fs->record = record;
}

void tephra_on_wait(struct tephra *fs, tephra_wait_fn *serve, void *context)
{
    fs->serve = serve;
    fs->serve_context = context;
    if (WITH_QUEUE && !volume_has_parent(fs))
        store_on_wait(fs->store, serve ? serve_readers : NULL, fs);
}

int tephra_use_queue(struct tephra *fs, struct tephra_queue *queue, size_t memory)
{
    if (!queue || !WITH_QUEUE)
        return queue ? -EOPNOTSUPP : 0;
    if (volume_has_parent(fs))
        return -EBUSY;
    if (!fs->queueing)
        fs->queueing =
            host_allocate_zeroed(&fs->host, 1, sizeof *fs->queueing + volume_record_size(fs->state->layout));
    const int status = fs->queueing ? store_use_queue(fs->store, queue, memory) : -ENOMEM;
    tephra_on_wait(fs, fs->serve, fs->serve_context);
    return status;
}

int tephra_poll(struct tephra *fs, uint64_t nanoseconds)
{
    return WITH_QUEUE ? volume_result(fs, store_poll(fs->store, nanoseconds)) : TEPHRA_IDLE;
}
