/* Changing and erasing the user's key. write/wipe.h has the steps. */
#include "fs/store/media/survey.h"
#include "fs/store/read/recognise.h"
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

/* -ENXIO: no block of the ring can take it. */
static int anchor_nothing(struct store *store, uint32_t mount, bool wiping)
{
    const struct anchor nothing = {
        .block = BLOCK_NONE, .closed = true, .unopened = store->found.anchor.unopened};
    store->ring.wiping = wiping;
    ring_leave_block(&store->ring);
    return ring_write(&store->ring, mount, &nothing);
}

/* No block is known to be free, so there are no stand-ins. Where the ring cannot take an anchor, or has none
 * that tells which volume this is, the wipe goes ahead without. Returns as that does. */
static int erase_envelopes(struct store *store, bool has_anchor)
{
    struct ring *ring = &store->ring;
    const bool resumes = store->found.anchor.wiping;
    struct survey survey = {0};
    int status = blocks_resize(&store->blocks, media_block_count(&store->media));
    if (status == 0)
        status = survey_blocks(&store->media, &survey);
    const uint32_t mount = max32(ring->sequence.mount, survey.highest_mount) + 1;
    ring->needs_repeat = false;
    ring->latest.mount = 0;
    if (status == 0)
        status = has_anchor ? anchor_nothing(store, mount, true) : -ENXIO;
    if (status == -ENXIO || status == -E2BIG) {
        ring->newest = BLOCK_NONE;
        return wipe_old_envelopes(ring, true);
    }
    const int keeping = status < 0 ? status : wipe_old_envelopes(ring, resumes);
    status = keeping < 0 ? keeping : anchor_nothing(store, mount, false);
    return status < 0 && status != -ENXIO ? status : keeping;
}

static int erase_key(struct store *store, struct tephra_error *error)
{
    struct media *media = &store->media;
    int status = ring_find(&store->ring, media, false, &store->found.anchor, error);
    const bool has_anchor = status == 0;
    if (has_anchor || status == -EUCLEAN)
        status = refuse_unknown_features(&media->identity.features, true, error);
    if (status < 0)
        return status;
    if (!layout_is_encrypted(&media->layout))
        return fail(error, -EINVAL, "the volume is not encrypted, and has no key to erase");
    return describe_wipe(erase_envelopes(store, has_anchor), "erased", error);
}

int store_erase_key(struct host *host, struct tephra_flash *flash, struct tephra_error *error)
{
    struct layout layout;
    struct store *store = NULL;
    int status = flash->read_only ? status_describe(error, -EROFS)
                                  : recognise_volume(flash, true, false, &layout, error);
    if (status == 0)
        status = status_describe(error, store_create(host, flash, &layout, 1, &store));
    if (status == 0)
        status = erase_key(store, error);
    if (store)
        store_destroy(store);
    return status;
}
