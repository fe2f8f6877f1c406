/* A store's use of its device's queue. */
#include "fs/format/node.h"
#include "fs/store/writing.h"

enum { LANES_MAX = 4096 };

static bool is_usable(const struct tephra_queue *queue)
{
    return queue->size >= sizeof *queue && queue->lanes > 0 && queue->lanes <= LANES_MAX && queue->lane_of &&
           queue->submit && queue->reap;
}

int store_use_queue(struct store *store, struct tephra_queue *queue, size_t memory)
{
    struct media *media = &store->media;
    if (media->lanes)
        return -EBUSY;
    if (!is_usable(queue))
        return -EINVAL;
    /* An image must fill its blocks from the first on, and the queue would bypass fsck's overlay. */
    if (media->stays_image || media->overlay)
        return 0;
    if (!store->tree.encoded)
        store->tree.encoded = host_allocate(media->host, node_size_max(&media->layout));
    media->lanes =
        store->tree.encoded ? lanes_create(media->host, media->flash, queue, &media->layout) : NULL;
    if (!media->lanes)
        return -ENOMEM;
    media->lanes->memory = memory > 0 ? memory : wide_memory(&media->layout, queue->lanes);
    const int status = store->writing ? writing_widen(store) : 0;
    if (status < 0) {
        host_release(media->host, media->lanes);
        media->lanes = NULL;
    }
    /* NOR is read as fast as its bus allows, whatever the lane. */
    store->state.read_ahead = media_has_many_lanes(media) && media->pages ? media->lanes->memory / 2 : 0;
    return status;
}

void store_on_wait(struct store *store, tephra_wait_fn *serve, void *context)
{
    if (!store->media.lanes)
        return;
    store->media.lanes->serve = serve;
    store->media.lanes->context = context;
}

int store_poll(struct store *store, uint64_t nanoseconds)
{
    struct lanes *lanes = store->media.lanes;
    if (!lanes)
        return TEPHRA_IDLE;
    lanes_reap(lanes, nanoseconds);
    const int status = writing_tend(store);
    if (status < 0)
        return status;
    return lanes->moving > 0 ? TEPHRA_MOVING : lanes->erasing > 0 ? TEPHRA_ERASING : TEPHRA_IDLE;
}

void store_prefetch(struct store *store, const struct entry *entry)
{
    tail_prefetch(&store->tail, &entry->pointer);
}

void store_start_prefetches(struct store *store)
{
    prefetch_submit(&store->media.prefetch, store->media.lanes);
}
