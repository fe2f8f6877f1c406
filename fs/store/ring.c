#include "fs/store/ring.h"

#include "fs/base/numbers.h"
#include "fs/store/survey.h"
#include "hal/error.h"

#include <errno.h>
#include <string.h>

enum { SLOTS_PROBED = 6 };

static uint32_t slot_size(const struct layout *layout)
{
    return layout->anchor_size + layout->pair_bytes;
}

static uint32_t slots_per_block(const struct layout *layout)
{
    return layout->block_size / slot_size(layout) / 2 * 2;
}

/* What the start of a device has shown, other than a header. */
struct sightings {
    bool foreign, unreadable;
};

/* Returns whether a header is there. */
static int recognise_at(struct tephra_flash *flash, uint32_t unit, uint32_t offset, struct header *header,
                        struct sightings *seen)
{
    uint8_t bytes[HEADER_SIZE_MAX];
    const uint32_t length = (uint32_t)min64(sizeof bytes, excess(flash->geometry.block_size, offset));
    if (length == 0)
        return 0;
    const int read = flash->ops->read(flash, unit, offset, bytes, length);
    if (read < 0 && read != -EBADMSG)
        return read;
    const int status = header_decode(bytes, length, header);
    if (status != -EMEDIUMTYPE)
        return status < 0 ? status : 1;
    seen->unreadable |= read < 0;
    seen->foreign |= read >= 0 && !looks_erased(bytes, length);
    return 0;
}

static int recognise(struct tephra_flash *flash, const struct layout *guess, struct header *header,
                     struct sightings *seen)
{
    /* A little past the ring, so that a volume that has lost its anchors is not taken for blank flash. */
    const uint32_t units = (guess->ring_blocks + 8) * (guess->block_size / flash->geometry.block_size);
    int found = 0;
    for (uint32_t unit = 0, tried = 0; found == 0 && unit < flash->geometry.block_count && tried < units;
         unit++) {
        const int bad = flash->ops->is_bad(flash, unit);
        if (bad < 0)
            return bad;
        if (bad)
            continue;
        tried++;
        found = recognise_at(flash, unit, 0, header, seen);
        if (found == 0)
            found = recognise_at(flash, unit, slot_size(guess), header, seen);
    }
    return found;
}

static int refuse_later_format(struct tephra_error *error)
{
    return fail(error, -EOPNOTSUPP, "the volume has a later format than version %d; use a newer tephrafs",
                FORMAT_VERSION);
}

int ring_recognise(struct tephra_flash *flash, struct header *header, struct tephra_error *error)
{
    struct layout guess;
    struct sightings seen = {0};
    if (layout_choose(&guess, &flash->geometry, error) < 0)
        return -EMEDIUMTYPE;
    const int found = recognise(flash, &guess, header, &seen);
    if (found == -EOPNOTSUPP)
        return refuse_later_format(error);
    if (found != 0)
        return found < 0 ? fail(error, found, "%s", flash_strerror(found)) : 0;
    if (seen.unreadable && !seen.foreign)
        return fail(error, -EBADMSG,
                    "every written page reads with an ECC error; is the driver's ECC layout the one that "
                    "wrote the chip?");
    return fail(error, -EMEDIUMTYPE,
                "no tephrafs volume found; make one with mkfs.tephrafs, or if one was here run fsck.tephrafs "
                "--rebuild");
}

/* One look through the ring. Its blocks have their physical numbers, as the numbering is not known yet. */
struct search {
    struct media *media;
    struct header header; /* Of the slot last read. */
    struct anchor anchor;
    struct skips skips;

    physical_block newest, safe;
    struct sequence newest_sequence, safe_sequence;
    uint32_t newest_slot;
};

enum { SLOT_BLANK, SLOT_GARBLED, SLOT_VALID };

static int read_slot(struct search *search, physical_block block, uint32_t slot)
{
    struct media *media = search->media;
    const struct layout *layout = &media->layout;
    const int status =
        media_read(media, block, slot * slot_size(layout), media->scratch, layout->anchor_size);
    if (status < 0 && status != -EBADMSG)
        return status;
    const int decoded =
        anchor_decode(media->scratch, layout->anchor_size, &search->header, &search->anchor, &search->skips);
    if (decoded != -EMEDIUMTYPE) /* An anchor of a later format makes all those of this one out of date. */
        return decoded < 0 ? decoded : SLOT_VALID;
    return status == 0 && looks_erased(media->scratch, HEADER_SIZE) ? SLOT_BLANK : SLOT_GARBLED;
}

/* Returns whether the block has an anchor. One in any slot but the first shows that the block is safe. */
static int probe_block(struct search *search, physical_block block)
{
    uint32_t slot = 1;
    int state = read_slot(search, block, slot);
    while (state == SLOT_GARBLED && slot + 1 < min32(SLOTS_PROBED, slots_per_block(&search->media->layout)))
        state = read_slot(search, block, ++slot);
    if (state == SLOT_BLANK || state == SLOT_GARBLED)
        state = read_slot(search, block, slot = 0);
    if (state != SLOT_VALID)
        return state < 0 ? state : 0;

    const struct sequence sequence = search->header.sequence;
    if (search->newest == BLOCK_NONE || sequence_before(search->newest_sequence, sequence)) {
        search->newest = block;
        search->newest_sequence = sequence;
        search->newest_slot = slot;
    }
    if (slot > 0 && (search->safe == BLOCK_NONE || sequence_before(search->safe_sequence, sequence))) {
        search->safe = block;
        search->safe_sequence = sequence;
    }
    return 1;
}

/* The device's marks may have changed since the numbering was fixed, as when another bad-block table answers.
 * So this looks at the ring's blocks that the marks hid: those marked, and those from `reached` on. */
static int probe_hidden(struct search *search, physical_block reached)
{
    struct media *media = search->media;
    int status = read_slot(search, search->newest, search->newest_slot);
    if (status != SLOT_VALID || search->anchor.unopened)
        return status < 0 ? status : 0;
    const struct skips skips = search->skips; /* Every anchor of the volume has the same. */
    for (block_number number = 0; number < media->layout.ring_blocks && status >= 0; number++) {
        const physical_block block = skips_physical(&skips, number);
        if (block >= media_block_count(media))
            break;
        status = block >= reached ? 1 : media_is_bad(media, block);
        if (status > 0)
            status = probe_block(search, block);
    }
    return status < 0 ? status : 0;
}

static int probe_ring(struct search *search, bool by_number)
{
    struct media *media = search->media;
    physical_block end = media_block_count(media);
    uint32_t block = 0, good = 0;
    for (; block < end && good < media->layout.ring_blocks; block++) {
        int status = by_number ? 0 : media_is_bad(media, block);
        if (status == 0) {
            good++;
            status = probe_block(search, block);
            /* A ring block that has gone bad since must not draw the search out into an older volume. */
            if (status > 0 && !search->anchor.unopened)
                end = min32(end, media->layout.ring_blocks + search->skips.count);
        }
        if (status < 0)
            return status;
    }
    if (search->newest == BLOCK_NONE)
        return -EUCLEAN;
    return !by_number && (good < block || search->skips.count > 0) ? probe_hidden(search, block) : 0;
}

/* Leaves the newest block's last anchor in the search. */
static int read_last_anchor(struct search *search)
{
    uint32_t used = search->newest_slot / 2 + 1, blank = slots_per_block(&search->media->layout) / 2;
    while (used < blank) {
        const uint32_t pair = (used + blank) / 2;
        int state = read_slot(search, search->newest, 2 * pair);
        if (state == SLOT_BLANK)
            state = read_slot(search, search->newest, 2 * pair + 1);
        if (state < 0)
            return state;
        if (state == SLOT_BLANK)
            blank = pair;
        else
            used = pair + 1;
    }
    /* A cut garbles one slot. If two are, an anchor that counted is lost, and the one before it is out of
     * date. */
    for (uint32_t slot = 2 * used, garbled = 0; slot-- > 0 && garbled < 2;) {
        int state = read_slot(search, search->newest, slot);
        if (state == SLOT_GARBLED)
            state = read_slot(search, search->newest, slot);
        if (state < 0 || state == SLOT_VALID)
            return state < 0 ? state : 0;
        garbled += state == SLOT_GARBLED;
    }
    /* But a cut erase may spare a lone first copy, and leave noise in all the other slots. */
    const int state = search->newest_slot == 0 ? read_slot(search, search->newest, 0) : SLOT_GARBLED;
    if (state == SLOT_VALID)
        return 0;
    return state < 0 ? state : -EAGAIN;
}

static int find_anchor(struct search *search, bool by_number)
{
    /* A torn anchor may read well once and then not, so look again before calling it damage. */
    int status = -EAGAIN;
    for (unsigned attempt = 0; attempt < 8 && status == -EAGAIN; attempt++) {
        search->newest = search->safe = BLOCK_NONE;
        status = probe_ring(search, by_number);
        if (status == 0)
            status = read_last_anchor(search);
    }
    return status == -EAGAIN ? -EUCLEAN : status;
}

int ring_find(struct ring *ring, struct media *media, bool by_number, struct anchor *anchor,
              struct tephra_error *error)
{
    struct search search = {.media = media};
    search.skips.blocks = host_allocate(media->host, media->layout.anchor_size * sizeof *search.skips.blocks);
    int status = search.skips.blocks ? find_anchor(&search, by_number) : -ENOMEM;
    media->skips = (struct skips){search.skips.blocks, status < 0 || by_number ? 0 : search.skips.count};
    if (status == -EOPNOTSUPP)
        return refuse_later_format(error);
    if (status == -EUCLEAN)
        return fail(error, status, "the volume's anchors are lost or damaged; run fsck.tephrafs --rebuild");
    if (status == 0 && search.anchor.unopened && !by_number)
        status =
            survey_numbering(media, search.anchor.closed ? search.header.identity.image_blocks : UINT32_MAX);
    if (status < 0)
        return fail(error, status, "%s", flash_strerror(status));

    media->identity = search.header.identity;
    *anchor = search.anchor;
    *ring = (struct ring){
        .media = media,
        .sequence = search.header.sequence,
        .safe = media_number(media, search.safe != BLOCK_NONE ? search.safe : search.newest),
    };
    return 0;
}

/* The good block after the safe one, or BLOCK_NONE. */
static block_number next_block(const struct ring *ring)
{
    const uint32_t count = ring->media->layout.ring_blocks;
    for (uint32_t step = 1; step <= count; step++) {
        const block_number block = (ring->safe + step) % count;
        if (block != ring->safe && !blocks_has(ring->media->blocks, block, BLOCK_BAD | BLOCK_FAILING))
            return block;
    }
    return BLOCK_NONE;
}

static int write_copy(struct ring *ring, block_number block, uint32_t slot, const struct anchor *anchor,
                      uint8_t *bytes)
{
    struct media *media = ring->media;
    const struct layout *layout = &media->layout;
    const struct header header = media_new_header(media, block, ROLE_ANCHOR, ring->sequence);
    if (!anchor_encode(&header, anchor, &media->skips, bytes))
        return -E2BIG;
    const uint32_t offset = slot * slot_size(layout);
    int status = media_program(media, block, offset, bytes, layout->anchor_size);
    if (status == 0)
        status = media_pad(media, block, offset + layout->anchor_size, layout->pair_bytes);
    return status < 0 ? status : media_barrier(media);
}

static int write_pair(struct ring *ring, const struct anchor *anchor, uint8_t *bytes)
{
    const bool append = ring->writable && ring->slot < slots_per_block(&ring->media->layout);
    const block_number block = append ? ring->safe : next_block(ring);
    const uint32_t slot = append ? ring->slot : 0;
    if (block == BLOCK_NONE)
        return -ENXIO;
    ring->writable = false;
    ring->sequence.counter++;
    int status = append ? 0 : media_erase(ring->media, block);
    for (uint32_t copy = 0; copy < 2 && status == 0; copy++)
        status = write_copy(ring, block, slot + copy, anchor, bytes);
    if (status == 0)
        *ring = (struct ring){ring->media, ring->sequence, block, true, slot + 2};
    return status;
}

int ring_write(struct ring *ring, uint32_t mount, const struct anchor *anchor)
{
    uint8_t *bytes = host_allocate(ring->media->host, ring->media->layout.anchor_size);
    if (!bytes)
        return -ENOMEM;
    ring->sequence.mount = mount;
    int status;
    do
        status = write_pair(ring, anchor, bytes);
    while (status == -EIO);
    host_release(ring->media->host, bytes);
    return status;
}
