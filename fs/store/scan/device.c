/* The start of a scan: whether one is needed, and which volume the device holds. */
#include "fs/store/read/overtaken.h"
#include "fs/store/read/recognise.h"
#include "fs/store/read/unlock.h"
#include "fs/store/scan/frames.h"
#include "fs/store/scan/identity.h"

struct tephra_flash *scan_start_overlay(const struct host *host, struct tephra_flash *flash)
{
    return (struct tephra_flash *)overlay_create(host, flash);
}

void scan_end_overlay(struct tephra_flash *overlay)
{
    overlay_release((struct overlay *)overlay);
}

bool scan_has_mended(const struct tephra_flash *overlay)
{
    return ((const struct overlay *)overlay)->count > 0;
}

static int note_mount(const struct store *store, struct mounted *mounted)
{
    const struct blocks *blocks = &store->blocks;
    uint8_t *uses = host_allocate(blocks->host, blocks->count);
    if (!uses)
        return -ENOMEM;
    for (block_number block = 0; block < blocks->count; block++) {
        const bool in_use = blocks->table[block].live > 0 || blocks_has(blocks, block, BLOCK_IN_LOG);
        uses[block] = blocks_has(blocks, block, BLOCK_FREE) ? MOUNTED_FREE
                      : in_use                              ? MOUNTED_IN_USE
                                                            : MOUNTED_OTHERWISE;
    }
    *mounted = (struct mounted){store->found.anchor, uses, blocks->count};
    return 0;
}

static int stop_at_damage(void *context, const struct visited_node *node)
{
    (void)context;
    return node->damaged;
}

int scan_judge_mount(struct store *store, bool nodes, struct mounted *mounted, const char **trouble)
{
    int status = store->ring.doubtful ? 0 : overtaken_anywhere(&store->ring, &store->found);
    if (status > 0)
        *trouble = "the newest anchors, or the end of the log, are lost";
    else if (store->found.lost.count > 0)
        *trouble = "a frame of the log is damaged";
    else if (store->blocks.free == 0 && store->blocks.bad == 0)
        *trouble = "no block is free";
    if (status == 0 && !mounted->uses && !scan_has_mended(store->media.flash))
        status = note_mount(store, mounted);
    if (status == 0 && !*trouble && nodes &&
        (status = nodes_visit_index(store, &(struct node_visitor){stop_at_damage, .mends = true})) > 0)
        *trouble = "a node of the index is damaged";
    return status < 0 ? status : 0;
}

/* Returns whether the newest anchor can be believed. If not, it still tells which volume this is, but no
 * repair may repeat it under a MAC of ours. */
static int unlock(struct ring *ring, const struct anchor *anchor, struct tephra_error *error)
{
    const struct keys *keys = media_keys(ring->media);
    const int status = unlock_by_anchor(ring, anchor, error);
    const bool has_volume_key = keys && keys->records && keys->given.kind == TEPHRA_KEY_VOLUME;
    if (status != -EUCLEAN &&
        !(status == -EKEYREJECTED && has_volume_key && layout_is_encrypted(&ring->media->layout)))
        return status < 0 ? status : 1;
    ring->needs_repeat = false;
    ring->latest.mount = 0;
    return 0;
}

/* An anchor is still the best witness of which volume this is, and of its numbering. */
static int find_identity(struct scan *scan, bool by_number, struct tephra_error *error)
{
    struct store *store = scan->store;
    struct media *media = &store->media;
    struct anchor anchor = {0};
    media->thorough = !scan->mounted->uses; /* If a mount works, find the same anchor as it did. */
    int status = ring_find(&store->ring, media, by_number, &anchor, error);
    media->thorough = false;
    if (status == -EOPNOTSUPP)
        return status;
    if (status == 0 && refuse_unknown_features(&media->identity.features, false, error) < 0)
        return -EOPNOTSUPP;
    const int believed = status < 0 ? 0 : WITH_ENCRYPTION ? unlock(&store->ring, &anchor, error) : 1;
    if (believed < 0)
        return believed;
    const struct anchor *witness = scan->mounted->uses ? &scan->mounted->closing : believed ? &anchor : NULL;
    const bool has_anchor = status == 0;
    if (witness)
        scan->anchored = (struct sequence){witness->checkpoint.mount, witness->durable};
    if (status == -EUCLEAN)
        status = identity_without_anchor(&store->ring, by_number);
    if (status == -EMEDIUMTYPE)
        return fail(error, status, "no tephrafs volume found: no good block starts with a header");
    if (status == 0 && refuse_unknown_features(&media->identity.features, false, error) < 0)
        return -EOPNOTSUPP;
    if (WITH_ENCRYPTION && status == 0 && !has_anchor &&
        (status = unlock_by_older_anchor(&store->ring, error)) < 0)
        return status;
    store->state.locked = media_is_locked(media);
    if (status == 0 && !anchor.clean)
        status = identity_cover_image(&store->ring);
    store->found.anchor.unopened = media->identity.birth == 0;
    media->stays_image = store->found.anchor.unopened && media->flash->image;
    return status_describe(error, status);
}

/* Reads the last two summaries, which mends them. One of the two is anchored, unless both were cut. */
static int mend_summaries(const struct scan *scan)
{
    int status = 0;
    for (size_t i = scan->log.count, left = 2; i-- > 0 && left > 0 && status == 0;) {
        if (!scan->log.items[i].starts_summary)
            continue;
        uint8_t *summary;
        uint32_t length;
        status = frames_read_summary(scan, i, &summary, &length);
        host_release(scan->host, summary);
        left--;
    }
    return status;
}

int scan_device(struct scan *scan, struct host *host, struct tephra_flash *overlay,
                const struct tephra_mount_options *options, const struct mounted *mounted,
                struct tephra_error *error)
{
    *scan = (struct scan){.host = host, .mounted = mounted};
    struct layout layout;
    int status = recognise_volume(overlay, true, options->salvage, &layout, error);
    if (status == 0)
        status =
            status_describe(error, store_create(host, overlay, &layout, options->cache_size, &scan->store));
    if (status == 0)
        status = find_identity(scan, options->by_number, error);
    if (status < 0)
        return status;
    scan->store->media.thorough = true;
    scan->newest = (struct sequence){scan->store->ring.sequence.mount, scan->anchored.counter};
    status = frames_find(scan, options->by_number);
    if (status == 0 && refuse_unknown_features(&scan->store->media.identity.features, false, error) < 0)
        return -EOPNOTSUPP;
    const struct keys *keys = media_keys(&scan->store->media);
    if (status == 0 && keys && keys->given.kind == TEPHRA_KEY_VOLUME && scan->log.count == 0 &&
        keys->met_forgery)
        return fail(error, -EKEYREJECTED, "the key is another volume's: every frame fails authentication");
    return status_describe(error, status < 0 ? status : mend_summaries(scan));
}

void scan_destroy(struct scan *scan)
{
    host_release(scan->host, scan->buffer);
    host_release(scan->host, scan->blocks);
    host_release(scan->host, scan->log.items);
    host_release(scan->host, scan->cold.items);
    host_release(scan->host, scan->leaves.items);
    host_release(scan->host, scan->roots.items);
    held_frames_release(scan->host, scan->tail);
}
