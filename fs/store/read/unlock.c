#include "fs/store/read/unlock.h"

#include "fs/store/read/anchor_slot.h"

bool anchor_is_of_erasure(const struct anchor *anchor)
{
    return anchor->block == BLOCK_NONE && envelope_is_empty(anchor->envelope);
}

static void take_envelope(struct ring *ring, const struct anchor *anchor)
{
    memcpy(ring->envelope, anchor->envelope, ENVELOPE_SIZE);
    ring->wiping = anchor->wiping;
}

static int open_keys(struct ring *ring, struct tephra_error *error)
{
    struct media *media = ring->media;
    struct keys *keys = media_keys(media);
    if (!layout_is_encrypted(&media->layout))
        return keys ? fail(error, -EKEYREJECTED, "a key was given, but the volume is not encrypted") : 0;
    if (keys)
        return keys_open(keys, &media->identity, ring->envelope, error);
    if (media->host->keyless)
        return 0;
    return envelope_is_empty(ring->envelope) ? refuse_without_envelope(error)
                                             : status_describe(error, -ENOKEY);
}

/* The sizes that the media works with came from whichever header was met first. */
static bool has_layout_of(const struct media *media, const uint8_t *slot)
{
    struct header header;
    const struct layout *ours = &media->layout, *theirs = &header.layout;
    return header_decode(slot, ours->anchor_size, &header) == 0 && layout_has_same_units(ours, theirs) &&
           ours->geometry.type == theirs->geometry.type && ours->pair_bytes == theirs->pair_bytes;
}

static int refuse_erased(const struct anchor *anchor, bool has_volume_key, struct tephra_error *error)
{
    if (has_volume_key)
        return fail(
            error, -EUCLEAN,
            "no anchor has the volume's key or its checkpoint; run fsck.tephrafs with the exported key");
    if (anchor->wiping)
        return fail(error, -EKEYREVOKED,
                    "an erase of the volume's key was cut, and copies may be left until it is run again");
    return refuse_without_envelope(error);
}

int unlock_by_anchor(struct ring *ring, const struct anchor *anchor, struct tephra_error *error)
{
    struct media *media = ring->media;
    struct keys *keys = media_keys(media);
    const bool encrypted = layout_is_encrypted(&media->layout);
    if (encrypted)
        take_envelope(ring, anchor);
    int status = open_keys(ring, error);
    if (encrypted && anchor_is_of_erasure(anchor) && (status == 0 || status == -EKEYREVOKED))
        return refuse_erased(anchor, keys && status == 0, error);
    if (status < 0 || !encrypted || !keys)
        return status;

    status = anchor_check(keys, media->scratch);
    if (status == -EUCLEAN && keys->given.kind == TEPHRA_KEY_VOLUME) {
        memset(ring->envelope, 0, ENVELOPE_SIZE);
        return fail(error, -EKEYREJECTED,
                    "the key is another volume's, or the newest anchor fails authentication");
    }
    if (status == -EUCLEAN || (status == 0 && !has_layout_of(media, media->scratch)))
        return fail(error, -EUCLEAN,
                    "the anchor fails authentication: the volume has been changed without its key");
    return status_describe(error, status);
}

/* Copies the slot of the block's newest anchor to `bytes`, if that is newer than *newest. */
static int find_newer_in(struct media *media, block_number block, struct found_anchor *newest, uint8_t *bytes)
{
    int state = SLOT_VALID;
    for (uint32_t slot = 0; slot < anchor_slots_per_block(&media->layout) && state >= 0; slot++) {
        struct found_anchor found = {0};
        state = anchor_slot_read(media, block, slot, &found);
        if (state == SLOT_VALID && media_owner_of(media, block, &found.header) == OWNER_US &&
            sequence_before(newest->header.sequence, found.header.sequence)) {
            *newest = found;
            memcpy(bytes, media->scratch, media->layout.anchor_size);
        }
    }
    return state < 0 && state != -EOPNOTSUPP ? state : 0;
}

int unlock_by_older_anchor(struct ring *ring, struct tephra_error *error)
{
    struct media *media = ring->media;
    if (!layout_is_encrypted(&media->layout))
        return open_keys(ring, error);
    struct found_anchor newest = {0};
    uint8_t *bytes = host_allocate(media->host, media->layout.anchor_size);
    int status = bytes ? 0 : -ENOMEM;
    for (block_number block = 0; block < media->layout.ring_blocks && status == 0; block++)
        status = find_newer_in(media, block, &newest, bytes);
    take_envelope(ring, &newest.anchor);
    /* A torn anchor that is newer may have shown itself earlier. Then the key that opened it stays in force.
     */
    struct keys *keys = media_keys(media);
    if (keys && !envelope_is_empty(keys->accepted))
        memcpy(ring->envelope, keys->accepted, ENVELOPE_SIZE);
    status = status < 0 ? status_describe(error, status) : open_keys(ring, error);

    /* A user's key has opened the envelope. With the volume's own, only the anchor's MAC speaks for it. */
    if (status == 0 && keys && keys->given.kind == TEPHRA_KEY_VOLUME && !envelope_is_empty(ring->envelope))
        status = status_describe(error, anchor_check(keys, bytes));
    host_release(media->host, bytes);
    if (status == -EUCLEAN)
        memset(ring->envelope, 0, ENVELOPE_SIZE);
    return status == -EUCLEAN ? 0 : status;
}
