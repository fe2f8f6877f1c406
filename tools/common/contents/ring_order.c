#include "tools/common/contents/ring_order.h"

#include <sys/param.h>

/* A lone copy may be torn, so a safe block counts for more than any other. */
static bool counts_for_more(const struct anchors *first, const struct anchors *second)
{
    return first->is_safe != second->is_safe ? first->is_safe : anchors_are_newer(first, second);
}

/* A block that the volume's numbers leave out is no part of its ring, even if it is good on this chip. */
static bool is_left_out(const struct anchors *anchors, physical_block block)
{
    for (uint32_t i = 0; anchors->any && i < anchors->skips.count; i++)
        if (anchors->skips.blocks[i] == block)
            return true;
    return false;
}

int ring_order_read(struct ring_order *ring, const struct area *area, const struct layout *layout)
{
    *ring = (struct ring_order){0};
    physical_block good[2 * RING_BLOCKS_MAX], limit = area->block_count, listed_end = 0;
    uint32_t count = 0, needed_at = 0;
    struct anchors needed = {0};
    struct sequence newest = {0};
    int result = 0;
    for (;
         ring->end < limit && count < (listed_end ? 2 * RING_BLOCKS_MAX : layout->ring_blocks) && result >= 0;
         ring->end++) {
        struct anchors anchors = {0};
        result = area_is_bad(area, ring->end);
        if (result != 0)
            continue;
        good[count++] = ring->end;
        if (count <= layout->ring_blocks)
            ring->plain_end = ring->end + 1;
        result = anchors_read(&anchors, layout, area_reader(area, ring->end));
        if (anchors.any && !anchors.anchor.unopened)
            listed_end = limit = MIN(limit, layout->ring_blocks + anchors.skips.count);
        if (anchors.any && !sequence_before(anchors.header.sequence, newest)) {
            newest = anchors.header.sequence;
            ring->is_guarded = header_is_guard(&anchors.header);
        }
        const bool is_needed = counts_for_more(&anchors, &needed);
        anchors_free(is_needed ? &needed : &anchors);
        if (is_needed) {
            needed = anchors;
            needed_at = count - 1;
        }
    }
    ring->end = MAX(ring->end, listed_end);
    for (uint32_t step = 1; step <= count && ring->count < RING_BLOCKS_MAX; step++)
        if (!is_left_out(&needed, good[(needed_at + step) % count]))
            ring->blocks[ring->count++] = good[(needed_at + step) % count];
    anchors_free(&needed);
    return MIN(result, 0);
}
