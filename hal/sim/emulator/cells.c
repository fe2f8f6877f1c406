#include "hal/sim/emulator/cells.h"

#include "hal/blank.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#define CHUNK 4096U

int cells_init(struct cells *cells, struct store *store, struct page_codec *codec)
{
    size_t raw_size = store->spec.geometry.page_size + store->spec.spare_size;
    *cells = (struct cells){.store = store,
                            .codec = codec,
                            .page_size = store->spec.geometry.page_size,
                            .spare_size = store->spec.spare_size,
                            .raw = malloc(raw_size),
                            .parted = malloc(raw_size)};
    return cells->raw && cells->parted ? 0 : -ENOMEM;
}

void cells_release(struct cells *cells)
{
    cells->store->ops->close(cells->store);
    page_codec_release(cells->codec);
    free(cells->raw);
    free(cells->parted);
}

static int put_data(struct cells *cells, const struct block *block, uint32_t offset, const void *data,
                    uint32_t length)
{
    return cells->store->ops->write(cells->store, block->number, AREA_DATA, offset, data, length);
}

static int put_blank(struct cells *cells, const struct block *block, uint32_t start, uint32_t end)
{
    if (start >= end)
        return 0;
    uint8_t blank[CHUNK];
    memset(blank, 0xFF, sizeof blank);
    int result = 0;
    for (; start < end && result == 0; start += CHUNK)
        result = put_data(cells, block, start, blank, MIN(CHUNK, end - start));
    return result;
}

/* Stores the spare bytes that follow the data in cells->parted. */
static int put_spare(struct cells *cells, const struct block *block, uint32_t page)
{
    return cells->store->ops->write(cells->store, block->number, AREA_SPARE, page * cells->spare_size,
                                    cells->parted + cells->page_size, cells->spare_size);
}

int cells_read(struct cells *cells, const struct block *block, uint32_t offset, void *data, uint32_t length)
{
    uint32_t stored = offset < block->fill ? MIN(length, block->fill - offset) : 0;
    memset((uint8_t *)data + stored, 0xFF, length - stored);
    return stored ? cells->store->ops->read(cells->store, block->number, AREA_DATA, offset, data, stored) : 0;
}

/* The raw page that a page's data implies. */
static int encode_page(struct cells *cells, const struct block *block, uint32_t page, uint8_t *raw)
{
    int result = cells_read(cells, block, page * cells->page_size, cells->parted, cells->page_size);
    if (result < 0)
        return result;
    page_codec_join(cells->codec, cells->parted, NULL, raw);
    page_codec_encode(cells->codec, raw);
    return 0;
}

static int store_parity(struct cells *cells, const struct block *block, uint32_t first_page,
                        uint32_t end_page)
{
    for (uint32_t page = first_page; page < end_page; page++) {
        int result = encode_page(cells, block, page, cells->raw);
        if (result < 0)
            return result;
        page_codec_split(cells->codec, cells->raw, cells->parted, cells->parted + cells->page_size);
        result = put_spare(cells, block, page);
        if (result < 0)
            return result;
    }
    return 0;
}

/* Follows a change to the bytes from `start` to `end`: blanks whatever else the fill now takes in, and brings
 * stored parity up to date. */
static int settle(struct cells *cells, struct block *block, uint32_t start, uint32_t end)
{
    uint32_t old_fill = block->fill, end_page = howmany(end, cells->page_size);
    int result = put_blank(cells, block, old_fill, start);
    if (result == 0)
        result = put_blank(cells, block, MAX(old_fill, end), end_page * cells->page_size);
    if (result < 0)
        return result;
    block->fill = MAX(old_fill, end_page * cells->page_size);
    if (!cells->codec)
        return 0;
    return store_parity(cells, block, MAX(MIN(start, old_fill) / cells->page_size, block->parity_from),
                        end_page);
}

int cells_write(struct cells *cells, struct block *block, uint32_t offset, const void *data, uint32_t length)
{
    int result = put_data(cells, block, offset, data, length);
    return result < 0 ? result : settle(cells, block, offset, offset + length);
}

int cells_write_blank(struct cells *cells, struct block *block, uint32_t offset, uint32_t length)
{
    int result = put_blank(cells, block, offset, offset + length);
    return result < 0 ? result : settle(cells, block, offset, offset + length);
}

int cells_clear_bits(struct cells *cells, struct block *block, uint32_t offset, const uint8_t *data,
                     uint32_t length)
{
    while (length && offset < block->fill) {
        uint8_t merged[CHUNK];
        uint32_t part = MIN(length, CHUNK);
        int result = cells_read(cells, block, offset, merged, part);
        if (result < 0)
            return result;
        for (uint32_t i = 0; i < part; i++)
            merged[i] &= data[i];
        result = cells_write(cells, block, offset, merged, part);
        if (result < 0)
            return result;
        offset += part;
        data += part;
        length -= part;
    }
    return length ? cells_write(cells, block, offset, data, length) : 0;
}

int cells_are_blank(struct cells *cells, const struct block *block, uint32_t offset, uint32_t length)
{
    for (uint32_t end = MIN(offset + length, block->fill); offset < end; offset += CHUNK) {
        uint8_t bytes[CHUNK];
        uint32_t part = MIN(end - offset, CHUNK);
        int result = cells_read(cells, block, offset, bytes, part);
        if (result < 0 || !bytes_are_blank(bytes, part))
            return result;
    }
    return 1;
}

int cells_read_raw(struct cells *cells, const struct block *block, uint32_t page, uint8_t *raw)
{
    if (page * cells->page_size >= block->fill) {
        memset(raw, 0xFF, cells->page_size + cells->spare_size);
        return 0;
    }
    if (page < block->parity_from)
        return encode_page(cells, block, page, raw);
    uint8_t *spare = cells->parted + cells->page_size;
    int result = cells_read(cells, block, page * cells->page_size, cells->parted, cells->page_size);
    if (result == 0)
        result = cells->store->ops->read(cells->store, block->number, AREA_SPARE, page * cells->spare_size,
                                         spare, cells->spare_size);
    if (result == 0)
        page_codec_join(cells->codec, cells->parted, spare, raw);
    return result;
}

int cells_write_raw(struct cells *cells, struct block *block, uint32_t page, const uint8_t *raw)
{
    int result =
        store_parity(cells, block, page + 1, MIN(block->parity_from, block->fill / cells->page_size));
    if (result < 0)
        return result;
    page_codec_split(cells->codec, raw, cells->parted, cells->parted + cells->page_size);
    result = put_data(cells, block, page * cells->page_size, cells->parted, cells->page_size);
    if (result == 0)
        result = put_spare(cells, block, page);
    if (result < 0)
        return result;
    block->parity_from = MIN(block->parity_from, page);
    block->fill = MAX(block->fill, (page + 1) * cells->page_size);
    return 0;
}
