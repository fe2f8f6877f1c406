#include "fs/store/write/wide.h"

enum {
    MEMORY_MAX = 64 * MIB,
    READ_AHEAD_FRAMES = 4,
    BLOCKS_PER_HEAD = 16, /* An unmount wastes the rest of each head's block, so small volumes get fewer. */
};

/* A head holds the frame that it is programming, and those that a cut in that could ruin. */
static uint32_t memory_per_head(const struct layout *layout)
{
    const uint32_t frame = layout->frame_max / 2;
    return frame + round_up(layout->pair_bytes, frame);
}

size_t wide_memory(const struct layout *layout, uint32_t lanes)
{
    const uint64_t each = max32(memory_per_head(layout), READ_AHEAD_FRAMES * (layout->frame_max / 2));
    return (size_t)min64(MEMORY_MAX, each * lanes);
}

int wide_create(struct tree *tree, struct log *log, struct wide **created)
{
    struct media *media = log->media;
    const uint32_t lanes = media->lanes->count;
    const uint32_t width = (uint32_t)min64(min32(lanes, media->blocks->count / BLOCKS_PER_HEAD),
                                           media->lanes->memory / memory_per_head(&media->layout));
    *created = NULL;
    if (width < 2)
        return 0;
    struct wide *wide = host_allocate(media->host, sizeof *wide + lanes * sizeof *wide->heads);
    if (!wide)
        return -ENOMEM;
    *wide = (struct wide){media, tree, log, .width = width, .floor = UINT32_MAX};
    for (uint32_t lane = 0; lane < lanes; lane++)
        wide->heads[lane] = (struct wide_head){{.media = media}, BLOCK_NONE, .choice = BLOCK_NONE};
    *created = wide;
    return 0;
}

void wide_destroy(struct wide *wide)
{
    if (!wide)
        return;
    held_frames_release(wide->media->host, wide->log->tail->wide);
    batch_destroy(&wide->batch);
    host_release(wide->media->host, wide);
}

static struct wide_head *heads_end(const struct wide *wide)
{
    return (struct wide_head *)wide->heads + wide->media->lanes->count;
}

static bool is_for_log(const struct wide *wide, block_number block)
{
    return block == wide->log->head.header.next || block == wide->log->head.header.after;
}

/* The spare that a head has chosen, unless something else has taken it since. */
static const struct spare *spare_of(const struct wide *wide, const struct wide_head *head)
{
    const struct spare *spare =
        head->choice != BLOCK_NONE ? media_find_spare(wide->media, head->choice) : NULL;
    const bool usable = spare && spare->use == SPARE_FOR_WIDE && !is_for_log(wide, spare->block) &&
                        blocks_has(wide->media->blocks, spare->block, BLOCK_FREE);
    return usable ? spare : NULL;
}

/* Has each head without a block or a spare choose the least worn free block of its lane. */
static void choose_blocks(struct wide *wide)
{
    const struct media *media = wide->media;
    const struct blocks *blocks = media->blocks;
    for (block_number block = blocks->ring_blocks; block < blocks->count; block++) {
        if (!blocks_has(blocks, block, BLOCK_FREE))
            continue;
        struct wide_head *head = &wide->heads[media_lane(media, block)];
        if (head->block != BLOCK_NONE || head->has_spare || is_for_log(wide, block) ||
            (head->choice != BLOCK_NONE && blocks->table[head->choice].erases <= blocks->table[block].erases))
            continue;
        const struct spare *spare = media_find_spare(media, block);
        if (!spare || spare->use != SPARE_FOR_COLD)
            head->choice = block;
    }
}

void wide_prepare(struct wide *wide, uint32_t wanted)
{
    const struct blocks *blocks = wide->media->blocks;
    wanted = min32(wanted, wide->width);
    uint32_t spares = 0;
    for (struct wide_head *head = wide->heads; head < heads_end(wide); head++) {
        head->has_spare = spare_of(wide, head) != NULL;
        if (!head->has_spare)
            head->choice = BLOCK_NONE;
        spares += head->has_spare;
    }
    const uint64_t state = (uint64_t)blocks->clock << 32 | blocks->free;
    if (wide->open + spares >= wanted || !wide_affords(wide, wide->open + 2 * (spares + 1)) ||
        state == wide->barren)
        return;
    choose_blocks(wide);
    for (struct wide_head *head = wide->heads; head < heads_end(wide); head++) {
        if (head->has_spare || head->choice == BLOCK_NONE)
            continue;
        if (wide->open + spares == wanted || !wide_affords(wide, wide->open + 2 * (spares + 1)))
            return;
        media_erase_ahead(wide->media, head->choice, SPARE_FOR_WIDE);
        spares++;
    }
    if (wide->open + spares < wanted)
        wide->barren = state;
}

/* Frees the frames of a head that are out of harm's way, and its block once it has left that. */
static void release_durable(struct wide *wide, struct wide_head *head)
{
    struct media *media = wide->media;
    for (struct held_frame **link = &wide->log->tail->wide; *link && head->held > head->head.at_risk_count;) {
        if ((*link)->frame.block != head->block) {
            link = &(*link)->next;
            continue;
        }
        media->lanes->unwritten -= (*link)->length;
        held_frame_drop(media->host, link);
        head->held--;
    }
    if (!head->head.open && head->block != BLOCK_NONE) {
        blocks_clear(media->blocks, head->block, BLOCK_COLD);
        head->block = BLOCK_NONE;
        wide->open--;
    }
}

static void leave_block(struct wide *wide, struct wide_head *head)
{
    head_close(&head->head);
    release_durable(wide, head);
}

/* A block whose erase has failed holds nothing, so the head only goes without. */
static int enter_block(struct wide *wide, struct wide_head *head)
{
    head->block = head->choice;
    head->choice = BLOCK_NONE;
    wide->open++;
    const int status = head_start(&head->head, head->block, ROLE_COLD, log_unwritten(wide->log));
    release_durable(wide, head);
    return status == -EIO ? 0 : status;
}

static bool is_idle(const struct wide_head *head)
{
    return !head->program.data && !head->failed;
}

/* Prefers the head with the oldest frame at risk, which the new frame then pads for nothing; then one that
 * has a block. So no more heads are used than the data can keep busy. */
static struct wide_head *choose_head(struct wide *wide)
{
    const uint32_t lanes = wide->media->lanes->count;
    for (const struct held_frame *held = wide->log->tail->wide; held; held = held->next) {
        struct wide_head *head = &wide->heads[media_lane(wide->media, held->frame.block)];
        if (is_idle(head))
            return head;
    }
    struct wide_head *unopened = NULL;
    for (uint32_t step = 1; step <= lanes; step++) {
        struct wide_head *head = &wide->heads[(wide->turn + step) % lanes];
        if (head->head.open && is_idle(head))
            return head;
        const struct spare *spare = !unopened && head->block == BLOCK_NONE ? spare_of(wide, head) : NULL;
        if (spare && !spare->job.running)
            unopened = head;
    }
    return wide->open < wide->width && wide_affords(wide, wide->open + 2) ? unopened : NULL;
}

/* Copies the oldest bulk payloads of the log's open frame to the batch, as many as the head can take. */
static void gather(struct wide *wide, const struct head *head)
{
    const struct batch *source = &wide->log->batch;
    const struct layout *layout = &wide->media->layout;
    batch_clear(&wide->batch);
    for (uint32_t cursor = 0, item;
         wide->batch.bulk < wide_frame_bytes(layout) && batch_next_payload(source, &cursor, &item);) {
        const struct entry *entry = &source->items[item].entry;
        if (entry->pointer.length < source->bulk_min)
            continue;
        struct demand demand = {0};
        demand_add(&demand, entry, layout->page_size);
        if (!batch_fits(&wide->batch, &demand, head_frame_room(head)))
            return;
        wide->batch.items[batch_add(&wide->batch, entry, batch_payload(source, item))].source_offset = item;
    }
}

/* Points the index and the log's open frame to the payloads in a frame that has just been sealed. */
static void redirect(struct wide *wide, block_number block)
{
    struct batch *source = &wide->log->batch;
    for (uint32_t i = 0; i < wide->batch.items_used; i++) {
        const struct batch_item *item = &wide->batch.items[i];
        struct entry entry = item->entry;
        entry.pointer.block = block;
        entry.pointer.offset = item->sealed_at;
        batch_remove(source, item->source_offset);
        (void)batch_add(source, &entry, NULL);
        (void)tree_set(wide->tree, &entry);
    }
}

/* Seals the batch, which may be empty, and starts to program it. */
static int send(struct wide *wide, struct wide_head *head, bool settle)
{
    struct media *media = wide->media;
    struct frame frame = head_next_frame(&head->head, FRAME_COLD);
    frame.as_of = wide->log->next.counter;
    struct held_frame *held;
    int status = batch_seal(&wide->batch, &head->head, &frame, &held);
    if (status < 0)
        return status;
    redirect(wide, head->block);
    held_frames_append(&wide->log->tail->wide, held);
    head->held++;
    media->lanes->unwritten += held->length;
    prefetch_trim(&media->prefetch, media->lanes);

    const uint32_t data_end = held->origin + held->length;
    status = head_advance(&head->head, &held->frame, held->bytes, data_end, settle);
    if (status == 0) {
        head->program = (struct queued_program){.block = head->block,
                                                .offset = held->origin,
                                                .length = held->length,
                                                .padding = head_padding(&head->head, &held->frame, data_end),
                                                .data = held->bytes};
        status = media_start_program(media, &head->program);
    }
    head->failed = status < 0;
    return status;
}

int wide_spill(struct wide *wide)
{
    int status = wide->batch.items ? 0 : batch_init(&wide->batch, wide->media->host, &wide->media->layout);
    while (status == 0 && wide_affords(wide, wide->open)) {
        struct wide_head *head = choose_head(wide);
        if (!head)
            break;
        wide->turn = (uint32_t)(head - wide->heads);
        if (head->block == BLOCK_NONE) {
            status = enter_block(wide, head);
            if (status < 0 || !head->head.open)
                continue;
        }
        gather(wide, &head->head);
        if (!batch_is_empty(&wide->batch))
            return (status = send(wide, head, false)) < 0 ? status : 1;
        leave_block(wide, head);
    }
    return status;
}

/* Finishes the programs that have ended, or waits for `all` of them. Returns the first error. */
static int finish_programs(struct wide *wide, bool all)
{
    int result = 0;
    bool any = false;
    for (struct wide_head *head = wide->heads; head < heads_end(wide); head++) {
        if (!head->program.data || (!all && media_is_programming(wide->media, &head->program)))
            continue;
        const int status = media_finish_program(wide->media, &head->program);
        head->failed = status < 0;
        any |= head->programmed = status == 0;
        result = result < 0 ? result : status;
    }
    const int barrier = any ? media_barrier(wide->media) : 0;
    for (struct wide_head *head = wide->heads; any && head < heads_end(wide); head++) {
        if (!head->programmed)
            continue;
        head->programmed = false;
        head->failed = barrier < 0;
        if (!head->failed)
            release_durable(wide, head);
    }
    return result < 0 ? result : barrier;
}

int wide_tend(struct wide *wide)
{
    return wide->log->tail->wide ? finish_programs(wide, false) : 0;
}

bool wide_is_busy(const struct wide *wide)
{
    const struct wide_head *head = wide->heads;
    while (head < heads_end(wide) && !head->program.data)
        head++;
    return head < heads_end(wide);
}

bool wide_has_news(const struct wide *wide)
{
    const struct wide_head *head = wide->heads;
    while (head < heads_end(wide) && (!head->program.data || head->program.job.running))
        head++;
    return head < heads_end(wide);
}

int wide_pad(struct wide *wide, uint64_t counter)
{
    int status = 0;
    for (const struct held_frame *held = wide->log->tail->wide;
         held && held->frame.as_of <= counter && status == 0; held = held->next) {
        struct wide_head *head = &wide->heads[media_lane(wide->media, held->frame.block)];
        batch_clear(&wide->batch);
        status = is_idle(head) ? send(wide, head, true) : 0;
    }
    return status;
}

int wide_close(struct wide *wide)
{
    const int status = finish_programs(wide, true);
    for (struct wide_head *head = wide->heads; head < heads_end(wide); head++)
        if (!head->failed)
            leave_block(wide, head);
    return status;
}

void wide_reset(struct wide *wide)
{
    struct tail *tail = wide->log->tail;
    (void)wide_close(wide);
    held_frames_append(&tail->frames, tail->wide);
    tail->wide = NULL;
    wide->media->lanes->unwritten = 0;
    for (struct wide_head *head = wide->heads; head < heads_end(wide); head++) {
        head->failed = false;
        head->held = 0;
        leave_block(wide, head);
    }
}
