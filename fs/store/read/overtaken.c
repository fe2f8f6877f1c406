#include "fs/store/read/overtaken.h"

/* Returns whether a block shows that its mount went on past its opening, which ends with a checkpoint. */
static int is_past_opening(struct media *media, const struct header *header)
{
    struct walk walk = {.media = media, .header = *header, .offset = header->length};
    bool after_checkpoint = false;
    while (header->role == ROLE_LOG) {
        struct held_frame *held;
        const int status = walk_next(&walk, &held);
        if (!held)
            return status;
        const enum frame_type type = held->frame.type;
        host_release(media->host, held);
        if (after_checkpoint && type == FRAME_LOG)
            break;
        after_checkpoint = type == FRAME_INDEX;
    }
    return 1;
}

/* Returns whether a block of this volume was started after all that the mount has found. */
static int is_later(const struct ring *ring, const struct replayed *replayed, const struct header *header)
{
    const uint32_t mount = ring->sequence.mount;
    if (header->role == ROLE_ANCHOR)
        return sequence_before(ring->sequence, header->sequence);
    /* An opening anchors its mount number before it starts a log. */
    if (header->sequence.mount != mount)
        return header->sequence.mount > mount;
    if (replayed->anchor.checkpoint.mount != mount)
        return ring->newest_is_lone ? 1 : is_past_opening(ring->media, header);
    /* The log starts a block only once the previous one is safely written. The cold head does not wait, so
     * its sequence may be ahead by as many log frames as a cut can ruin. */
    const uint32_t at_risk = header->role == ROLE_COLD ? ring->media->layout.geometry.pair_distance : 0;
    return header->sequence.counter > replayed->last_counter + 1 + at_risk;
}

static bool is_of_this_volume(const struct ring *ring, block_number block, const struct header *header)
{
    const struct media *media = ring->media;
    const enum owner owner = media_owner_of(media, block, header);
    /* An image file holds only this image, even past the size that its anchor gives. On a chip, blocks past
     * that size may be left from an older copy of the image. */
    if (media->identity.birth == 0)
        return owner != OWNER_STRANGER && (media->flash->image || block < media->identity.image_blocks);
    /* A format erases the ring but no stand-in. So an anchor in a stand-in is overtaken by a newer volume. */
    const bool from_stand_in = ring->newest >= media->layout.ring_blocks;
    return owner == OWNER_US ||
           (from_stand_in && header->number == block && header->identity.birth > media->identity.birth);
}

static bool found_no_sign(int status)
{
    return status == 0 || status == -ENODATA;
}

/* -ENODATA: the block has no header. */
static int overtaken_by(const struct ring *ring, const struct replayed *replayed, block_number block,
                        bool stand_ins_count)
{
    struct media *media = ring->media;
    struct header header;
    if (block < media->layout.ring_blocks || block >= media_block_count(media))
        return 0;
    const int status = read_header(media, block, &header);
    if (status < 0)
        return found_no_header(status) ? -ENODATA : status;
    const bool counts =
        is_of_this_volume(ring, block, &header) && (stand_ins_count || header.role != ROLE_ANCHOR);
    const int later = counts ? is_later(ring, replayed, &header) : 0;
    /* A format cannot erase a block that is marked bad, and does not look at its header either. */
    const int bad = later > 0 ? media_is_bad(media, block) : 0;
    return bad != 0 ? (bad < 0 ? bad : 0) : later;
}

/* A later mount would have started its log in `first`. If that has no header, which damage could explain, the
 * next block that the log would have taken is tried too. */
static int overtaken_in_free_blocks(const struct ring *ring, const struct replayed *replayed)
{
    const block_number first = blocks_pick(ring->media->blocks, LEAST_WORN, BLOCK_NONE, BLOCK_NONE);
    const int status = overtaken_by(ring, replayed, first, true);
    if (status != -ENODATA)
        return status;
    return overtaken_by(ring, replayed, blocks_pick(ring->media->blocks, LEAST_WORN, first, BLOCK_NONE),
                        true);
}

/* A later stand-in among the free blocks counts here, since the search for anchors has not read them. */
int overtaken_nearby(const struct ring *ring, const struct replayed *replayed)
{
    int status = overtaken_in_free_blocks(ring, replayed);
    if (WITH_QUEUE && found_no_sign(status) && replayed->anchor.clean &&
        ring->media->layout.geometry.type == TEPHRA_NOR)
        status = overtaken_by(ring, replayed, blocks_pick_far(ring->media->blocks), false);
    for (unsigned i = 0; i < 2 && found_no_sign(status) && !replayed->anchor.clean; i++)
        status = overtaken_by(ring, replayed, replayed->planned[i], false);
    return found_no_sign(status) ? 0 : status;
}

int overtaken_anywhere(const struct ring *ring, const struct replayed *replayed)
{
    struct media *media = ring->media;
    const bool thorough = media->thorough;
    media->thorough = false; /* Most blocks of a large device are erased. */
    int status = 0;
    for (block_number block = 0; block < media_block_count(media) && found_no_sign(status); block++)
        status = overtaken_by(ring, replayed, block, false);
    media->thorough = thorough;
    return found_no_sign(status) ? 0 : status;
}
