/* Mounting a store, and freeing it. */
#include "fs/store/read/overtaken.h"
#include "fs/store/read/recognise.h"
#include "fs/store/read/unlock.h"
#include "fs/store/write/ring_write.h"
#include "fs/store/writing.h"

void store_free(struct store *store)
{
    if (store && media_lanes(&store->media))
        lanes_drain(store->media.lanes);
    if (WITH_WRITING && store && store->writing)
        writing_destroy(store);
    if (store)
        store_destroy(store);
}

static int check_fit(const struct store *store, struct tephra_error *error)
{
    const struct media *media = &store->media;
    const uint32_t device = media_block_count(media), size = media->layout.block_size;
    /* An image may shrink to a smaller chip, if its files still fit. */
    const bool shrinks =
        WITH_WRITING && store_is_adopting(store) && device + media->skips.count < store->blocks.count;
    if (store_blocks_needed(store) <= device && store->blocks.ring_blocks < device &&
        (!shrinks || store->state.totals->used <= capacity_of(&media->layout, device, 0)))
        return 0;
    return fail(error, -EMEDIUMTYPE,
                "the volume is for another geometry (%u blocks of %u bytes) than this device's "
                "(%u blocks of %u bytes): is it cut off?",
                store->blocks.count, size, device, size);
}

static bool is_to_write(const struct tephra_flash *flash, const struct tephra_mount_options *options)
{
    return WITH_WRITING &&
           !(options->read_only || options->salvage || options->by_number || flash->read_only);
}

static int load(struct store *store, const struct tephra_mount_options *options, struct tephra_error *error)
{
    struct media *media = &store->media;
    const bool writes = is_to_write(media->flash, options);
    int status = ring_find(&store->ring, media, options->by_number, &store->found.anchor, error);
    if (status == 0)
        status = refuse_unknown_features(&media->identity.features, writes, error);
    if (WITH_ENCRYPTION && status == 0)
        status = unlock_by_anchor(&store->ring, &store->found.anchor, error);
    if (status < 0)
        return status;
    if (WITH_ENCRYPTION)
        store->state.locked = media_is_locked(media);
    store->by_number = options->by_number;
    media->stays_image = store->found.anchor.unopened && media->flash->image;
    status = replay_log(&store->found, &store->tree, &store->tail, store->ring.newest);
    if (status == -EUCLEAN && media_keys(media) && media_keys(media)->met_forgery)
        return fail(
            error, status,
            "the checkpoint or the log fails authentication: the volume has been changed without its key");
    if (status == -EUCLEAN)
        return fail(error, status, "the volume's checkpoint or log is damaged or cut off; run fsck.tephrafs");
    store->state.was_cut = !store->found.anchor.clean;
    store->state.torn = store->found.torn;
    const bool look_everywhere = store->ring.doubtful || (writes && store_is_adopting(store));
    if (status == 0)
        status = (look_everywhere ? overtaken_anywhere : overtaken_nearby)(&store->ring, &store->found);
    if (status > 0)
        return fail(error, -EUCLEAN,
                    "the volume's newest anchors, or the end of its log, are lost; run fsck.tephrafs");
    if (status < 0)
        return status_describe(error, status);
    return options->by_number ? 0 : check_fit(store, error);
}

/* A mount reads as little as it can. If it finds something missing it starts again, and looks harder. Only
 * that second attempt logs what it meets. */
static int find_and_load(struct host *host, struct tephra_flash *flash,
                         const struct tephra_mount_options *options, struct store **store,
                         struct tephra_error *error)
{
    struct layout layout;
    int status = recognise_volume(flash, false, options->read_only || !WITH_WRITING, &layout, error);
    if (status < 0)
        return status;
    const bool quiet = host->quiet;
    for (bool thorough = false;; thorough = true) {
        status = store_create(host, flash, &layout, options->cache_size, store);
        if (status < 0)
            return status_describe(error, status);
        struct media *media = &(*store)->media;
        host->quiet = quiet || !thorough;
        media->thorough = thorough;
        status = load(*store, options, error);
        media->thorough = false;
        host->quiet = quiet;
        if (thorough && status == -EUCLEAN && media->noisy)
            return fail(error, status,
                        "part of the volume cannot be read, and other parts only at times: check the supply "
                        "and the bus, and then run fsck.tephrafs");
        /* The key may have been tried on an old anchor in a dead block, while the newest is in a stand-in. */
        const bool is_missing = status == -EUCLEAN || (WITH_ENCRYPTION && status == -EKEYREJECTED);
        if (thorough || (!is_missing && (status < 0 || !media->damaged)))
            return status;
        store_free(*store);
    }
}

/* What this mount shows must be what later ones show, so a log that was cut is closed before anything else.
 * If the flash no longer allows that, the store turns read-only, and its files can at least be read. */
static int make_writable(struct store *store)
{
    if (WITH_ENCRYPTION && store->state.locked)
        return 0;
    if (store->found.lost.count > 0 || store->blocks.miscounted) {
        host_log(store->media.host, TEPHRA_ERROR,
                 "the volume is read-only until fsck.tephrafs has repaired it");
        return 0;
    }
    const bool adopting = store_is_adopting(store);
    int status = store->writing ? 0 : writing_start(store);
    if (status < 0)
        return status;
    store->state.read_only = false;
    if (adopting && !store->state.written)
        status = opening_adopt_chip(&store->writing->opener);
    if (status == 0 && (adopting || !store->found.anchor.clean || (WITH_ENCRYPTION && store->ring.wiping)))
        status = writing_open(store, true);
    /* Anchor in a second block too, or losing the first would make the volume look like a fresh image. */
    if (status == 0 && adopting) {
        ring_leave_block(&store->ring);
        status = writing_checkpoint(store, false);
    }
    return store->state.read_only ? 0 : status;
}

int store_load(struct host *host, struct tephra_flash *flash, const struct tephra_mount_options *options,
               struct store **result, struct tephra_error *error)
{
    const int status = find_and_load(host, flash, options, result, error);
    if (WITH_ENCRYPTION && WITH_WRITING && status == -EKEYREVOKED && is_to_write(flash, options) &&
        anchor_is_of_erasure(&(*result)->found.anchor) && (*result)->found.anchor.wiping &&
        store_erase_key(&(struct host){.calls = host->calls}, flash, NULL) == 0) /* It was cut. */
        return refuse_without_envelope(error);
    if (status == 0 && (*result)->found.torn)
        host_log(host, TEPHRA_NOTICE, "%s", LOG_ENDS_TORN);
    return status;
}

int store_finish_mount(struct store *store, const struct tephra_mount_options *options,
                       struct tephra_error *error)
{
    if (!is_to_write(store->media.flash, options))
        return 0;
    if (media_keys(&store->media) && !keys_can_write(media_keys(&store->media)))
        return refuse_to_write_with_keys(error);
    return status_describe(error, make_writable(store));
}

/* Makes the checks that a read-only mount has left out. */
static int check_writable(struct store *store)
{
    struct media *media = &store->media;
    if (media->flash->read_only || media->overlay || store->by_number || store->state.failure != 0)
        return -EROFS;
    int status = refuse_unknown_features(&media->identity.features, true, NULL);
    if (status == 0)
        status = layout_match(&media->layout, &media->flash->geometry, NULL);
    if (status == 0 && store_is_adopting(store) && !store->state.written)
        status = overtaken_anywhere(&store->ring, &store->found);
    return status > 0 ? -EUCLEAN : status;
}

int store_resume_writing(struct store *store)
{
    if (!store->state.read_only)
        return 0;
    int status = check_writable(store);
    if (status == 0)
        status = make_writable(store);
    store->state.read_only |= status < 0;
    return status == 0 && store->state.read_only ? -EROFS : status;
}
