#include "fs/check/spans.h"

#include "fs/check/census.h"
#include "fs/store/reread.h"

int spans_add(struct census *census, const struct pointer *pointer)
{
    const struct journal *journal = &census->fs->store.journal;
    struct spans *spans = &census->spans;
    /* The log's tail has been read once, and may not read the same again. */
    if (!pointer_on_flash(pointer) || pointer->length == 0 || log_find(&journal->log, pointer))
        return 0;
    const struct span span = {pointer->block, pointer->offset, pointer->offset + pointer->length};
    struct span *last = spans->all.count > 0 ? &spans->all.items[spans->all.count - 1] : NULL;
    if (!last || last->block != span.block || last->end != span.start)
        return list_add(journal->host, &spans->all, &span);
    last->end = span.end;
    return 0;
}

static int compare_spans(const void *left, const void *right)
{
    const struct span *a = left, *b = right;
    return a->block != b->block ? order_of(a->block, b->block) : order_of(a->start, b->start);
}

/* One block's spans, held against its frames. */
struct inspection {
    struct journal *journal;
    block_number block;
    const struct span *next, *end; /* The first that no frame has held yet. */
    bool failing;
};

static enum verdict accept_any(const struct checked_read *read)
{
    (void)read;
    return BYTES_SOUND;
}

/* Bytes may pass their CRC by luck in a page that the ECC cannot correct. One failed read is only noise. */
static int probe(struct inspection *inspection, uint32_t start, uint32_t end)
{
    struct media *media = &inspection->journal->media;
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
    const bool weak = blocks_has(&inspection->journal->blocks, frame->block, BLOCK_WEAK);
    bool needed = has_anchored_summary(&inspection->journal->anchor, frame);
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
    struct journal *journal = inspection->journal;
    const bool in_log = blocks_has(&journal->blocks, inspection->block, BLOCK_IN_LOG);
    if (!in_log && inspection->next == inspection->end)
        return 0;
    struct walk walk;
    int status = walk_start(&walk, &journal->media, inspection->block);
    while (status == 0 && (in_log || inspection->next < inspection->end)) {
        struct held_frame *held;
        status = walk_next(&walk, &held);
        if (!held)
            break;
        status = inspect_frame(inspection, &held->frame);
        host_release(journal->host, held);
    }
    return status == -ENODATA || status == -EMEDIUMTYPE ? 0 : status;
}

static int check_block(struct census *census, block_number block, const struct span *first,
                       const struct span *end)
{
    for (const struct span *span = first; end - span > 1; span++)
        if (span[1].start < span->end)
            return census_note(census, FAULT_SHARED_BYTES, KEY_FIRST, block);
    struct inspection inspection = {&census->fs->store.journal, block, first, end, false};
    const int status = inspect_frames(&inspection);
    if (status < 0 || (inspection.next == end && !inspection.failing))
        return status;
    return census_note(census, inspection.failing ? FAULT_FAILING_PAGE : FAULT_TABLE, KEY_FIRST, block);
}

int spans_check(struct census *census)
{
    const struct journal *journal = &census->fs->store.journal;
    int status = list_add(journal->host, &census->spans.all, &(struct span){.block = BLOCK_NONE});
    list_sort(&census->spans.all, compare_spans);
    const struct span *end = census->spans.all.items;
    for (block_number block = 0; block < journal->blocks.count && status == 0; block++) {
        const struct span *first = end;
        while (end->block == block)
            end++;
        status = check_block(census, block, first, end);
    }
    return status;
}
