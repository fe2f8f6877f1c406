#include "tools/common/contents/area.h"

#include <errno.h>
#include <sys/param.h>

#include "hal/blank.h"
#include "tools/common/contents/steady.h"

enum { READ_ATTEMPTS = 2 };

struct area area_of(struct tephra_flash *flash, uint32_t first_unit, uint32_t end_unit, uint32_t block_size)
{
    const uint32_t units = block_size / flash->geometry.block_size;
    return (struct area){flash, first_unit, end_unit, block_size, (end_unit - first_unit) / units};
}

struct area area_in_blocks_of(const struct area *area, uint32_t block_size)
{
    return area_of(area->flash, area->first_unit, area->end_unit, block_size);
}

bool area_suits(const struct tephra_geometry *device, const struct layout *layout)
{
    return layout_match(layout, device, NULL) == 0 && layout->block_size % device->block_size == 0;
}

uint32_t area_units_per_block(const struct area *area)
{
    return area->block_size / area->flash->geometry.block_size;
}

uint32_t area_unit(const struct area *area, physical_block block)
{
    return area->first_unit + block * area_units_per_block(area);
}

int area_is_bad(const struct area *area, physical_block block)
{
    int result = 0;
    for (uint32_t i = 0; i < area_units_per_block(area) && result == 0; i++)
        result = area->flash->ops->is_bad(area->flash, area_unit(area, block) + i);
    return result;
}

typedef int read_fn(struct tephra_flash *flash, uint32_t unit, uint32_t offset, void *data, uint32_t length);

static int read_with(read_fn *read, const struct area *area, physical_block block, uint32_t offset,
                     void *data, uint32_t length)
{
    struct tephra_flash *flash = area->flash;
    const uint32_t unit_size = flash->geometry.block_size;
    int worst = 0;
    for (uint32_t done = 0, piece; done < length; done += piece) {
        const uint32_t at = offset + done;
        piece = MIN(length - done, unit_size - at % unit_size);
        const int result = read(flash, area_unit(area, block) + at / unit_size, at % unit_size,
                                (uint8_t *)data + done, piece);
        if (result < 0 && result != -EBADMSG)
            return result;
        worst = MIN(worst, result);
    }
    return worst;
}

int area_read(const struct area *area, physical_block block, uint32_t offset, void *data, uint32_t length)
{
    return read_with(area->flash->ops->read, area, block, offset, data, length);
}

static int read_for_anchors(const void *area, uint64_t block, uint32_t offset, void *data, uint32_t length)
{
    return read_with(steady_read, area, (physical_block)block, offset, data, length);
}

struct block_reader area_reader(const struct area *area, physical_block block)
{
    return (struct block_reader){read_for_anchors, area, block};
}

int area_read_header(const struct area *area, physical_block block, struct header *header)
{
    uint8_t bytes[HEADER_SIZE_MAX];
    const uint32_t length = MIN(sizeof bytes, area->block_size);
    for (unsigned attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
        const int result =
            read_with(attempt == 0 ? area->flash->ops->read : steady_read, area, block, 0, bytes, length);
        if (result < 0 && result != -EBADMSG)
            return result;
        if (header_decode(bytes, length, header) == 0)
            return 1;
        if (result == 0 && bytes_are_blank(bytes, length))
            break;
    }
    return 0;
}

int area_find_header(const struct area *area, struct header *header, physical_block *block, uint32_t *good)
{
    for (*block = 0, *good = 0; *block < area->block_count; ++*block) {
        const int bad = area_is_bad(area, *block);
        const int found = bad == 0 ? area_read_header(area, *block, header) : MIN(bad, 0);
        if (found != 0)
            return found;
        *good += bad == 0;
    }
    return 0;
}
