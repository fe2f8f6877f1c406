#include "fs/store/write/wipe.h"

#include "fs/format/remnant.h"
#include "fs/store/media/program.h"
#include "fs/store/media/reread.h"

enum { SLOTS_OF_STAND_IN = 2 };

enum evidence { NONE, SUSPECT, HAS_ENVELOPE };

static bool has_read_other_envelope(const struct ring *ring)
{
    const struct media *media = ring->media;
    return slot_has_other_envelope(media->scratch, media->layout.anchor_size, media->identity.uuid,
                                   ring->envelope);
}

/* Returns the strongest evidence in the block's first slots. */
static int search(const struct ring *ring, block_number block, uint32_t slots)
{
    struct media *media = ring->media;
    const uint32_t length = media->layout.anchor_size;
    enum evidence evidence = NONE;
    for (uint32_t slot = 0; slot < slots; slot++) {
        const int status =
            read_through_noise(media, block, slot * anchor_slot_size(&media->layout), media->scratch, length);
        if (status < 0 && status != -EBADMSG)
            return status;
        if (has_read_other_envelope(ring))
            return HAS_ENVELOPE;
        if (slot_has_lost_its_start(media->scratch, length))
            evidence = SUSPECT;
    }
    return (int)evidence;
}

/* A block of the log or the cold head was erased whole before it got its header. Any other outside the ring
 * has had one pair of anchors at most, unless the ring has been in trouble. */
static int search_outside_ring(const struct ring *ring, block_number block, bool resumes)
{
    struct media *media = ring->media;
    if (media->blocks->table[block].live > 0 || blocks_has(media->blocks, block, BLOCK_COLD))
        return NONE;
    struct header header;
    const int status = read_header(media, block, &header);
    if (status < 0 && !found_no_header(status))
        return status;
    if (status == 0 && header.role != ROLE_ANCHOR)
        return NONE;
    if (resumes)
        return SUSPECT;
    const bool has_had_trouble =
        media->identity.features.incompatible & (FEATURE_STAND_INS | FEATURE_SMALLER_RING);
    const bool whole = has_had_trouble || status != -ENODATA;
    return search(ring, block, whole ? anchor_slots_per_block(&media->layout) : SLOTS_OF_STAND_IN);
}

/* Returns whether the block still has an old envelope. One of the ring's is erased whatever it shows, as an
 * erase that was cut may not last. */
static int wipe_block(const struct ring *ring, block_number block, bool resumes)
{
    struct media *media = ring->media;
    int status = block < media->layout.ring_blocks ? SUSPECT : search_outside_ring(ring, block, resumes);
    if (status <= 0)
        return status;
    status = media_is_bad(media, block);
    if (status == 0)
        status = media_erase(media, block);
    if (status >= 0 || status == -EIO)
        status = media_barrier(media);
    if (status == 0)
        status = search(ring, block, anchor_slots_per_block(&media->layout));
    return status < 0 ? status : status == HAS_ENVELOPE;
}

/* Another image may have had the same UUID. Only the key can tell, and only of an anchor that is whole. */
static int may_have_read_our_anchor(struct media *media)
{
    struct keys *keys = media_keys(media);
    struct header header;
    if (!keys || anchor_decode(media->scratch, media->layout.anchor_size, &header, &(struct anchor){0},
                               &(struct skips){0}) < 0)
        return true;
    const bool met_forgery = keys->met_forgery;
    const int status = anchor_check(keys, media->scratch);
    keys->met_forgery = met_forgery;
    return status == -EUCLEAN ? false : status < 0 ? status : true;
}

/* A bad block that the numbering leaves out may have had anchors before the same image was flashed again. */
static int search_skipped(const struct ring *ring, physical_block block)
{
    struct media *media = ring->media;
    for (uint32_t slot = 0; slot < anchor_slots_per_block(&media->layout); slot++) {
        const int status = media_read_skipped(media, block, slot * anchor_slot_size(&media->layout),
                                              media->scratch, media->layout.anchor_size);
        if (status < 0 && status != -EBADMSG)
            return status;
        if (has_read_other_envelope(ring))
            return may_have_read_our_anchor(media);
    }
    return false;
}

int wipe_old_envelopes(struct ring *ring, bool resumes)
{
    struct media *media = ring->media;
    const physical_block last =
        media_physical(media, min32(media->blocks->count, media_block_count(media)) - 1);
    int keeping = 0;
    for (physical_block physical = 0; physical <= last; physical++) {
        const block_number block = media_number(media, physical);
        const int keeps = block == BLOCK_NONE     ? search_skipped(ring, physical)
                          : block == ring->newest ? 0
                                                  : wipe_block(ring, block, resumes);
        if (keeps < 0)
            return keeps;
        if (keeps)
            host_log(media->host, TEPHRA_ERROR,
                     "block %u cannot be erased, and keeps a copy of the volume's key under an old one",
                     physical);
        keeping += keeps;
    }
    return keeping;
}
