#include "fs/store/scan/spans.h"

/* One block's spans, held against its frames. */
struct inspection {
    struct media *media;
    const struct anchor *anchor;
    block_number block;
    const struct span *next, *end; /* The first that no frame has held yet. */
    bool failing;
};

static enum bytes_state accept_any(const struct checked_read *read)
{
    (void)read;
    return BYTES_SOUND;
}

/* Bytes may pass their CRC by luck in a page that the ECC cannot correct. One failed read is only noise. */
static int probe(struct inspection *inspection, uint32_t start, uint32_t end)
{
    struct media *media = inspection->media;
    const uint32_t page = media->layout.page_size;
    int status = 0;
    for (uint32_t at = start; media->layout.geometry.type != TEPHRA_NOR && at < end && status == 0;
         at = round_up(at + 1, page)) {
        uint8_t byte;
        status = read_checked(media, &(struct checked_read){inspection->block, at, 1, &byte, accept_any,
                                                            .must_exist = true, .provisional = true,
                                                            .needs_ecc = true});
    }
    inspection->failing |= status == -EBADMSG;
    return status == -EBADMSG ? 0 : status;
}

static bool has_anchored_summary(const struct anchor *anchor, const struct frame *frame)
{
    return frame->summary_bytes > 0 && frame->sequence.mount == anchor->checkpoint.mount &&
           frame->sequence.counter >= anchor->checkpoint.counter &&
           frame->sequence.counter <= anchor->durable;
}

/* Records are probed only in a block that reading them has shown to be weak. */
static int inspect_frame(struct inspection *inspection, const struct frame *frame)
{
    const uint32_t body = frame->start + frame->head_length, summary = body + frame->node_bytes;
    const bool weak = blocks_has(inspection->media->blocks, frame->block, BLOCK_WEAK);
    bool needed = has_anchored_summary(inspection->anchor, frame);
    int status = needed ? probe(inspection, summary, summary + frame->summary_bytes) : 0;
    for (; status == 0 && inspection->next < inspection->end && inspection->next->start >= body &&
           inspection->next->end <= frame->end;
         inspection->next++) {
        needed = true;
        status = weak ? probe(inspection, inspection->next->start, inspection->next->end) : 0;
    }
    if (status == 0 && needed)
        status = probe(inspection, 0, 1);
    return status == 0 && needed ? probe(inspection, frame->start, body) : status;
}

static int inspect_frames(struct inspection *inspection)
{
    const bool in_log = blocks_has(inspection->media->blocks, inspection->block, BLOCK_IN_LOG);
    if (!in_log && inspection->next == inspection->end)
        return 0;
    struct walk walk;
    int status = walk_start(&walk, inspection->media, inspection->block);
    while (status == 0 && (in_log || inspection->next < inspection->end)) {
        struct held_frame *held;
        status = walk_next(&walk, &held);
        if (!held)
            break;
        status = inspect_frame(inspection, &held->frame);
        host_release(inspection->media->host, held);
    }
    return found_no_header(status) ? 0 : status;
}

int spans_check(struct media *media, const struct anchor *anchor, block_number block,
                const struct span *first, const struct span *end)
{
    for (const struct span *span = first; end - span > 1; span++)
        if (span[1].start < span->end)
            return FAULT_SHARED_BYTES;
    struct inspection inspection = {media, anchor, block, first, end, false};
    const int status = inspect_frames(&inspection);
    if (status < 0 || inspection.failing)
        return status < 0 ? status : FAULT_FAILING_PAGE;
    return inspection.next == end ? STORE_FAULTS : FAULT_TABLE;
}
