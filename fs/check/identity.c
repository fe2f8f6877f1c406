#include "fs/check/identity.h"

#include "fs/base/numbers.h"
#include "fs/check/list.h"
#include "hal/error.h"

#include <string.h>

int identity_find_layout(struct tephra_flash *flash, struct layout *layout, struct tephra_error *error)
{
    struct header header;
    int status = ring_recognise(flash, &header, error);
    const bool absent = status == -EMEDIUMTYPE || status == -EBADMSG;
    for (uint32_t unit = 0; absent && status < 0 && unit < flash->geometry.block_count; unit++) {
        uint8_t bytes[HEADER_SIZE_MAX];
        const uint32_t length = min32(sizeof bytes, flash->geometry.block_size);
        const int read = flash->ops->read(flash, unit, 0, bytes, length);
        if (read < 0 && read != -EBADMSG)
            return fail(error, read, "%s", flash_strerror(read));
        if (header_decode(bytes, length, &header) == 0)
            status = 0;
    }
    if (status == -EMEDIUMTYPE)
        return fail(error, status, "no tephrafs volume found: not one block starts with a header");
    if (status < 0)
        return status;
    *layout = header.layout;
    return layout_match(layout, &flash->geometry, error);
}

static bool has_layout(const struct media *media, const struct header *header)
{
    return header->layout.block_size == media->layout.block_size &&
           header->layout.page_size == media->layout.page_size;
}

bool identity_owns(const struct media *media, const struct header *header)
{
    const struct identity *ours = &media->identity, *theirs = &header->identity;
    return has_layout(media, header) && memcmp(ours->uuid, theirs->uuid, sizeof ours->uuid) == 0 &&
           (theirs->birth == 0 ? header->number < ours->image_blocks : theirs->birth == ours->birth);
}

/* Returns whether the block has a header. */
static int read_header(struct media *media, block_number block, struct header *header)
{
    const int status = media_read_header(media, block, header);
    if (status == -ENODATA || status == -EMEDIUMTYPE || status == -EOPNOTSUPP)
        return 0;
    return status < 0 ? status : has_layout(media, header);
}

/* A format takes a mount number above all that it finds. An image cannot, but it brings a whole ring. */
static bool outranks(const struct header *a, const struct header *b)
{
    if ((a->role == ROLE_ANCHOR) != (b->role == ROLE_ANCHOR))
        return a->role == ROLE_ANCHOR;
    return sequence_before(b->sequence, a->sequence) || (!sequence_before(a->sequence, b->sequence) &&
                                                         a->identity.image_blocks > b->identity.image_blocks);
}

static int choose_identity(struct journal *journal, bool by_number)
{
    struct media *media = &journal->media;
    struct header best = {0};
    for (physical_block block = 0; block < media_block_count(media); block++) {
        struct header header;
        int status = read_header(media, block, &header);
        if (status <= 0 || (best.length > 0 && !outranks(&header, &best))) {
            if (status < 0)
                return status;
            continue;
        }
        status = by_number ? 0 : media_is_bad(media, block);
        if (status < 0)
            return status;
        if (status == 0)
            best = header;
    }
    media->identity = best.identity;
    if (best.role == ROLE_ANCHOR && best.number < media->layout.ring_blocks) {
        journal->ring.sequence = best.sequence;
        journal->ring.safe = best.number;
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
        status = read_header(media, block, &header);
        if (status <= 0 || !identity_owns(media, &header) || header.number > block)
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
    const int status = choose_identity(journal, by_number);
    return status < 0 || by_number ? status : find_numbering(media);
}

/* An opening anchors its mount number before it starts a log. And a log that has a checkpoint of its own
 * enters a block only when the one before is whole. */
static bool is_later(const struct journal *journal, const struct header *header)
{
    const uint32_t mount = journal->ring.sequence.mount;
    if (header->sequence.mount != mount)
        return header->sequence.mount > mount;
    return header->role == ROLE_LOG && journal->anchor.checkpoint.mount == mount &&
           header->sequence.counter > journal->log.next.counter;
}

int identity_finds_later_block(struct journal *journal)
{
    struct media *media = &journal->media;
    for (block_number block = media->layout.ring_blocks; block < media_block_count(media); block++) {
        struct header header;
        int status = read_header(media, block, &header);
        if (status > 0 && header.number == block && identity_owns(media, &header) &&
            is_later(journal, &header))
            return 1;
        if (status < 0)
            return status;
    }
    return 0;
}
