#include "fs/store/replay.h"

#include "fs/store/checkpoint.h"
#include "fs/store/reread.h"

struct visit {
    block_number block;
    uint32_t erases;
    uint64_t first_counter;
};

struct replay {
    struct journal *journal;
    struct walk walk;
    struct visit *visits; /* The blocks of the log so far. */
    size_t visit_count, visit_capacity;
    struct held_frame *queue; /* Read, and not yet applied. */
    /* Counters of the last frame that... */
    uint64_t seen;    /* ...has been read; */
    uint64_t durable; /* ...the anchor, or a frame that has been read, calls durable; */
    uint64_t applied; /* ...has left the queue, or been given up as lost; */
    uint64_t last;    /* ...matters. Index frames after it are an unfinished checkpoint. */
};

static int enter(struct replay *replay, const struct walk *walk)
{
    struct visit *visits = host_grow(replay->journal->host, replay->visits, &replay->visit_capacity,
                                     replay->visit_count + 1, sizeof *visits);
    if (!visits)
        return -ENOMEM;
    replay->visits = visits;
    visits[replay->visit_count++] =
        (struct visit){walk->header.number, walk->header.erases, walk->header.sequence.counter};
    replay->walk = *walk;
    return 0;
}

/* The walk of a block whose header is lost. We know what it said, if no frame before it is lost as well. */
static struct walk walk_without_header(const struct replay *replay)
{
    struct walk walk = {.media = replay->walk.media, .header = replay->walk.header, .offset = HEADER_SIZE};
    walk.header.number = replay->walk.header.next;
    walk.header.sequence.counter = replay->seen + 1;
    walk.header.next = replay->walk.header.after;
    walk.header.after = BLOCK_NONE;
    return walk;
}

static bool continues_log(const struct replay *replay, const struct header *header)
{
    const struct sequence previous = replay->walk.header.sequence;
    return header->role == ROLE_LOG && header->sequence.mount == previous.mount &&
           header->sequence.counter > max64(replay->seen, previous.counter);
}

static bool has_been_visited(const struct replay *replay, block_number block)
{
    for (size_t i = 0; i < replay->visit_count; i++)
        if (replay->visits[i].block == block)
            return true;
    return false;
}

/* For a walk that has ended. Returns whether the log may go on, in the same block or in the next.
 *
 * What looks like its end may be damage, so unless the next block follows without a gap this looks beyond
 * whatever is erased. A header that is garbled or erased most likely means a cut, but frames may lie behind
 * it.
 */
static int go_on(struct replay *replay)
{
    struct media *media = &replay->journal->media;
    const block_number next = replay->walk.header.next;
    struct walk walk = {.foreign = true};
    const bool exists = next >= media->layout.ring_blocks && next < media_block_count(media);
    const int started = exists ? walk_start(&walk, media, next) : -ENODATA;
    if (started < 0 && started != -ENODATA && started != -EMEDIUMTYPE)
        return started;
    const bool follows = started == 0 && continues_log(replay, &walk.header);
    int status =
        follows && walk.header.sequence.counter == replay->seen + 1 ? 0 : walk_look_past_end(&replay->walk);
    if (status != 0)
        return status;
    if (!follows) {
        if (started == 0 || walk.foreign || has_been_visited(replay, next))
            return 0;
        walk = walk_without_header(replay);
    }
    status = enter(replay, &walk);
    return status < 0 ? status : 1;
}

/* Gives NULL at the end of the log. */
static int next_frame(struct replay *replay, struct held_frame **found)
{
    const struct anchor *anchor = &replay->journal->anchor;
    *found = NULL;
    while (!anchor->closed || replay->seen < anchor->last) {
        struct held_frame *held;
        int status = walk_next(&replay->walk, &held);
        replay->journal->torn |= replay->walk.garbled;
        if (status == 0 && !held && (status = go_on(replay)) == 0)
            break;
        if (status < 0)
            return status;
        if (held && held->frame.sequence.counter > replay->seen) {
            replay->seen = held->frame.sequence.counter;
            replay->journal->planned[0] = replay->walk.header.next;
            replay->journal->planned[1] = replay->walk.header.after;
            *found = held;
            return 0;
        }
        host_release(replay->journal->host, held);
    }
    return 0;
}

/* Appends the next frame's piece of the summary, which may be `limit` bytes long. */
static int read_summary_piece(struct replay *replay, uint8_t **summary, size_t *capacity, uint32_t *length,
                              uint64_t limit)
{
    struct held_frame *held;
    const int status = next_frame(replay, &held);
    if (status < 0 || !held)
        return status < 0 ? status : -EUCLEAN;
    const struct frame frame = held->frame;
    host_release(replay->journal->host, held);
    if (frame.sequence.counter != ++replay->applied || frame.summary_bytes == 0 ||
        frame.summary_offset != *length || (uint64_t)*length + frame.summary_bytes > limit)
        return -EUCLEAN;
    uint8_t *grown = host_grow(replay->journal->host, *summary, capacity, *length + frame.summary_bytes, 1);
    if (!grown)
        return -ENOMEM;
    *summary = grown;
    *length += frame.summary_bytes;
    const int read = (replay->journal->media.thorough ? read_through_noise : media_read)(
        &replay->journal->media, frame.block, frame.start + frame.head_length + frame.node_bytes,
        grown + frame.summary_offset, frame.summary_bytes);
    return read == -EBADMSG ? 0 : read; /* Its CRC will tell. */
}

static bool summary_is_whole(const uint8_t *summary, uint32_t length)
{
    struct reader prefix = reader_of(summary, length);
    return length >= SUMMARY_PREFIX_SIZE && length >= get_u32(&prefix);
}

static int load_checkpoint(struct replay *replay, uint32_t blocks_max, size_t cache_size)
{
    struct journal *journal = replay->journal;
    const struct anchor *anchor = &journal->anchor;
    struct walk walk;
    int status = walk_start(&walk, &journal->media, anchor->block);
    if (status == -ENODATA || status == -EMEDIUMTYPE ||
        (status == 0 &&
         (walk.header.role != ROLE_LOG || walk.header.sequence.mount != anchor->checkpoint.mount)))
        return -EUCLEAN;
    walk.offset = anchor->offset;
    replay->seen = replay->applied = anchor->checkpoint.counter - 1;
    if (status == 0)
        status = enter(replay, &walk);

    uint8_t *summary = NULL;
    size_t capacity = 0;
    uint32_t length = 0;
    while (status == 0 && !(summary && summary_is_whole(summary, length)))
        status = read_summary_piece(replay, &summary, &capacity, &length, MIB + 16 * (uint64_t)blocks_max);
    struct pointer root;
    if (status == 0)
        status = checkpoint_restore(journal, summary, length, blocks_max, &root);
    host_release(journal->host, summary);
    replay->last = replay->applied;
    replay->durable = max64(anchor->durable, replay->applied);
    return status < 0 ? status : tree_start(&journal->tree, &journal->media, &root, cache_size);
}

static int apply_frame(struct journal *journal, const struct frame *frame)
{
    struct frame_cursor cursor = frame_entries(frame, journal->media.layout.page_size);
    struct entry entry;
    while (frame_next_entry(&cursor, &entry)) {
        const struct pointer *pointer = &entry.pointer;
        if (pointer_on_flash(pointer) && !media_contains(&journal->media, pointer))
            return -EUCLEAN;
        const int status = tree_prepare(&journal->tree, &entry.key, pointer->block != BLOCK_NONE);
        if (status < 0)
            return status;
        /* The first copy in a cold block is all that the log tells of that block's erase. */
        if (pointer_on_flash(pointer) && !cursor.holds_payload &&
            journal->blocks.table[pointer->block].live == 0)
            blocks_note_erase(&journal->blocks, pointer->block);
        (void)journal_apply(journal, &entry);
        tree_keep_within_cache(&journal->tree);
    }
    return 0;
}

/* The frame before this one was durable, and cannot be read. */
static int note_lost_frame(struct journal *journal, const struct frame *next)
{
    host_log(journal->host, TEPHRA_ERROR,
             "a frame of the log is damaged, before block %u offset %u; run fsck.tephrafs",
             media_physical(&journal->media, next->block), next->start);
    journal->media.damaged = true;
    struct reader touched = next->touched;
    for (uint64_t object = 0; reader_left(&touched) > 0;) {
        object += get_varint(&touched);
        if (touched.failed || object == KEY_END.object)
            return -EUCLEAN;
        uint64_t *lost = host_grow(journal->host, journal->lost_objects, &journal->lost_capacity,
                                   journal->lost_count + 1, sizeof *lost);
        if (!lost)
            return -ENOMEM;
        journal->lost_objects = lost;
        lost[journal->lost_count++] = object;
    }
    return 0;
}

static int apply_durable_frames(struct replay *replay)
{
    while (replay->queue && replay->applied < replay->durable) {
        struct held_frame *held = replay->queue;
        const uint64_t counter = held->frame.sequence.counter;
        int status;
        if (counter > replay->applied + 2)
            return -EUCLEAN;
        if (counter == replay->applied + 2) {
            status = note_lost_frame(replay->journal, &held->frame);
            replay->last = counter - 1;
        } else {
            status = apply_frame(replay->journal, &held->frame);
            replay->last = held->frame.type == FRAME_LOG ? counter : replay->last;
            replay->queue = held->next;
            host_release(replay->journal->host, held);
        }
        if (status < 0)
            return status;
        replay->applied++;
    }
    return 0;
}

static int read_log(struct replay *replay)
{
    for (;;) {
        struct held_frame *held;
        int status = next_frame(replay, &held);
        if (status < 0)
            return status;
        if (!held)
            return replay->applied < replay->durable ? -EUCLEAN : 0;
        struct held_frame **link = &replay->queue;
        while (*link)
            link = &(*link)->next;
        *link = held;
        const uint64_t durable = excess(held->frame.sequence.counter, 1 + held->frame.lag);
        const struct anchor *anchor = &replay->journal->anchor;
        replay->durable = max64(replay->durable, anchor->closed ? min64(durable, anchor->last) : durable);
        status = apply_durable_frames(replay);
        if (status < 0)
            return status;
    }
}

/* Moves the good log frames at the front of the queue to the log's tail. */
static int read_tail(struct replay *replay)
{
    struct journal *journal = replay->journal;
    const uint64_t limit = journal->anchor.closed ? journal->anchor.last : UINT64_MAX;
    struct held_frame **end = &journal->log.tail;
    while (replay->queue && replay->queue->frame.sequence.counter == replay->applied + 1 &&
           replay->applied < limit) {
        const bool has_table = replay->queue->frame.type == FRAME_LOG;
        const int status = has_table ? held_frame_complete(&journal->media, &replay->queue) : 0;
        if (status < 0) {
            replay->journal->torn = true;
            return status == -EBADMSG ? 0 : status;
        }
        struct held_frame *held = replay->queue;
        replay->queue = held->next;
        replay->applied++;
        held->next = NULL;
        if (has_table) {
            replay->last = replay->applied;
            *end = held;
            end = &held->next;
        } else {
            host_release(journal->host, held);
        }
    }
    return 0;
}

static int claim_log_blocks(const struct replay *replay)
{
    struct journal *journal = replay->journal;
    struct blocks *blocks = &journal->blocks;
    for (size_t i = 0; i < replay->visit_count && replay->visits[i].first_counter <= replay->last; i++) {
        const struct visit *visit = &replay->visits[i];
        if (!blocks_holds_data(blocks, visit->block))
            return -EUCLEAN;
        blocks_set(blocks, visit->block, BLOCK_IN_LOG);
        blocks->table[visit->block].erases = max32(blocks->table[visit->block].erases, visit->erases);
        blocks->table[visit->block].stamp = ++blocks->clock;
        journal->last_block = visit->block;
    }
    return 0;
}

/* An image that is mounted grows, and its anchor tells only how far it had got. */
static void cover_image(struct journal *journal)
{
    struct identity *identity = &journal->media.identity;
    for (block_number block = identity->image_blocks; block < journal->blocks.count; block++)
        if (journal->blocks.table[block].live > 0 || blocks_has(&journal->blocks, block, BLOCK_IN_LOG))
            identity->image_blocks = block + 1;
}

static int compare_objects(const void *left, const void *right)
{
    const uint64_t *a = left, *b = right;
    return (*a > *b) - (*a < *b);
}

static int finish(struct replay *replay)
{
    struct journal *journal = replay->journal;
    int status = claim_log_blocks(replay);
    if (blocks_holds_data(&journal->blocks, journal->ring.newest))
        blocks_set(&journal->blocks, journal->ring.newest, BLOCK_STAND_IN);
    /* Before the tail, which the next mount may not find: what it empties is not free yet. */
    blocks_reclaim(&journal->blocks);
    for (const struct held_frame *held = journal->log.tail; held && status == 0; held = held->next)
        status = apply_frame(journal, &held->frame);
    if (!journal->anchor.clean)
        journal->facts.next_object += journal_objects_at_risk(journal);
    if (journal->media.identity.birth == 0)
        cover_image(journal);
    media_note_table(&journal->media);
    if (journal->lost_count > 0)
        qsort(journal->lost_objects, journal->lost_count, sizeof *journal->lost_objects, compare_objects);

    journal->anchored = journal->anchor.closed = true;
    journal->anchor.last = replay->last;
    journal->anchor.durable = min64(replay->durable, replay->last);
    journal->log.next.counter = replay->seen + 1;
    return status;
}

int replay_log(struct journal *journal, uint32_t blocks_max, size_t cache_size)
{
    struct replay replay = {.journal = journal};
    int status = load_checkpoint(&replay, blocks_max, cache_size);
    if (status == 0)
        status = read_log(&replay);
    if (status == 0)
        status = read_tail(&replay);
    if (status == 0)
        status = finish(&replay);
    held_frames_release(journal->host, replay.queue);
    host_release(journal->host, replay.visits);
    return status;
}

bool replay_lost(const struct journal *journal, uint64_t object)
{
    return journal->lost_count > 0 &&
           bsearch(&object, journal->lost_objects, journal->lost_count, sizeof object, compare_objects);
}
