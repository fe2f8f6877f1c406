#include "tools/common/flasher/guard.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "tools/common/flasher/writer.h"
#include "tools/common/memory.h"

/* A plan that is made again after a block has failed takes more mounts. The guard stays ahead of those, since
 * it cannot be renewed safely in a ring's last good block. */
enum { LEAD = 1024 };

static void raise_to(struct sequence *latest, struct sequence sequence)
{
    if (sequence_before(*latest, sequence))
        *latest = sequence;
}

int guard_note_sequence(const struct area *area, physical_block block, struct sequence *latest)
{
    struct header header;
    int result = area_read_header(area, block, &header);
    if (result <= 0)
        return result;
    raise_to(latest, (struct sequence){.mount = header.sequence.mount});
    if (header.role != ROLE_ANCHOR || !area_suits(&area->flash->geometry, &header.layout))
        return 0;
    /* The block may be an older volume's, and of another size than the area's. */
    const struct area own =
        area_of(area->flash, area_unit(area, block), area->end_unit, header.layout.block_size);
    struct anchors anchors = {0};
    result = own.block_count > 0 ? anchors_read(&anchors, &header.layout, area_reader(&own, 0)) : 0;
    if (anchors.any)
        raise_to(latest, anchors.header.sequence);
    anchors_free(&anchors);
    return result;
}

void guard_outrank(struct guard *guard, uint32_t mount)
{
    if (guard->sequence.mount > mount)
        return;
    guard->sequence.mount = MIN(mount, INT32_MAX - 1 - LEAD) + LEAD;
    guard->stands = false;
}

int guard_put(struct guard *guard, const struct area *area, physical_block block, const struct header *model)
{
    guard->sequence.counter++;
    struct header header = *model;
    header.identity.features.incompatible |= FEATURE_UNFINISHED;
    header.identity.image_blocks = 0;
    header.role = ROLE_ANCHOR;
    header.number = 0;
    header.sequence = guard->sequence;
    header.next = header.after = BLOCK_NONE;
    const struct anchor anchor = {.block = BLOCK_NONE, .closed = true, .unopened = true};

    /* Two copies, each with the zeros after it that put it out of a cut's reach on MLC. */
    const uint32_t slot_size = anchor_slot_size(&header.layout);
    uint8_t *data = must_have(malloc(area->block_size));
    memset(data, 0xFF, area->block_size);
    for (uint32_t at = 0; at < 2 * slot_size; at += slot_size) {
        memset(data + at, 0, slot_size);
        (void)anchor_encode(&header, &anchor, &(struct skips){0}, data + at);
    }
    if (guard_is_at(guard, area, block))
        guard->stands = false;
    const int result = writer_put_in_order(area, block, data, slot_size);
    free(data);
    if (result == 0)
        guard_adopt(guard, area, block);
    return result;
}

void guard_adopt(struct guard *guard, const struct area *area, physical_block block)
{
    *guard = (struct guard){guard->sequence, true, area_unit(area, block), area->block_size};
}

bool guard_is_at(const struct guard *guard, const struct area *area, physical_block block)
{
    return guard->stands && guard->unit == area_unit(area, block);
}
