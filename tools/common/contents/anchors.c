#include "tools/common/contents/anchors.h"

#include <errno.h>
#include <stdlib.h>

#include "hal/blank.h"
#include "tools/common/memory.h"

enum { READ_ATTEMPTS = 3 };
enum slot_state { SLOT_BLANK, SLOT_GARBLED, SLOT_VALID };

static struct anchors no_anchors(const struct layout *layout)
{
    return (struct anchors){.skips.blocks = must_have(calloc(layout->anchor_size, sizeof(physical_block)))};
}

/* Returns a slot_state. A noisy read must not hide an anchor, so what is garbled is read again. */
static int read_slot(const struct layout *layout, struct block_reader reader, uint32_t slot, uint8_t *bytes,
                     struct anchors *found)
{
    for (unsigned attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
        int result = reader.read(reader.context, reader.block, slot * anchor_slot_size(layout), bytes,
                                 layout->anchor_size);
        if (result < 0 && result != -EBADMSG)
            return result;
        found->any =
            anchor_decode(bytes, layout->anchor_size, &found->header, &found->anchor, &found->skips) == 0;
        if (found->any)
            return SLOT_VALID;
        if (result >= 0 && bytes_are_blank(bytes, HEADER_SIZE))
            return SLOT_BLANK;
    }
    return SLOT_GARBLED;
}

int anchors_read(struct anchors *anchors, const struct layout *layout, struct block_reader reader)
{
    *anchors = no_anchors(layout);
    struct anchors next = no_anchors(layout);
    uint8_t *bytes = must_have(malloc(layout->anchor_size));
    const uint32_t slots = layout->block_size / anchor_slot_size(layout);
    bool is_safe = false;
    int state = 0;
    for (uint32_t slot = 0, blanks = 0; slot < slots && blanks < 2 && state >= 0; slot++) {
        state = read_slot(layout, reader, slot, bytes, &next);
        blanks = state == SLOT_BLANK ? blanks + 1 : 0;
        is_safe |= state == SLOT_VALID && slot > 0;
        if (state == SLOT_VALID && anchors_are_newer(&next, anchors)) {
            const struct anchors older = *anchors;
            *anchors = next;
            next = older;
        }
    }
    anchors->is_safe = is_safe;
    anchors_free(&next);
    free(bytes);
    return state < 0 ? state : 0;
}

void anchors_free(struct anchors *anchors)
{
    free(anchors->skips.blocks);
    *anchors = (struct anchors){0};
}

bool anchors_are_newer(const struct anchors *first, const struct anchors *second)
{
    return first->any && (!second->any || sequence_before(second->header.sequence, first->header.sequence));
}
