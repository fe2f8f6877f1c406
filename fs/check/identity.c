#include "fs/check/identity.h"

#include "fs/check/list.h"
#include "fs/store/reread.h"
#include "fs/store/survey.h"

/* Returns whether the block has a header. */
static int find_header(struct media *media, block_number block, struct header *header)
{
    const int status = read_header(media, block, header);
    if (found_no_header(status))
        return 0;
    return status < 0 ? status : media_has_layout(media, header);
}

static bool is_of_ring(const struct header *header)
{
    return header->role == ROLE_ANCHOR && header->number < header->layout.ring_blocks;
}

/* A format takes a mount number above all that it finds. An image cannot, but it brings a whole ring. */
static bool outranks(const struct header *a, const struct header *b)
{
    if (is_of_ring(a) != is_of_ring(b))
        return is_of_ring(a);
    return sequence_before(b->sequence, a->sequence) || (!sequence_before(a->sequence, b->sequence) &&
                                                         a->identity.image_blocks > b->identity.image_blocks);
}

/* With `in_place`, only a header counts whose number the bad marks explain. */
static int choose_identity(struct journal *journal, bool by_number, bool in_place)
{
    struct media *media = &journal->media;
    struct header best = {0};
    for (physical_block block = 0; block < media_block_count(media); block++) {
        struct header header;
        int status = find_header(media, block, &header);
        if (status <= 0 || (best.length > 0 && !outranks(&header, &best))) {
            if (status < 0)
                return status;
            continue;
        }
        const int bad = by_number ? 0 : media_is_bad(media, block);
        status = bad != 0                                ? bad
                 : in_place && !header_is_guard(&header) ? survey_allows_number(media, block, header.number)
                                                         : 1;
        if (status < 0)
            return status;
        if (status > 0 && bad == 0)
            best = header;
    }
    media->identity = best.identity;
    if (best.length > 0)
        media->layout.ring_blocks = journal->blocks.ring_blocks = best.layout.ring_blocks;
    if (is_of_ring(&best)) {
        journal->ring.sequence = best.sequence;
        journal->ring.safe = journal->ring.newest = best.number;
    }
    return best.length > 0 ? 0 : -EMEDIUMTYPE;
}

struct numbering {
    struct media *media;
    LIST_OF(physical_block) skips;
    physical_block next; /* Those before it are settled. */
};

/* `wanted` blocks are skipped before `end`: the first bad ones, and failing those, the last of all. */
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

static int find_numbering(struct media *media)
{
    struct numbering numbering = {.media = media};
    int status = 0;
    for (physical_block block = 0; block < media_block_count(media) && status >= 0; block++) {
        struct header header;
        status = find_header(media, block, &header);
        if (status <= 0 || !media_owns(media, &header) || header.number > block)
            continue;
        const uint32_t wanted = block - header.number, known = (uint32_t)numbering.skips.count;
        if (wanted < known || wanted - known > block - numbering.next)
            continue;
        status = wanted > known ? media_is_bad(media, block) : 0; /* A bad block's header may be stale. */
        if (status == 0)
            status = skip_up_to(&numbering, block, wanted);
    }
    media->skips = (struct skips){numbering.skips.items, (uint32_t)numbering.skips.count};
    return status < 0 ? status : 0;
}

int identity_without_anchor(struct journal *journal, bool by_number)
{
    struct media *media = &journal->media;
    host_release(media->host, media->skips.blocks);
    media->skips = (struct skips){0};
    /* A dump of NAND has lost its marks. NOR never had any, and so skips no block. */
    const bool may_skip = media->layout.geometry.type != TEPHRA_NOR && !by_number;
    int status = choose_identity(journal, by_number, true);
    if (status == -EMEDIUMTYPE && may_skip && media->flash->image)
        status = choose_identity(journal, by_number, false);
    return status < 0 || !may_skip ? status : find_numbering(media);
}

int identity_cover_image(struct journal *journal)
{
    struct media *media = &journal->media;
    for (block_number block = media->identity.image_blocks;
         media->identity.birth == 0 && block < media_block_count(media); block++) {
        struct header header;
        const int status = read_header(media, block, &header);
        if (status < 0 && !found_no_header(status))
            return status;
        /* A file holds one image, so a damaged block that follows on is part of it too. On a chip, an older
         * copy of this one may lie behind it. */
        const bool in_file = media->flash->image;
        if (status == 0 ? media_has_layout(media, &header) && header.identity.birth == 0 &&
                              header.number == block && media_has_uuid(media, &header) &&
                              (in_file || header.sequence.mount == journal->ring.sequence.mount)
                        : in_file && status == -EMEDIUMTYPE && block == media->identity.image_blocks)
            media->identity.image_blocks = block + 1;
    }
    return 0;
}
