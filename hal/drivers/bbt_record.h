/* One copy of the bad-block table as bytes: the start of a hidden block, in as few pages as will hold it. */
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

/* The whole pages that the largest copy on this device takes, in bytes. Every `bytes` below has such room. */
uint32_t bbt_record_room(const struct tephra_geometry *geometry);

bool bbt_record_has_magic(const uint8_t bytes[BBT_MAGIC_SIZE]);

/* Fills whole pages, and returns their size. */
uint32_t bbt_record_encode(const struct bbt_record *record, const struct tephra_geometry *geometry,
                           uint8_t *bytes);

/* Reads a block's first page, and the rest of any copy that starts there. Returns what a read does. */
int bbt_record_read(struct tephra_flash *raw, uint32_t block, uint8_t *bytes);

/* Decodes what bbt_record_read gave, into which the bitmap then points.
 * -ENODATA: no intact record. -EOPNOTSUPP: a later version. -EMEDIUMTYPE: another geometry. */
int bbt_record_decode(const uint8_t *bytes, const struct tephra_geometry *geometry,
                      struct bbt_record *record);

#endif
