#include "fs/store/core.h"

int store_create(struct host *host, struct tephra_flash *flash, const struct layout *layout,
                 size_t cache_size, struct store **result)
{
    struct store *store = *result = host_allocate_zeroed(host, 1, sizeof *store);
    if (!store)
        return -ENOMEM;
    struct media *media = store->tail.media = &store->media;
    store->state = (struct store_state){&media->layout, &media->identity, &store->tree.accounts.totals,
                                        &store->found.facts, .read_only = true};
    store->blocks = (struct blocks){.host = host, .ring_blocks = layout->ring_blocks};
    store->ring = ring_without_anchors(media);
    store->found.last_block = store->found.planned[0] = store->found.planned[1] = BLOCK_NONE;

    const struct tephra_geometry *geometry = &layout->geometry;
    if (cache_size == 0)
        cache_size =
            (size_t)clamp64((uint64_t)geometry->block_count * geometry->block_size / 16, 128 * KIB, 42 * MIB);
    const size_t pages =
        geometry->type == TEPHRA_NOR ? 0 : (size_t)min64(cache_size / 4, 512 * (uint64_t)layout->page_size);
    const int status = media_init(media, flash, &store->blocks, layout, pages);
    return status < 0 ? status : tree_setup(&store->tree, media, cache_size - pages);
}

void store_destroy(struct store *store)
{
    const struct host *host = store->media.host;
    tree_destroy(&store->tree);
    held_frames_release(host, store->tail.frames);
    media_destroy(&store->media);
    blocks_destroy(&store->blocks);
    host_release(host, store->found.lost.items);
    host_release(host, store);
}
