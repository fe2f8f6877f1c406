#include "fs/store/write/ring_write.h"

#include "fs/store/media/program.h"
#include "fs/store/media/reread.h"
#include "fs/store/read/anchor_slot.h"

enum {
    GOOD_BLOCKS_NEEDED = 2,
    BLOCKS_GIVEN_UP = 6, /* At one time: enough for the cleaner's reserve and both heads. */
    SLOTS_TO_KEEP_A_PAIR = 8,
    FAILURES_MAX = 12, /* Failed stand-ins in one call. More suggest a write-protected chip. */
};

static bool is_good(const struct ring *ring, block_number block)
{
    return !blocks_has(ring->media->blocks, block, BLOCK_BAD | BLOCK_FAILING);
}

/* How many of the ring's blocks it takes to have two that are good, or 0 if it has fewer. */
static uint32_t least_size(const struct ring *ring)
{
    for (uint32_t block = 0, good = 0; block < ring->media->layout.ring_blocks; block++)
        if (is_good(ring, block) && ++good == GOOD_BLOCKS_NEEDED)
            return block + 1;
    return 0;
}

/* The good block whose anchors are least needed, searching from just after the safe one; or BLOCK_NONE. */
static block_number next_block(const struct ring *ring)
{
    const uint32_t count = ring->media->layout.ring_blocks;
    const block_number first = ring->safe < count ? ring->safe + 1 : 0;
    block_number next = BLOCK_NONE;
    for (uint32_t step = 0; step < count; step++) {
        const block_number block = (first + step) % count;
        if (is_good(ring, block) && (next == BLOCK_NONE || ring->keep_rank[block] < ring->keep_rank[next]))
            next = block;
    }
    return next;
}

static int encode(const struct ring *ring, const struct header *header, const struct anchor *anchor,
                  uint8_t *bytes)
{
    const struct media *media = ring->media;
    if (!layout_is_encrypted(&media->layout))
        return anchor_encode(header, anchor, &media->skips, bytes) ? 0 : -E2BIG;
    struct anchor wrapped = *anchor;
    wrapped.wiping = ring->wiping;
    memcpy(wrapped.envelope, ring->envelope, ENVELOPE_SIZE);
    if (!anchor_encode(header, &wrapped, &media->skips, bytes))
        return -E2BIG;
    return media_keys(media) ? anchor_sign(media_keys(media), bytes) : 0;
}

static int write_copy(struct ring *ring, block_number block, uint32_t slot, const struct dated_anchor *dated,
                      uint8_t *bytes)
{
    struct media *media = ring->media;
    const struct layout *layout = &media->layout;
    struct header header =
        media_new_header(media, block, ROLE_ANCHOR, (struct sequence){dated->mount, ring->sequence.counter});
    header.identity.birth = dated->birth;
    int status = encode(ring, &header, &dated->anchor, bytes);
    if (status < 0)
        return status;
    const uint32_t offset = slot * anchor_slot_size(layout);
    status = media_program(media, block, offset, bytes, layout->anchor_size);
    if (status == 0)
        status = media_pad(media, block, offset + layout->anchor_size, layout->pair_bytes);
    return status < 0 ? status : media_barrier(media);
}

/* Writes both copies of an anchor, from `slot` on. For slot 0 it erases the block first. */
static int write_pair(struct ring *ring, block_number block, uint32_t slot, const struct dated_anchor *dated,
                      uint8_t *bytes)
{
    struct blocks *blocks = ring->media->blocks;
    ring->writable = false;
    ring->sequence.counter++;
    int status = slot == 0 ? media_erase(ring->media, block) : 0;
    for (uint32_t copy = 0; copy < 2 && status == 0; copy++)
        status = write_copy(ring, block, slot + copy, dated, bytes);
    if (status < 0)
        return status;
    if (ring->newest != block && blocks_holds_data(blocks, ring->newest))
        blocks_release(blocks, ring->newest, BLOCK_STAND_IN);
    memset(ring->keep_rank, 0, sizeof ring->keep_rank);
    if (blocks_holds_data(blocks, block)) {
        blocks_set(blocks, block, BLOCK_STAND_IN);
    } else {
        ring->safe = block;
        ring->keep_rank[block] = 1;
    }
    ring->newest = block;
    ring->writable = true;
    ring->slot = slot + 2;
    return 0;
}

/* What erasing a free block would risk, the least first. */
enum risk {
    RISK_NONE,
    RISK_STAND_IN, /* An earlier mount may be relying on it, since it shows both copies of an anchor. */
    /* It seems to be of a later log, but dates from before this image was adopted. Most likely it is an older
     * volume's, and at worst that of an adoption that was cut and has been superseded. */
    RISK_EARLIER_LIFE,
    RISK_CHECKPOINT, /* It is of a later log than the anchor's, which a torn anchor may yet name. */
};

/* Returns the enum risk of erasing a free block. If there is any, it also gives the block's sequence. */
static int risk_of_erasing(struct ring *ring, block_number block, const struct anchor *anchor,
                           struct sequence *sequence)
{
    struct found_anchor found = {0};
    int status = read_header(ring->media, block, &found.header);
    *sequence = found.header.sequence;
    if (status == 0 && found.header.role != ROLE_ANCHOR) {
        const struct sequence end = {anchor->checkpoint.mount, anchor->last};
        if (found.header.role != ROLE_LOG || !sequence_before(end, *sequence) ||
            media_owner_of(ring->media, found.header.number, &found.header) == OWNER_STRANGER)
            return RISK_NONE;
        return found.header.identity.birth < ring->latest.birth ? RISK_EARLIER_LIFE : RISK_CHECKPOINT;
    }
    if (status == 0)
        status = anchor_slot_read(ring->media, block, 1, &found);
    if (status < 0 && !found_no_header(status))
        return status;
    return status == SLOT_VALID ? RISK_STAND_IN : RISK_NONE;
}

/* Gives the free block with the least risk, the oldest among equals, and returns that risk. It starts from
 * the block that the log would take next, since every mount looks there for signs of a later mount. */
static int choose_stand_in(struct ring *ring, const struct anchor *anchor, block_number *choice)
{
    const struct blocks *blocks = ring->media->blocks;
    const block_number first = blocks_pick(blocks, LEAST_WORN, BLOCK_NONE, BLOCK_NONE);
    struct sequence oldest = {0};
    int least = -ENXIO;
    for (uint32_t step = 0; first != BLOCK_NONE && step < blocks->count && least != RISK_NONE; step++) {
        const block_number block = (first + step) % blocks->count;
        if (!blocks_has(blocks, block, BLOCK_FREE))
            continue;
        struct sequence sequence;
        const int risk = risk_of_erasing(ring, block, anchor, &sequence);
        if (risk < 0)
            return risk;
        if (least < 0 || risk < least || (risk == least && sequence_before(sequence, oldest))) {
            *choice = block;
            least = risk;
            oldest = sequence;
        }
    }
    return least;
}

block_number ring_block_due(const struct ring *ring)
{
    const block_number block = next_block(ring);
    const bool certain = ring->latest.anchor.clean && !ring->needs_repeat && !ring->doubtful;
    return certain && !ring->writable && block != BLOCK_NONE && ring->keep_rank[block] == 0 ? block
                                                                                            : BLOCK_NONE;
}

bool ring_allows_erase(struct ring *ring, block_number block)
{
    struct sequence sequence;
    return block != BLOCK_NONE && risk_of_erasing(ring, block, &ring->latest.anchor, &sequence) == RISK_NONE;
}

/* One call of ring_write. */
struct anchor_write {
    struct ring *ring;
    struct dated_anchor next;
    uint8_t *bytes;
};

/* Writes an anchor to a free block. While the ring has two good blocks this is only a precaution, so it is
 * skipped if no block is free, or if erasing one might destroy a checkpoint. */
static int write_stand_in(const struct anchor_write *write, const struct dated_anchor *dated)
{
    struct ring *ring = write->ring;
    const bool essential = least_size(ring) == 0;
    int status = -EIO;
    for (unsigned failures = 0; status == -EIO && failures < FAILURES_MAX; failures++) {
        block_number block = BLOCK_NONE;
        status = choose_stand_in(ring, &write->next.anchor, &block);
        if (!essential && (status == RISK_CHECKPOINT || status == -ENXIO))
            return 0;
        if (status >= 0)
            status = write_pair(ring, block, 0, dated, write->bytes);
    }
    return status == -EIO ? -ENXIO : status;
}

/* A block's last pair is kept for an unmount, whose anchor the next mount then need not repeat. */
static bool can_append(const struct ring *ring, const struct anchor *anchor)
{
    const uint32_t slots = anchor_slots_per_block(&ring->media->layout);
    const uint32_t kept = anchor->clean || slots < SLOTS_TO_KEEP_A_PAIR ? 0 : 2;
    return ring->writable && ring->slot + kept < slots;
}

/* -EIO: a block has failed, so try again. */
static int write_once(const struct anchor_write *write, const struct dated_anchor *dated)
{
    struct ring *ring = write->ring;
    if (least_size(ring) == 0)
        ring->media->identity.features.incompatible |= FEATURE_STAND_INS;
    if (can_append(ring, &dated->anchor))
        return write_pair(ring, ring->newest, ring->slot, dated, write->bytes);

    const block_number to_erase = next_block(ring);
    /* While the ring shows an image that has just been flashed, a mount takes any stand-in for an older
     * volume's. */
    if (to_erase == BLOCK_NONE && ring->latest.anchor.unopened && !ring->media->flash->image)
        return -ENXIO;
    if ((to_erase == BLOCK_NONE || ring->keep_rank[to_erase] > 0) && ring->latest.mount > 0) {
        const int status = write_stand_in(write, &ring->latest);
        if (status < 0 || (to_erase == BLOCK_NONE && dated == &ring->latest))
            return status;
    }
    if (to_erase != BLOCK_NONE)
        return write_pair(ring, to_erase, 0, dated, write->bytes);
    return can_append(ring, &dated->anchor) ? write_pair(ring, ring->newest, ring->slot, dated, write->bytes)
                                            : write_stand_in(write, dated);
}

static int write_through_failures(const struct anchor_write *write, const struct dated_anchor *dated)
{
    const uint32_t tries_max = write->ring->media->layout.ring_blocks + FAILURES_MAX;
    int status = -EIO;
    for (uint32_t tries = 0; status == -EIO && tries < tries_max; tries++)
        status = write_once(write, dated);
    return status == -EIO ? -ENXIO : status;
}

int ring_write(struct ring *ring, uint32_t mount, const struct anchor *anchor)
{
    struct media *media = ring->media;
    if (!ensure(media->host, mount >= ring->sequence.mount))
        return -ENOTRECOVERABLE;
    const struct anchor_write write = {
        ring, {*anchor, mount, media->identity.birth}, host_allocate(media->host, media->layout.anchor_size)};
    if (!write.bytes)
        return -ENOMEM;
    int status = ring->needs_repeat ? write_through_failures(&write, &ring->latest) : 0;
    if (status == 0) {
        ring->needs_repeat = false;
        ring->sequence.mount = mount;
        status = write_through_failures(&write, &write.next);
    }
    if (status == 0)
        ring->latest = write.next;
    host_release(media->host, write.bytes);
    return status;
}

/* Returns whether either copy of a block's first anchor can be read. */
static int shows_anchor(struct ring *ring, block_number block, struct found_anchor *found)
{
    int state = anchor_slot_read(ring->media, block, 0, found);
    if (state == SLOT_BLANK || state == SLOT_GARBLED)
        state = anchor_slot_read(ring->media, block, 1, found);
    return state < 0 && state != -EOPNOTSUPP ? state : state == SLOT_VALID;
}

/* The block with the oldest anchors, among those that are not done. Any that shows none comes before them. */
static int oldest_block(struct ring *ring, const bool done[RING_BLOCKS_MAX], const struct sequence *firsts)
{
    int oldest = -1;
    for (int block = 0; block < (int)ring->media->layout.ring_blocks; block++)
        if (!done[block] && (oldest < 0 || sequence_before(firsts[block], firsts[oldest])))
            oldest = block;
    return oldest;
}

/* A cut in erasing the block with the newest anchors could leave an older anchor readable. So first one of
 * the others, which are erased by now, takes an anchor that names no checkpoint. */
static int end_old_volume(struct ring *ring, block_number newest)
{
    ring->safe = newest;
    const block_number other = next_block(ring);
    if (other == BLOCK_NONE || other == newest)
        return 0;
    uint8_t *bytes = host_allocate(ring->media->host, ring->media->layout.anchor_size);
    const uint32_t birth = ring->media->identity.birth;
    const struct dated_anchor nothing = {
        {.block = BLOCK_NONE, .closed = true, .unopened = birth == 0}, ++ring->sequence.mount, birth};
    const int status = bytes ? write_pair(ring, other, 0, &nothing, bytes) : -ENOMEM;
    host_release(ring->media->host, bytes);
    return status == -EIO ? end_old_volume(ring, newest) : status;
}

int ring_erase(struct ring *ring)
{
    struct media *media = ring->media;
    const uint32_t count = media->layout.ring_blocks;
    struct sequence *firsts = host_allocate_zeroed(media->host, count, sizeof *firsts);
    int status = firsts ? 0 : -ENOMEM;
    for (block_number block = 0; block < count && status >= 0; block++) {
        struct found_anchor found = {0};
        status = shows_anchor(ring, block, &found);
        if (status > 0)
            firsts[block] = found.header.sequence;
    }
    bool done[RING_BLOCKS_MAX] = {false};
    for (int block; status >= 0 && (block = oldest_block(ring, done, firsts)) >= 0;) {
        done[block] = true;
        if (firsts[block].mount > 0 && oldest_block(ring, done, firsts) < 0)
            status = end_old_volume(ring, (block_number)block);
        if (status < 0)
            break;
        status = is_good(ring, (block_number)block) ? media_erase(media, (block_number)block) : 0;
        if (status == 0 || status == -EIO)
            status = media_barrier(media);
    }
    host_release(media->host, firsts);
    return status;
}

bool ring_is_weak(const struct ring *ring)
{
    return ring->newest < ring->media->blocks->count &&
           blocks_has(ring->media->blocks, ring->newest, BLOCK_WEAK);
}

void ring_leave_block(struct ring *ring)
{
    ring->writable = false;
}

int ring_shrink(struct ring *ring, const struct anchor *anchor)
{
    struct media *media = ring->media;
    const uint32_t before = media->layout.ring_blocks, least = least_size(ring);
    if (least == 0 || least == before)
        return 0;
    const uint32_t after = max32(least, (uint32_t)excess(before, BLOCKS_GIVEN_UP));
    host_log(media->host, TEPHRA_WARNING,
             "every free block has failed, so the anchor ring gives up %u of its %u", before - after, before);
    media->identity.features.incompatible |= FEATURE_SMALLER_RING;
    media->layout.ring_blocks = after;
    ring->writable = false;
    const int status = ring_write(ring, ring->sequence.mount, anchor);
    if (status < 0) {
        media->layout.ring_blocks = before;
        return status;
    }
    blocks_shrink_ring(media->blocks, after);
    return 1;
}
