#include "hal/drivers/bbt_record.h"

#include "hal/crc.h"
#include "hal/flash.h"
#include "hal/little_endian.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>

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

static uint32_t checksum(const uint8_t *page, uint32_t length)
{
    return crc_extend(0, page + AT_LENGTH, length - AT_LENGTH);
}

uint32_t bbt_bitmap_size(uint32_t block_count)
{
    return (uint32_t)(((uint64_t)block_count + 7) / 8);
}

uint32_t bbt_record_size(uint32_t block_count)
{
    return AT_BITMAP + bbt_bitmap_size(block_count);
}

bool bbt_record_has_magic(const uint8_t bytes[BBT_MAGIC_SIZE])
{
    return memcmp(bytes, magic, sizeof magic) == 0;
}

void bbt_record_encode(const struct bbt_record *record, const struct tephra_geometry *geometry, uint8_t *page)
{
    const uint32_t length = bbt_record_size(record->blocks.end);

    /* The padding lies where the factory would mark this block, and leaves it unmarked. */
    memset(page, 0xFF, geometry->page_size);
    memcpy(page, magic, sizeof magic);
    little_endian_put32(page + AT_LENGTH, length);
    little_endian_put32(page + AT_VERSION, VERSION);
    little_endian_put32(page + AT_GENERATION, record->generation);
    little_endian_put32(page + AT_COPY, record->second);
    little_endian_put32(page + AT_FIRST_BLOCK, record->blocks.first);
    little_endian_put32(page + AT_END_BLOCK, record->blocks.end);
    little_endian_put32(page + AT_BLOCK_SIZE, geometry->block_size);
    memcpy(page + AT_BITMAP, record->bitmap, bbt_bitmap_size(record->blocks.end));
    little_endian_put32(page + AT_CRC, checksum(page, length));
}

int bbt_record_decode(const uint8_t *page, const struct tephra_geometry *geometry, struct bbt_record *record)
{
    const uint32_t length = little_endian_get32(page + AT_LENGTH);

    if (!bbt_record_has_magic(page) || length < AT_GENERATION || length > geometry->page_size ||
        little_endian_get32(page + AT_CRC) != checksum(page, length))
        return -ENODATA;
    if (little_endian_get32(page + AT_VERSION) != VERSION)
        return -EOPNOTSUPP;
    const struct block_range blocks = {little_endian_get32(page + AT_FIRST_BLOCK),
                                       little_endian_get32(page + AT_END_BLOCK)};
    if (length != bbt_record_size(blocks.end) || blocks.first >= blocks.end ||
        blocks.end > geometry->block_count ||
        little_endian_get32(page + AT_BLOCK_SIZE) != geometry->block_size)
        return -EMEDIUMTYPE;

    *record = (struct bbt_record){.generation = little_endian_get32(page + AT_GENERATION),
                                  .second = little_endian_get32(page + AT_COPY) != 0,
                                  .blocks = blocks,
                                  .bitmap = page + AT_BITMAP};
    return record->generation == 0 ? -ENODATA : 0;
}
