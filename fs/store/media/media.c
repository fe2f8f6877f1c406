#include "fs/store/media/media.h"

int media_init(struct media *media, struct tephra_flash *flash, struct blocks *blocks,
               const struct layout *layout, size_t cache_size)
{
    struct host *host = blocks->host;
    *media = (struct media){.host = host, .flash = flash, .blocks = blocks, .layout = *layout};
    media->overlay = WITH_CHECK ? overlay_retain(flash) : NULL;
    media->scratch_size = round_up(2 * KIB, layout->page_size);
    media->scratch = host_allocate(host, media->scratch_size);
    if (!media->scratch)
        return -ENOMEM;
    if (layout->geometry.type == TEPHRA_NOR)
        return 0;

    const uint32_t count =
        (uint32_t)clamp64(cache_size / layout->page_size, 4, 256 * MIB / layout->page_size);
    media->pages = host_allocate(host, (size_t)count * layout->page_size);
    return media->pages ? page_map_init(&media->page_map, host, count) : -ENOMEM;
}

void media_destroy(struct media *media)
{
    if (WITH_CHECK)
        overlay_release(media->overlay);
    if (media_lanes(media)) {
        prefetch_destroy(&media->prefetch, media->host);
        for (struct spare *spare; (spare = media->spares); host_release(media->host, spare))
            media->spares = spare->next;
        host_release(media->host, media->lanes);
    }
    host_release(media->host, media->scratch);
    host_release(media->host, media->pages);
    host_release(media->host, media->page_map.lines);
    host_release(media->host, media->skips.blocks);
}

void media_set_numbering(struct media *media, physical_block *skips, size_t count)
{
    host_release(media->host, media->skips.blocks);
    media->skips.blocks = skips;
    media->skips.count = (uint32_t)count;
}

uint32_t media_block_count(const struct media *media)
{
    return (uint32_t)excess(layout_blocks_on(&media->layout, &media->flash->geometry), media->skips.count);
}

physical_block media_physical(const struct media *media, block_number block)
{
    return skips_physical(&media->skips, block);
}

block_number media_number(const struct media *media, physical_block block)
{
    uint32_t before = 0;
    for (; before < media->skips.count && media->skips.blocks[before] <= block; before++)
        if (media->skips.blocks[before] == block)
            return BLOCK_NONE;
    return block - before;
}

uint64_t media_address(const struct media *media, block_number block, uint32_t offset)
{
    return (uint64_t)media_physical(media, block) * media->layout.block_size + offset;
}

uint32_t media_lane(const struct media *media, block_number block)
{
    return lanes_find(media->lanes, media_address(media, block, 0));
}

struct piece media_piece(const struct media *media, block_number block, uint32_t offset, uint32_t length)
{
    const uint32_t size = media->flash->geometry.block_size;
    const uint64_t address = media_address(media, block, offset);
    const uint32_t within = (uint32_t)(address % size);
    return (struct piece){(uint32_t)(address / size), within, min32(length, size - within)};
}

int media_status(struct media *media, int status, int blame)
{
    media->reported_failures += status < 0 && status == blame;
    if (status >= 0 || status == blame || status == -ETIMEDOUT || status == -ENODEV || status == -EROFS ||
        status == -ENOMEM)
        return status;
    return ensure(media->host, status != -EINVAL) ? -ECOMM : -ENOTRECOVERABLE;
}

int media_read_pieces(struct media *media, block_number block, uint32_t offset, uint8_t *data,
                      uint32_t length)
{
    int worst = 0;
    if (block >= media_block_count(media)) { /* What a truncated dump lacks reads as erased. */
        memset(data, 0xFF, length);
        return 0;
    }
    for (uint32_t done = 0; done < length;) {
        const struct piece piece = media_piece(media, block, offset + done, length - done);
        const int status =
            media->flash->ops->read(media->flash, piece.unit, piece.offset, data + done, piece.length);
        if (status < 0 && status != -EBADMSG)
            return media_status(media, status, 0);
        if (worst >= 0 && (status < 0 || status > worst))
            worst = status;
        done += piece.length;
    }
    return worst;
}

int media_read_skipped(struct media *media, physical_block block, uint32_t offset, uint8_t *data,
                       uint32_t length)
{
    const uint32_t count = media->skips.count;
    media->skips.count = 0;
    const int status = media_read_pieces(media, block, offset, data, length);
    media->skips.count = count;
    return status;
}

void media_note_weak(struct media *media, block_number block)
{
    if (!WITH_WRITING)
        return;
    if (media->blocks->table) {
        blocks_note_read(media->blocks, block, 0, true);
        return;
    }
    const physical_block physical = media_physical(media, block);
    const uint32_t count = media->early_weak_count;
    if (count == 0 || media->early_weak[(count - 1) % EARLY_WEAK_MAX] != physical)
        media->early_weak[media->early_weak_count++ % EARLY_WEAK_MAX] = physical;
}

void media_note_table(struct media *media)
{
    for (uint32_t i = 0; i < min32(media->early_weak_count, EARLY_WEAK_MAX); i++)
        media_note_weak(media, media_number(media, media->early_weak[i]));
    media->early_weak_count = 0;
}

/* The corrections that even newly programmed pages need: moving data that needs no more gains nothing. This
 * is the least of the last few blocks, since one poor block says little about the chip. */
static uint32_t corrections_when_new(const struct media *media)
{
    uint32_t least = media->new_block_count < 2 ? 0 : UINT32_MAX;
    for (uint32_t i = 0; i < media->new_block_count; i++)
        least = min32(least, media->new_blocks[i].corrections);
    return least;
}

/* Takes the result of a read, and tells the block table. */
static int note_read(struct media *media, block_number block, uint32_t length, int status)
{
    if (status < 0 || !WITH_WRITING || media->flash->scrub_threshold == 0)
        return status < 0 ? status : 0;
    const uint32_t corrections = (uint32_t)status, page = media->layout.page_size;
    blocks_note_read(media->blocks, block, (length + page - 1) / page, false);
    if (corrections >= media->flash->scrub_threshold && corrections > corrections_when_new(media))
        media_note_weak(media, block);
    return 0;
}

int media_read_direct(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length)
{
    return note_read(media, block, length, media_read_pieces(media, block, offset, data, length));
}

void media_prefetch(struct media *media, const struct pointer *pointer)
{
    if (media_contains(media, pointer) && pointer->block < media_block_count(media) && pointer->length > 0)
        prefetch_add(&media->prefetch, media->lanes, media_address(media, pointer->block, pointer->offset),
                     pointer->length);
}

uint64_t media_page(const struct media *media, block_number block, uint32_t offset)
{
    return media_address(media, block, offset) / media->layout.page_size;
}

static int read_part_of_page(struct media *media, block_number block, uint32_t offset, void *data,
                             uint32_t length)
{
    const uint32_t size = media->layout.page_size, within = offset % size;
    const uint64_t number = media_page(media, block, offset);
    uint32_t line;
    const bool cached = page_map_take(&media->page_map, number, &line);
    uint8_t *const page = media->pages + (size_t)line * size;
    const int status = cached ? 0 : media_read_direct(media, block, offset - within, page, size);
    if (status < 0)
        page_map_drop(&media->page_map, number);
    memcpy(data, page + within, length);
    return status;
}

void media_forget(struct media *media, block_number block, uint32_t offset, uint32_t length)
{
    if (!media->pages || length == 0)
        return;
    if (media_lanes(media))
        prefetch_forget(&media->prefetch, media_address(media, block, offset), length);
    const uint64_t last = media_page(media, block, offset + length - 1);
    for (uint64_t page = media_page(media, block, offset); page <= last; page++)
        page_map_drop(&media->page_map, page);
}

/* Only pages that are read in part are cached: the rest of one is likely to be wanted next. */
int media_read(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length)
{
    if (!media->pages)
        return media_read_direct(media, block, offset, data, length);
    if (media_lanes(media) && media->prefetch.fetches) {
        const int corrections =
            prefetch_take(&media->prefetch, media->lanes, media_address(media, block, offset), data, length);
        if (corrections >= 0)
            return note_read(media, block, length, corrections);
    }
    const uint32_t page = media->layout.page_size;
    int result = 0;
    for (uint32_t done = 0; done < length;) {
        const uint32_t at = offset + done, left = length - done;
        const bool whole = at % page == 0 && left >= page;
        const uint32_t step = whole ? left - left % page : min32(left, page - at % page);
        const int status =
            (whole ? media_read_direct : read_part_of_page)(media, block, at, (uint8_t *)data + done, step);
        if (status < 0 && status != -EBADMSG)
            return status;
        if (status < 0)
            result = status;
        done += step;
    }
    return result;
}

bool media_contains(const struct media *media, const struct pointer *pointer)
{
    return blocks_holds_data(media->blocks, pointer->block) &&
           (uint64_t)pointer->offset + pointer->length <= media->layout.block_size;
}

enum owner media_owner_of(const struct media *media, block_number block, const struct header *header)
{
    const struct identity *ours = &media->identity, *theirs = &header->identity;
    if (header->number != block || !layout_has_same_units(&header->layout, &media->layout) ||
        layout_is_encrypted(&header->layout) != layout_is_encrypted(&media->layout) ||
        memcmp(ours->uuid, theirs->uuid, sizeof ours->uuid) != 0)
        return OWNER_STRANGER;
    if (theirs->birth == 0)
        return block < ours->image_blocks ? OWNER_US : OWNER_UNCLAIMED_IMAGE;
    return theirs->birth == ours->birth ? OWNER_US : OWNER_EARLIER_LIFE;
}

void media_take_identity(struct media *media, const struct header *header)
{
    media->identity = header->identity;
    media->layout.ring_blocks = media->blocks->ring_blocks = header->layout.ring_blocks;
    layout_set_encrypted(&media->layout, layout_is_encrypted(&header->layout));
}

struct header media_new_header(const struct media *media, block_number block, enum role role,
                               struct sequence sequence)
{
    return (struct header){
        .layout = media->layout,
        .identity = media->identity,
        .role = role,
        .number = block,
        .erases = media->blocks->table[block].erases,
        .sequence = sequence,
        .next = BLOCK_NONE,
        .after = BLOCK_NONE,
        .length = HEADER_SIZE,
    };
}

int media_patrol(struct media *media, block_number block)
{
    const uint32_t size = media->layout.block_size;
    for (uint32_t at = 0; at < size; at += media->scratch_size) {
        const int status =
            media_read_direct(media, block, at, media->scratch, min32(media->scratch_size, size - at));
        if (status == -EBADMSG)
            media_note_weak(media, block);
        else if (status < 0)
            return status;
    }
    media->blocks->table[block].reads = 0;
    blocks_clear(media->blocks, block, BLOCK_MUCH_READ);
    return 0;
}

int media_is_bad(struct media *media, block_number block)
{
    int status = 0;
    for (uint32_t at = 0; at < media->layout.block_size && status == 0;
         at += media->flash->geometry.block_size)
        status = media->flash->ops->is_bad(media->flash, media_piece(media, block, at, 0).unit);
    return media_status(media, status, 0);
}
