/* A stretch of a device, counted in blocks of one or more erase units. Its calls return as the device's do.
 */
#ifndef CONTENTS_AREA_H
#define CONTENTS_AREA_H

#include "tools/common/contents/anchors.h"

struct area {
    struct tephra_flash *flash;
    uint32_t first_unit, end_unit;
    uint32_t block_size, block_count;
};

struct area area_of(struct tephra_flash *flash, uint32_t first_unit, uint32_t end_unit, uint32_t block_size);

/* The same stretch, in blocks of another size. */
struct area area_in_blocks_of(const struct area *area, uint32_t block_size);

/* Whether a volume of this layout can live on such a device. */
bool area_suits(const struct tephra_geometry *device, const struct layout *layout);

uint32_t area_units_per_block(const struct area *area);

/* The device's number for a block's first erase unit. */
uint32_t area_unit(const struct area *area, physical_block block);

int area_is_bad(const struct area *area, physical_block block);

/* Returns 0, or -EBADMSG with the bytes filled in, or another failure. */
int area_read(const struct area *area, physical_block block, uint32_t offset, void *data, uint32_t length);
struct block_reader area_reader(const struct area *area, physical_block block);

/* Returns whether the block starts with a header. */
int area_read_header(const struct area *area, physical_block block, struct header *header);

/* Returns whether any good block does. Gives the first, and how many good ones lie before it. */
int area_find_header(const struct area *area, struct header *header, physical_block *block, uint32_t *good);

#endif
