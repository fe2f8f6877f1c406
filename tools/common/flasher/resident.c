#include "tools/common/flasher/resident.h"

#include <sys/param.h>

#include "tools/common/contents/sample.h"
#include "tools/common/keys/locked.h"

int staged_ring_order(struct ring_order *ring, struct stage *stage, const struct layout *layout)
{
    const struct area area = stage_area(stage);
    int result = ring_order_read(ring, &area, layout);
    if (result < 0 || ring->count == 0)
        return result;
    struct tephra *fs;
    result = locked_mount(&stage->flash, false, &fs);
    if (result < 0)
        return status_is_a_mishap(result) ? result : 0;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < ring->count; i++) {
        struct tephra_block_info info;
        if (i + 1 == ring->count || tephra_block_info(fs, ring->blocks[i], &info) < 0 ||
            info.use == TEPHRA_BLOCK_ANCHOR)
            ring->blocks[kept++] = ring->blocks[i];
    }
    ring->count = kept;
    tephra_abandon(fs);
    return 0;
}

int resident_find(const struct area *area, struct resident *resident)
{
    const struct tephra_geometry *geometry = &area->flash->geometry;
    const struct area units = area_in_blocks_of(area, geometry->block_size);
    const struct layout *layout = &resident->header.layout;
    physical_block unit;
    uint32_t good;
    int result = area_find_header(&units, &resident->header, &unit, &good);
    /* One that starts further on belongs to another partition. */
    if (result <= 0 || !area_suits(geometry, layout) ||
        (uint64_t)good * geometry->block_size / layout->block_size >=
            (uint64_t)resident->header.number + layout->ring_blocks)
        return MIN(result, 0);

    resident->area = area_in_blocks_of(area, layout->block_size);
    struct stage untouched;
    result = stage_init(&untouched, &resident->area, NULL);
    if (result == 0)
        result = staged_ring_order(&resident->ring, &untouched, layout);
    stage_free(&untouched);
    return result < 0 ? result : resident->ring.count > 0;
}

/* Returns whether the block stands in for one of the ring's. One of a copy in another partition lies further
 * from its number than `bad` blocks could put it. */
static int is_a_stand_in(const struct resident *old, physical_block block, uint32_t bad)
{
    struct header header;
    const int found = area_read_header(&old->area, block, &header);
    return found <= 0 ? found
                      : header.role == ROLE_ANCHOR && headers_are_alike(&header, &old->header) &&
                            header.number <= block && block - header.number <= bad;
}

int resident_note_anchors(struct stage *stage)
{
    struct resident old;
    const int found = resident_find(&stage->area, &old);
    if (found <= 0)
        return found;
    uint32_t bad = old.ring.end - MIN(old.ring.end, old.header.layout.ring_blocks);
    for (physical_block block = 0; block < old.area.block_count; block++) {
        const uint64_t own = (uint64_t)block * old.area.block_size / stage->area.block_size;
        if (own >= stage->area.block_count)
            break;
        bad += stage->blocks[own].health != HEALTH_GOOD;
        const int has_anchors = block < old.ring.end ? 1 : is_a_stand_in(&old, block, bad);
        if (has_anchors < 0)
            return has_anchors;
        stage->blocks[own].has_old_anchors |= has_anchors > 0;
    }
    return 1;
}
