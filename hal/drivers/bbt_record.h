/* One copy of the bad-block table as bytes: the start of the first page of a hidden block. */
#ifndef HAL_DRIVERS_BBT_RECORD_H
#define HAL_DRIVERS_BBT_RECORD_H

#include "hal/driver.h"

#define BBT_BLOCKS 8 /* At the end of a window, kept for copies of the table. */
#define BBT_MAGIC_SIZE 8

struct bbt_record {
    uint32_t generation;       /* Rises with each update, from 1. */
    bool second;               /* Of its generation's two copies. It proves that the first was finished. */
    struct block_range blocks; /* It lists every factory mark of these, and the table has the last of them. */
    const uint8_t *bitmap;     /* Bit n % 8 of byte n / 8 is set if block n is bad. It stops at blocks.end. */
};

uint32_t bbt_bitmap_size(uint32_t block_count);
uint32_t bbt_record_size(uint32_t block_count);

bool bbt_record_has_magic(const uint8_t bytes[BBT_MAGIC_SIZE]);

/* Fills a whole page. */
void bbt_record_encode(const struct bbt_record *record, const struct tephra_geometry *geometry,
                       uint8_t *page);

/* Decodes a whole page, into which the bitmap then points.
 * -ENODATA: no intact record. -EOPNOTSUPP: a later version. -EMEDIUMTYPE: another geometry. */
int bbt_record_decode(const uint8_t *page, const struct tephra_geometry *geometry, struct bbt_record *record);

#endif
