/* One copy of the bad-block table as bytes: the start of the first page of a hidden block. */
#ifndef HAL_DRIVERS_BBT_RECORD_H
#define HAL_DRIVERS_BBT_RECORD_H

#include "hal/flash.h"

struct bbt_record {
    uint32_t generation;   /* Rises with each update, from 1. */
    bool second;           /* Of its generation's two copies. It proves that the first was finished. */
    const uint8_t *bitmap; /* Bit n % 8 of byte n / 8 is set if block n is bad. */
};

uint32_t bbt_bitmap_size(const struct tephra_geometry *geometry);
uint32_t bbt_record_size(const struct tephra_geometry *geometry);

/* Fills a whole page. */
void bbt_record_encode(const struct bbt_record *record, const struct tephra_geometry *geometry,
                       uint8_t *page);

/* Decodes a whole page, into which the bitmap then points.
 * -ENODATA: no intact record. -EOPNOTSUPP: a later version. -EMEDIUMTYPE: another geometry. */
int bbt_record_decode(const uint8_t *page, const struct tephra_geometry *geometry, struct bbt_record *record);

#endif
