/* Changing and erasing the user's key. write/wipe.h has the steps. */
#include "fs/store/media/survey.h"
#include "fs/store/read/recognise.h"
#include "fs/store/read/unlock.h"
#include "fs/store/write/ring_write.h"
#include "fs/store/write/wipe.h"
#include "fs/store/writing.h"

static int describe_wipe(int keeping, const char *done, struct tephra_error *error)
{
    if (keeping <= 0)
        return status_describe(error, keeping);
    return fail(error, -ENOTEMPTY, "the key is %s, but %d bad block%s a copy that an old key opens", done,
                keeping, keeping == 1 ? " cannot be erased, and keeps" : "s cannot be erased, and keep");
}

int store_change_key(struct store *store, const struct tephra_key *key, struct tephra_error *error)
{
    struct keys *keys = media_keys(&store->media);
    if (!keys)
        return fail(error, -ENOKEY,
                    store->state.locked ? "changing the key needs the old one"
                                        : "the volume is not encrypted, and has no key");
    uint8_t envelope[ENVELOPE_SIZE + 1];
    int status =
        store->state.read_only ? status_describe(error, -EROFS) : keys_wrap(keys, key, envelope, error);
    /* An opening may have to repeat the newest anchor, and that should be as it was. */
    if (status == 0)
        status = status_describe(error, writing_open(store, false));
    if (status < 0)
        return status;
    memcpy(store->ring.envelope, envelope, ENVELOPE_SIZE);
    return describe_wipe(writing_replace_envelope(store, false), "changed", error);
}

void store_key_status(const struct store *store, struct tephra_key_status *status)
{
    *status = (struct tephra_key_status){.size = sizeof *status};
    if (!layout_is_encrypted(&store->media.layout))
        return;
    const struct stretching cost = envelope_stretching(store->ring.envelope);
    *status = (struct tephra_key_status){
        sizeof *status,     true,        store->state.locked, !envelope_is_empty(store->ring.envelope),
        store->ring.wiping, cost.passes, cost.memory_kib};
}

/* What is known of a volume whose key is to be erased. */
enum knowledge { KNOWS_NO_ANCHOR, KNOWS_ANCHOR, KNOWS_FREE_BLOCKS };

/* If a stand-in is needed, it gets this anchor too. -ENXIO: no block can take it. */
static int anchor_nothing(struct store *store, enum knowledge knowledge, uint32_t mount, bool wiping)
{
    const struct anchor nothing = {.block = BLOCK_NONE,
                                   .offset = store->blocks.count,
                                   .closed = true,
                                   .unopened = store->found.anchor.unopened};
    const bool has_stand_ins = knowledge == KNOWS_FREE_BLOCKS && !nothing.unopened;
    store->ring.latest =
        (struct dated_anchor){nothing, has_stand_ins ? mount : 0, store->media.identity.birth};
    store->ring.needs_repeat = false;
    store->ring.wiping = wiping;
    ring_leave_block(&store->ring);
    return ring_write(&store->ring, mount, &nothing);
}

/* Where no block can take an anchor, or none tells which volume this is, the wipe goes ahead without. Returns
 * as that does. */
static int erase_envelopes(struct store *store, enum knowledge knowledge)
{
    struct ring *ring = &store->ring;
    const bool resumes = store->found.anchor.wiping;
    struct survey survey = {0};
    memset(ring->envelope, 0, ENVELOPE_SIZE);
    int status = survey_blocks(&store->media, &survey);
    const uint32_t mount = max32(ring->sequence.mount, survey.highest_mount) + 1;
    /* To write the mark again might erase the only block that has it. */
    const bool is_marked = resumes && anchor_is_of_erasure(&store->found.anchor) && !ring->newest_is_lone;
    if (status == 0 && !is_marked)
        status = knowledge != KNOWS_NO_ANCHOR ? anchor_nothing(store, knowledge, mount, true) : -ENXIO;
    if (status == -ENXIO || status == -E2BIG) {
        ring->newest = BLOCK_NONE;
        return wipe_old_envelopes(ring, true);
    }
    const int keeping = status < 0 ? status : wipe_old_envelopes(ring, resumes);
    status = keeping < 0 ? keeping : anchor_nothing(store, knowledge, mount, false);
    return status < 0 && status != -ENXIO ? status : keeping;
}

/* Sizes the block table to what is surely this volume's, since the device may hold others beside it. */
static int find_extent(struct store *store, enum knowledge knowledge, struct tephra_error *error)
{
    struct media *media = &store->media;
    const struct anchor *anchor = &store->found.anchor;
    if (knowledge == KNOWS_FREE_BLOCKS && !anchor->unopened)
        return 0;
    uint32_t extent;
    const int status = survey_extent(media, knowledge == KNOWS_NO_ANCHOR, &extent);
    if (status < 0)
        return status_describe(error, status);
    if (extent == 0)
        return fail(error, -EMEDIUMTYPE,
                    "no volume starts where the device does; check the partition or the offset");
    if (knowledge == KNOWS_ANCHOR && anchor_is_of_erasure(anchor))
        extent = max32(extent, anchor->offset);
    /* A volume that was formatted in place has at least the size that it had then. */
    if (media->identity.image_blocks == 0)
        extent =
            max32(extent, layout_blocks_on(&media->layout, &media->layout.geometry) - media->skips.count);
    extent = max32(extent, media->layout.ring_blocks + 1);
    if (extent > media_block_count(media))
        return fail(error, -EMEDIUMTYPE,
                    "the volume is larger than the device; check the partition or the size");
    return status_describe(error, blocks_resize(&store->blocks, extent));
}

static int erase_key(struct store *store, bool is_loaded, struct tephra_error *error)
{
    struct media *media = &store->media;
    int status = is_loaded ? 0 : ring_find(&store->ring, media, false, &store->found.anchor, error);
    const enum knowledge knowledge = is_loaded     ? KNOWS_FREE_BLOCKS
                                     : status == 0 ? KNOWS_ANCHOR
                                                   : KNOWS_NO_ANCHOR;
    if (status == 0 || status == -EUCLEAN)
        status = find_extent(store, knowledge, error);
    if (status == 0)
        status = refuse_unknown_features(&media->identity.features, true, error);
    if (status < 0)
        return status;
    if (!layout_is_encrypted(&media->layout))
        return fail(error, -EINVAL, "the volume is not encrypted, and has no key to erase");
    return describe_wipe(erase_envelopes(store, knowledge), "erased", error);
}

/* A ring with one good block needs a stand-in, and only a mount can tell which blocks are free. Gives NULL if
 * the volume does not mount, and fails only if that is because the device is too small for it. */
static int load_locked(struct host *host, struct tephra_flash *flash, struct store **store,
                       struct tephra_error *error)
{
    const struct tephra_mount_options options = {.read_only = true};
    host->keyless = host->quiet = true;
    const int status = store_load(host, flash, &options, store, error);
    host->quiet = false;
    if (status == 0 || !*store)
        return 0;
    store_destroy(*store);
    *store = NULL;
    return status == -EMEDIUMTYPE ? status : 0;
}

int store_erase_key(struct host *host, struct tephra_flash *flash, struct tephra_error *error)
{
    struct layout layout;
    int status = flash->read_only ? status_describe(error, -EROFS)
                                  : recognise_volume(flash, true, false, &layout, error);
    struct store *store = NULL;
    if (status == 0)
        status = load_locked(host, flash, &store, error);
    const bool is_loaded = store != NULL;
    if (status == 0 && !is_loaded)
        status = status_describe(error, store_create(host, flash, &layout, 1, &store));
    if (status == 0)
        status = erase_key(store, is_loaded, error);
    if (store)
        store_destroy(store);
    return status;
}
