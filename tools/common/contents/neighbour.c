#include "tools/common/contents/neighbour.h"

#include <sys/param.h>

#include "tools/common/contents/area.h"

int neighbour_find(struct tephra_flash *flash, const struct tephra_info *volume, uint64_t *offset)
{
    const uint64_t unit_size = flash->geometry.block_size;
    const struct area units = area_of(flash, 0, flash->geometry.block_count, flash->geometry.block_size);
    const uint64_t end = (uint64_t)volume->block_size * volume->block_count;
    *offset = 0;
    if (end + volume->block_size > units.block_count * unit_size)
        return 0;

    uint64_t good_bytes = 0; /* Before the unit in hand. */
    for (physical_block unit = 0; unit < units.block_count && *offset == 0; unit++) {
        struct header header;
        const uint64_t at = unit * unit_size;
        const int bad = area_is_bad(&units, unit);
        const int found = bad == 0 && at >= end ? area_read_header(&units, unit, &header) : MIN(bad, 0);
        if (found < 0)
            return found;
        /* A block's number tells how far into its volume it lies, but may leave out bad blocks. */
        const uint64_t place = found ? (uint64_t)header.number * header.layout.block_size : 0;
        if (found && place <= at - end && place < good_bytes)
            *offset = at - place;
        good_bytes += bad ? 0 : unit_size;
    }
    return 0;
}
