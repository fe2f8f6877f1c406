#include "fs/check/spans.h"

#include "fs/check/census.h"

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

/* Returns whether frames hold all of one block's spans. */
static int are_framed(struct media *media, const struct span *span, const struct span *end)
{
    struct walk walk;
    int status = walk_start(&walk, media, span->block);
    while (status == 0 && span < end) {
        struct held_frame *held;
        status = walk_next(&walk, &held);
        if (!held)
            break;
        while (span < end && span->start >= held->frame.start + held->frame.head_length &&
               span->end <= held->frame.end)
            span++;
        host_release(media->host, held);
    }
    return status < 0 && status != -ENODATA && status != -EMEDIUMTYPE ? status : span == end;
}

static int check_block(struct census *census, const struct span *first, const struct span *end)
{
    for (const struct span *span = first + 1; span < end; span++)
        if (span->start < span[-1].end)
            return census_note(census, FAULT_SHARED_BYTES, KEY_FIRST, span->block);
    const int framed = are_framed(&census->fs->store.journal.media, first, end);
    if (framed == 0)
        return census_note(census, FAULT_TABLE, KEY_FIRST, first->block);
    return framed < 0 ? framed : 0;
}

int spans_check(struct census *census)
{
    list_sort(&census->spans.all, compare_spans);
    const struct span *spans = census->spans.all.items;
    int status = 0;
    for (size_t first = 0, end = 0; first < census->spans.all.count && status == 0; first = end) {
        while (end < census->spans.all.count && spans[end].block == spans[first].block)
            end++;
        status = check_block(census, spans + first, spans + end);
    }
    return status;
}
