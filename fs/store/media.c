#include "fs/store/media.h"

#include "fs/base/numbers.h"

#include <errno.h>
#include <string.h>

enum { READ_ATTEMPTS = 3, SAMPLE_BYTES = 64 };

int media_init(struct media *media, struct tephra_flash *flash, struct blocks *blocks,
               const struct layout *layout, size_t cache_size)
{
    const struct tephra_host *host = blocks->host;
    *media = (struct media){.host = host, .flash = flash, .blocks = blocks, .layout = *layout};
    media->scratch_size = round_up(2 * KIB, layout->page_size);
    media->scratch = host_allocate(host, media->scratch_size);
    if (!media->scratch)
        return -ENOMEM;
    if (layout->geometry.type == TEPHRA_NOR)
        return 0;

    const uint32_t count =
        (uint32_t)clamp64(cache_size / layout->page_size, 4, 256 * MIB / layout->page_size);
    media->pages = host_allocate(host, (size_t)count * layout->page_size);
    return media->pages ? page_slots_init(&media->page_slots, host, count) : -ENOMEM;
}

void media_destroy(struct media *media)
{
    if (!media->host)
        return;
    host_release(media->host, media->scratch);
    host_release(media->host, media->pages);
    page_slots_destroy(&media->page_slots, media->host);
    host_release(media->host, media->skips.blocks);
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

/* The part of a run of bytes that lies in one erase unit of the device. */
struct piece {
    uint32_t unit, offset, length;
};

static uint32_t units_per_block(const struct media *media)
{
    return media->layout.block_size / media->flash->geometry.block_size;
}

static uint32_t first_unit(const struct media *media, block_number block)
{
    return media_physical(media, block) * units_per_block(media);
}

static struct piece piece_at(const struct media *media, block_number block, uint32_t offset, uint32_t length)
{
    const uint32_t size = media->flash->geometry.block_size;
    return (struct piece){first_unit(media, block) + offset / size, offset % size,
                          min32(length, size - offset % size)};
}

/* Returns the most corrections. */
static int read_pieces(struct media *media, block_number block, uint32_t offset, uint8_t *data,
                       uint32_t length)
{
    int worst = 0;
    if (block >= media_block_count(media)) { /* The part that a cut-off dump lacks. */
        memset(data, 0xFF, length);
        return 0;
    }
    for (uint32_t done = 0; done < length;) {
        const struct piece piece = piece_at(media, block, offset + done, length - done);
        const int status =
            media->flash->ops->read(media->flash, piece.unit, piece.offset, data + done, piece.length);
        if (status < 0 && status != -EBADMSG)
            return status == -EIO ? -ECOMM : status; /* Above here, -EIO means damage. */
        if (worst >= 0 && (status < 0 || status > worst))
            worst = status;
        done += piece.length;
    }
    return worst;
}

int media_read_direct(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length)
{
    const int status = read_pieces(media, block, offset, data, length);
    if (status < 0)
        return status;
    const uint32_t threshold = media->flash->scrub_threshold, corrections = (uint32_t)status;
    if (threshold > 0)
        blocks_note_read(media->blocks, block,
                         (length + media->layout.page_size - 1) / media->layout.page_size,
                         corrections >= threshold && corrections > media->fresh_corrections);
    return 0;
}

uint64_t media_page(const struct media *media, block_number block, uint32_t offset)
{
    return ((uint64_t)media_physical(media, block) * media->layout.block_size + offset) /
           media->layout.page_size;
}

static int read_part_of_page(struct media *media, block_number block, uint32_t offset, void *data,
                             uint32_t length)
{
    const uint32_t size = media->layout.page_size, within = offset % size;
    const uint64_t number = media_page(media, block, offset);
    uint32_t slot;
    const bool cached = page_slots_take(&media->page_slots, number, &slot);
    uint8_t *const page = media->pages + (size_t)slot * size;
    const int status = cached ? 0 : media_read_direct(media, block, offset - within, page, size);
    if (status < 0)
        page_slots_drop(&media->page_slots, number);
    memcpy(data, page + within, length);
    return status;
}

void media_forget(struct media *media, block_number block, uint32_t offset, uint32_t length)
{
    if (!media->pages || length == 0)
        return;
    const uint64_t last = media_page(media, block, offset + length - 1);
    for (uint64_t page = media_page(media, block, offset); page <= last; page++)
        page_slots_drop(&media->page_slots, page);
}

/* Only pages that are read in part are cached: the rest of one is likely to be wanted next. */
int media_read(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length)
{
    if (!media->pages)
        return media_read_direct(media, block, offset, data, length);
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

int media_read_record(struct media *media, const struct pointer *pointer, void *data)
{
    for (unsigned attempt = 0; attempt < READ_ATTEMPTS && media_contains(media, pointer); attempt++) {
        const int status = media_read(media, pointer->block, pointer->offset, data, pointer->length);
        if (status < 0 && status != -EBADMSG)
            return status;
        if (checksum(0, data, pointer->length) == pointer->crc) {
            if (status < 0)
                blocks_note_read(media->blocks, pointer->block, 0, true);
            return 0;
        }
        media_forget(media, pointer->block, pointer->offset, pointer->length);
    }
    media->damaged = true;
    host_log(media->host, TEPHRA_ERROR,
             "damaged record of %u bytes in block %u at offset %u; run fsck.tephrafs", pointer->length,
             media_physical(media, pointer->block), pointer->offset);
    return -EIO;
}

int media_read_header(struct media *media, block_number block, struct header *header)
{
    uint8_t bytes[HEADER_SIZE_MAX];
    int status = -EMEDIUMTYPE;
    for (unsigned attempt = 0; attempt < READ_ATTEMPTS && status == -EMEDIUMTYPE; attempt++) {
        if (attempt > 0)
            media_forget(media, block, 0, sizeof bytes);
        status = media_read(media, block, 0, bytes, sizeof bytes);
        if (status < 0 && status != -EBADMSG)
            return status;
        if (status == 0 && looks_erased(bytes, HEADER_SIZE))
            return -ENODATA;
        status = header_decode(bytes, sizeof bytes, header);
    }
    return status;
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
            blocks_note_read(media->blocks, block, 0, true);
        else if (status < 0)
            return status;
    }
    media->blocks->table[block].reads = 0;
    blocks_clear(media->blocks, block, BLOCK_MUCH_READ);
    return 0;
}

/* Compares flash with `expected`, or with erased bytes if that is NULL. -EIO: they differ. */
static int read_back(struct media *media, block_number block, uint32_t offset, const uint8_t *expected,
                     uint32_t length)
{
    for (unsigned attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
        const int status = read_pieces(media, block, offset, media->scratch, length);
        if (status < 0 && status != -EBADMSG)
            return status;
        if (!expected && looks_erased(media->scratch, length))
            return 0;
        if (expected && status >= 0 && memcmp(media->scratch, expected, length) == 0) {
            media->fresh_corrections = (uint32_t)status;
            return 0;
        }
    }
    return -EIO;
}

static int blame(struct media *media, block_number block, int status, const char *what)
{
    if (status == -EIO) {
        host_log(media->host, TEPHRA_WARNING, "%s failed in block %u, which will be retired", what,
                 media_physical(media, block));
        blocks_set(media->blocks, block, BLOCK_FAILING);
    }
    return status;
}

int media_erase(struct media *media, block_number block)
{
    /* A power cut can fall between marking a block and the checkpoint that says so. */
    int status = media_is_bad(media, block);
    if (status > 0)
        blocks_set(media->blocks, block, BLOCK_BAD);
    if (status != 0)
        return status > 0 ? -EIO : status;

    media_forget(media, block, 0, media->layout.block_size);
    blocks_note_erase(media->blocks, block);
    if (media->identity.birth == 0)
        media->identity.image_blocks = max32(media->identity.image_blocks, block + 1);
    const uint32_t unit_size = media->flash->geometry.block_size;
    for (uint32_t i = 0; i < units_per_block(media) && status == 0; i++) {
        status = media->flash->ops->erase(media->flash, first_unit(media, block) + i);
        if (status == 0)
            status = read_back(media, block, i * unit_size, NULL, min32(SAMPLE_BYTES, unit_size));
    }
    return blame(media, block, status, "an erase");
}

static int program_pieces(struct media *media, block_number block, uint32_t offset, const uint8_t *data,
                          uint32_t length)
{
    media_forget(media, block, offset, length);
    media->bytes_programmed += length;
    for (uint32_t done = 0; done < length;) {
        const struct piece piece = piece_at(media, block, offset + done, length - done);
        const int status =
            media->flash->ops->program(media->flash, piece.unit, piece.offset, data + done, piece.length);
        if (status < 0)
            return status;
        done += piece.length;
    }
    return 0;
}

int media_program(struct media *media, block_number block, uint32_t offset, const void *data, uint32_t length)
{
    int status = program_pieces(media, block, offset, data, length);
    /* Even a chip that reports its failures may be write-protected behind our back. A sample shows that. */
    const uint32_t checked = media->flash->fails_silently ? length : min32(length, SAMPLE_BYTES);
    for (uint32_t done = 0; done < checked && status == 0; done += media->scratch_size)
        status = read_back(media, block, offset + done, (const uint8_t *)data + done,
                           min32(media->scratch_size, checked - done));
    return blame(media, block, status, "a program");
}

int media_pad(struct media *media, block_number block, uint32_t offset, uint32_t length)
{
    /* Zeros, because a controller may skip a page of 0xFF. */
    memset(media->scratch, 0, media->scratch_size);
    int status = 0;
    for (uint32_t done = 0; done < length && status == 0; done += media->scratch_size)
        status = program_pieces(media, block, offset + done, media->scratch,
                                min32(media->scratch_size, length - done));
    return blame(media, block, status, "a program");
}

int media_barrier(struct media *media)
{
    const int status = media->flash->ops->barrier(media->flash);
    return status == -EIO ? -ECOMM : status;
}

int media_is_bad(struct media *media, block_number block)
{
    int status = 0;
    for (uint32_t i = 0; i < units_per_block(media) && status == 0; i++)
        status = media->flash->ops->is_bad(media->flash, first_unit(media, block) + i);
    return status == -EIO ? -ECOMM : status;
}

void media_mark_retired(struct media *media)
{
    struct blocks *blocks = media->blocks;
    for (block_number block = 0; blocks->unmarked && block < blocks->count; block++) {
        if (!blocks_has(blocks, block, BLOCK_UNMARKED))
            continue;
        blocks_clear(blocks, block, BLOCK_UNMARKED);
        /* The table remembers it even if the device cannot. */
        if (media_is_bad(media, block) == 0)
            (void)media->flash->ops->mark_bad(media->flash, first_unit(media, block));
    }
    blocks->unmarked = false;
}
