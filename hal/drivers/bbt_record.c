#include "hal/drivers/bbt_record.h"

#include "hal/crc.h"
#include "hal/drivers/stock.h"
#include "hal/flash.h"
#include "hal/little_endian.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/param.h>

#define VERSION 1

static const uint8_t magic[BBT_MAGIC_SIZE] = {'T', 'e', 'p', 'h', 'r', 'B', 'B', 'T'};

/* Every version keeps the fields up to AT_VERSION, so that a later one is told from damage. */
enum {
    AT_CRC = 8, /* Of the bytes from AT_LENGTH to the record's end. */
    AT_LENGTH = 12,
    AT_VERSION = 16,
    AT_GENERATION = 20,
    AT_COPY = 24,
    AT_FIRST_BLOCK = 28,
    AT_END_BLOCK = 32,
    AT_BLOCK_SIZE = 36,
    AT_BITMAP = 40,
};

static uint32_t checksum(const uint8_t *bytes, uint32_t length)
{
    return crc_extend(0, bytes + AT_LENGTH, length - AT_LENGTH);
}

uint32_t bbt_bitmap_size(uint32_t block_count)
{
    return (uint32_t)(((uint64_t)block_count + 7) / 8);
}

uint32_t bbt_record_size(uint32_t block_count)
{
    return AT_BITMAP + bbt_bitmap_size(block_count);
}

uint32_t bbt_record_room(const struct tephra_geometry *geometry)
{
    return MIN(roundup(bbt_record_size(geometry->block_count), geometry->page_size), geometry->block_size);
}

bool bbt_record_has_magic(const uint8_t bytes[BBT_MAGIC_SIZE])
{
    return memcmp(bytes, magic, sizeof magic) == 0;
}

uint32_t bbt_record_encode(const struct bbt_record *record, const struct tephra_geometry *geometry,
                           uint8_t *bytes)
{
    const uint32_t length = bbt_record_size(record->blocks.end);
    const uint32_t padded = roundup(length, geometry->page_size);

    /* After a short copy the padding lies where the factory would mark this block, and leaves it unmarked. */
    memset(bytes, 0xFF, padded);
    memcpy(bytes, magic, sizeof magic);
    little_endian_put32(bytes + AT_LENGTH, length);
    little_endian_put32(bytes + AT_VERSION, VERSION);
    little_endian_put32(bytes + AT_GENERATION, record->generation);
    little_endian_put32(bytes + AT_COPY, record->second);
    little_endian_put32(bytes + AT_FIRST_BLOCK, record->blocks.first);
    little_endian_put32(bytes + AT_END_BLOCK, record->blocks.end);
    little_endian_put32(bytes + AT_BLOCK_SIZE, geometry->block_size);
    memcpy(bytes + AT_BITMAP, record->bitmap, bbt_bitmap_size(record->blocks.end));
    little_endian_put32(bytes + AT_CRC, checksum(bytes, length));
    return padded;
}

int bbt_record_read(struct tephra_flash *raw, uint32_t block, uint8_t *bytes)
{
    const uint32_t page_size = raw->geometry.page_size;
    const int first = raw->ops->read(raw, block, 0, bytes, page_size);
    if (first < 0 && first != -EBADMSG)
        return first;
    const uint32_t length = little_endian_get32(bytes + AT_LENGTH);
    if (!bbt_record_has_magic(bytes) || length <= page_size || length > bbt_record_room(&raw->geometry))
        return first;
    const int rest = raw->ops->read(raw, block, page_size, bytes + page_size, length - page_size);
    return rest < 0 && rest != -EBADMSG ? rest : stock_worse_read(first, rest);
}

int bbt_record_decode(const uint8_t *bytes, const struct tephra_geometry *geometry, struct bbt_record *record)
{
    const uint32_t length = little_endian_get32(bytes + AT_LENGTH);

    if (!bbt_record_has_magic(bytes) || length < AT_GENERATION || length > bbt_record_room(geometry) ||
        little_endian_get32(bytes + AT_CRC) != checksum(bytes, length))
        return -ENODATA;
    if (little_endian_get32(bytes + AT_VERSION) != VERSION)
        return -EOPNOTSUPP;
    const struct block_range blocks = {little_endian_get32(bytes + AT_FIRST_BLOCK),
                                       little_endian_get32(bytes + AT_END_BLOCK)};
    if (length != bbt_record_size(blocks.end) || blocks.first >= blocks.end ||
        blocks.end > geometry->block_count ||
        little_endian_get32(bytes + AT_BLOCK_SIZE) != geometry->block_size)
        return -EMEDIUMTYPE;

    *record = (struct bbt_record){.generation = little_endian_get32(bytes + AT_GENERATION),
                                  .second = little_endian_get32(bytes + AT_COPY) != 0,
                                  .blocks = blocks,
                                  .bitmap = bytes + AT_BITMAP};
    return record->generation == 0 ? -ENODATA : 0;
}
