/* What a device holds. */
#include "tools/common/contents/contents.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "hal/blank.h"
#include "tools/common/contents/ring_order.h"
#include "tools/common/contents/signature.h"
#include "tools/common/keys/locked.h"

/* Compares where the first header lies with where its number puts it. `good_units` lie before it. */
static int judge_place(struct contents *contents, struct tephra_flash *flash, const struct header *header,
                       uint32_t unit, uint32_t good_units)
{
    const struct layout *layout = &header->layout;
    if (!area_suits(&flash->geometry, layout) ||
        layout->block_size / flash->geometry.block_size > flash->geometry.block_count - unit)
        return 0; /* The library tells of another geometry. */
    const struct area rest = area_of(flash, unit, flash->geometry.block_count, layout->block_size);
    struct ring_order ring;
    struct anchors anchors = {0};
    int result = ring_order_read(&ring, &rest, layout);
    if (result < 0 || ring.count == 0)
        return result;
    const physical_block newest = ring.blocks[ring.count - 1];
    result = anchors_read(&anchors, layout, area_reader(&rest, newest));

    /* A used volume lists the bad blocks that its numbers leave out. For an image the marks tell. */
    const bool is_used = anchors.any && !anchors.anchor.unopened;
    const uint64_t place =
        (uint64_t)(is_used ? skips_physical(&anchors.skips, anchors.header.number) : header->number) *
        layout->block_size;
    const uint64_t offset =
        (uint64_t)(is_used ? area_unit(&rest, newest) : unit) * flash->geometry.block_size;
    const uint64_t counted = is_used ? offset : (uint64_t)good_units * flash->geometry.block_size;
    if (ring.is_guarded)
        contents_conclude(contents, CONTENTS_UNFINISHED, UNFINISHED_WORDS);
    else if (place > offset)
        contents_conclude(contents, CONTENTS_CUT_OFF,
                          "its volume starts %" PRIu64
                          " bytes or more before it does; check the partition or the offset",
                          place - offset);
    else if (counted > place && (anchors.any || offset % layout->block_size != 0))
        contents_conclude(
            contents, CONTENTS_SHIFTED,
            "its volume starts %" PRIu64 " bytes further on; name that part with ,offset=", offset - place);
    anchors_free(&anchors);
    return result;
}

/* Gives the first bytes of the first good unit that is not blank, in which other formats name themselves. */
static int find_signature(struct tephra_flash *flash, const struct signature **signature)
{
    enum { UNITS_TRIED = 16 };
    *signature = NULL;
    for (uint32_t unit = 0; unit < MIN(flash->geometry.block_count, UNITS_TRIED); unit++) {
        uint8_t bytes[SIGNATURE_BYTES];
        memset(bytes, 0xFF, sizeof bytes);
        int result = flash->ops->is_bad(flash, unit);
        if (result == 0)
            result = flash->ops->read(flash, unit, 0, bytes, MIN(sizeof bytes, flash->geometry.block_size));
        if (result < 0 && result != -EBADMSG)
            return result;
        if (!bytes_are_blank(bytes, sizeof bytes)) {
            *signature = signature_find(bytes);
            break;
        }
    }
    return 0;
}

static bool mounts(struct tephra_flash *flash)
{
    struct tephra_info info;
    return locked_info(flash, false, &info) == 0;
}

int contents_of_device(struct contents *contents, struct tephra_flash *flash)
{
    *contents = (struct contents){.kind = CONTENTS_VOLUME};
    const struct signature *signature;
    int result = find_signature(flash, &signature);
    const struct area units = area_of(flash, 0, flash->geometry.block_count, flash->geometry.block_size);
    struct header header;
    physical_block unit = 0;
    uint32_t good_units = 0;
    const int found = result < 0 ? result : area_find_header(&units, &header, &unit, &good_units);
    result = found > 0 ? judge_place(contents, flash, &header, unit, good_units) : found;
    if (result < 0)
        return result;
    /* Another format that was written over a volume leaves some of its blocks behind. */
    const bool is_foreign = signature && contents->kind != CONTENTS_SHIFTED;
    /* And a block that cannot be erased keeps anything, so a volume that mounts is one, whatever else shows.
     */
    if (found && (is_foreign || contents->kind != CONTENTS_VOLUME) && mounts(flash))
        *contents = (struct contents){.kind = CONTENTS_VOLUME};
    else if (is_foreign)
        contents_conclude(contents, CONTENTS_FOREIGN,
                          "it holds what looks like %s, which is no tephrafs volume", signature->name);
    else if (!found)
        contents_conclude(contents, CONTENTS_UNKNOWN, "no tephrafs volume found");
    return 0;
}
