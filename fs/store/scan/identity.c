#include "fs/store/scan/identity.h"

#include "fs/base/list.h"
#include "fs/store/media/reread.h"
#include "fs/store/media/survey.h"

/* Returns whether the block has a header. */
static int find_header(struct media *media, block_number block, struct header *header)
{
    const int status = read_header(media, block, header);
    if (found_no_header(status))
        return 0;
    return status < 0 ? status : layout_has_same_units(&media->layout, &header->layout);
}

static bool is_of_ring(const struct header *header)
{
    return header->role == ROLE_ANCHOR && header->number < header->layout.ring_blocks;
}

/* Which header better identifies the volume. A format takes a mount number above all that it finds. A flashed
 * image cannot, but it overwrites the whole ring, so headers of the ring come first. */
static bool outranks(const struct header *a, const struct header *b)
{
    if (is_of_ring(a) != is_of_ring(b))
        return is_of_ring(a);
    return sequence_before(b->sequence, a->sequence) || (!sequence_before(a->sequence, b->sequence) &&
                                                         a->identity.image_blocks > b->identity.image_blocks);
}

/* Returns whether a header may identify the volume. With `in_place`, bad marks must explain its number. */
static int is_credible(struct media *media, physical_block block, const struct header *header, bool by_number,
                       bool in_place)
{
    const int bad = by_number ? 0 : media_is_bad(media, block);
    if (bad != 0)
        return bad < 0 ? bad : 0;
    return in_place && !header_is_guard(header) ? survey_allows_number(media, block, header->number) : 1;
}

static int choose_identity(struct ring *ring, bool by_number, bool in_place)
{
    struct media *media = ring->media;
    struct header best = {0};
    for (physical_block block = 0; block < media_block_count(media); block++) {
        struct header header;
        int status = find_header(media, block, &header);
        if (status > 0)
            status = best.length == 0 || outranks(&header, &best)
                         ? is_credible(media, block, &header, by_number, in_place)
                         : 0;
        if (status < 0)
            return status;
        if (status > 0)
            best = header;
    }
    if (best.length > 0)
        media_take_identity(media, &best);
    if (is_of_ring(&best)) {
        ring->sequence = best.sequence;
        ring->safe = ring->newest = best.number;
    }
    return best.length > 0 ? 0 : -EMEDIUMTYPE;
}

struct numbering {
    struct media *media;
    LIST_OF(physical_block) skips;
    physical_block next; /* Those before it are settled. */
};

/* Adds skips before `end` until there are `wanted`: blocks marked bad, or failing those the last ones. */
static int skip_up_to(struct numbering *numbering, physical_block end, uint32_t wanted)
{
    int status = 0;
    for (physical_block block = numbering->next; numbering->skips.count < wanted && status >= 0; block++) {
        status = end - block == wanted - numbering->skips.count ? 1 : media_is_bad(numbering->media, block);
        if (status > 0)
            status = list_add(numbering->media->host, &numbering->skips, &block);
    }
    numbering->next = end + 1;
    return status < 0 ? status : 0;
}

/* Marks may have been lost, so a header's number is believed without them. That ends at a second ring, where
 * another partition has been flashed from the same image. */
static int find_numbering(struct media *media)
{
    struct numbering numbering = {.media = media};
    bool has_met_twin = false;
    int status = 0;
    for (physical_block block = 0; block < media_block_count(media) && status >= 0; block++) {
        struct header header;
        status = find_header(media, block, &header);
        if (status <= 0 || media_owner_of(media, header.number, &header) != OWNER_US || header.number > block)
            continue;
        const uint32_t wanted = block - header.number, known = (uint32_t)numbering.skips.count;
        status = wanted > known ? media_is_bad(media, block) : 0; /* A bad block's header may be stale. */
        if (status != 0 || wanted < known)
            continue;
        if (wanted - known > block - numbering.next) {
            has_met_twin |= is_of_ring(&header);
            continue;
        }
        status = has_met_twin ? survey_allows_number(media, block, header.number) : 1;
        if (status > 0)
            status = skip_up_to(&numbering, block, wanted);
    }
    media_set_numbering(media, numbering.skips.items, numbering.skips.count);
    return status < 0 ? status : 0;
}

int identity_without_anchor(struct ring *ring, bool by_number)
{
    struct media *media = ring->media;
    media_set_numbering(media, NULL, 0);
    /* A dump of NAND has lost its marks. NOR never had any, and so skips no block. */
    const bool may_skip = media->layout.geometry.type != TEPHRA_NOR && !by_number;
    int status = choose_identity(ring, by_number, true);
    if (status == -EMEDIUMTYPE && may_skip && media->flash->image)
        status = choose_identity(ring, by_number, false);
    return status < 0 || !may_skip ? status : find_numbering(media);
}

int identity_cover_image(struct ring *ring)
{
    struct media *media = ring->media;
    /* A file holds one image, so a damaged block that follows on is part of it too. On a chip, an older copy
     * of this image may lie behind it, and only the mount number tells them apart. */
    const bool in_file = media->flash->image;
    for (block_number block = media->identity.image_blocks;
         media->identity.birth == 0 && block < media_block_count(media); block++) {
        struct header header;
        const int status = read_header(media, block, &header);
        if (status < 0 && !found_no_header(status))
            return status;
        const bool of_image = status == 0 && media_owner_of(media, block, &header) == OWNER_UNCLAIMED_IMAGE;
        const bool follows_on = status == -EMEDIUMTYPE && block == media->identity.image_blocks;
        if (in_file ? of_image || follows_on : of_image && header.sequence.mount == ring->sequence.mount)
            media->identity.image_blocks = block + 1;
    }
    return 0;
}
