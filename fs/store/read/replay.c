#include "fs/store/read/replay.h"

/* A volume may claim more blocks than its device has: it may be an image, or a dump that is cut off. */
enum { CLAIMED_BLOCKS_MAX = 1 << 20 };

struct visit {
    block_number block;
    uint32_t erases;
    uint64_t first_counter;
};

struct replay {
    struct media *media;
    struct tree *tree;
    struct tail *tail;
    struct replayed *found;
    struct walk walk;
    struct log_end end;
    LIST_OF(struct visit) visits; /* The blocks of the log so far. */
    struct held_frame *queue;     /* Read, and not yet applied. */
    /* Counters of the last frame that... */
    uint64_t seen;    /* ...has been read; */
    uint64_t applied; /* ...has left the queue, or been given up as lost; */
    uint64_t last;    /* ...matters. Index frames after it are an unfinished checkpoint. */
};

static int enter(struct replay *replay, const struct walk *walk)
{
    const struct visit visit = {walk->header.number, walk->header.erases, walk->header.sequence.counter};
    replay->walk = *walk;
    return list_add(replay->media->host, &replay->visits, &visit);
}

/* A walk of the log's next block, whose header is lost. The guess is right unless a frame is lost too. */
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
    for (size_t i = 0; i < replay->visits.count; i++)
        if (replay->visits.items[i].block == block)
            return true;
    return false;
}

/* Call it when a walk has ended. Returns whether the log may go on, in the same block or in the next.
 *
 * An apparent end may be damage, so this looks past the erased bytes, unless the next block follows without a
 * gap. If that block's header is garbled or erased, a cut is likely, but frames may still lie behind it. */
static int continue_after_walk(struct replay *replay)
{
    struct media *media = replay->media;
    const block_number next = replay->walk.header.next;
    struct walk walk = {.foreign = true};
    const bool exists = next >= media->layout.ring_blocks && next < media_block_count(media);
    const int started = exists ? walk_start(&walk, media, next) : -ENODATA;
    if (started < 0 && !found_no_header(started))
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

/* A frame with the right MAC and another salt is from another opening, such as that of a twin. */
static int check_origin(const struct replay *replay, struct held_frame **held)
{
    const uint8_t *salt = replay->found->anchor.salt;
    if (!replay->walk.forged &&
        (!*held || check_same(media_keys(replay->media), (*held)->frame.salt, salt, LOG_SALT_SIZE) == 0))
        return 0;
    host_release(replay->media->host, *held);
    *held = NULL;
    return -EUCLEAN;
}

/* Gives NULL at the end of the log. */
static int next_frame(struct replay *replay, struct held_frame **found)
{
    const struct anchor *anchor = &replay->found->anchor;
    *found = NULL;
    while (!anchor->closed || replay->seen < anchor->last) {
        struct held_frame *held;
        int status = walk_next(&replay->walk, &held);
        replay->found->torn |= replay->walk.garbled;
        if (status == 0 && media_keys(replay->media))
            status = check_origin(replay, &held);
        if (status == 0 && !held && (status = continue_after_walk(replay)) == 0)
            break;
        if (status < 0)
            return status;
        if (held && held->frame.sequence.counter > replay->seen) {
            replay->seen = held->frame.sequence.counter;
            replay->found->planned[0] = replay->walk.header.next;
            replay->found->planned[1] = replay->walk.header.after;
            *found = held;
            return 0;
        }
        host_release(replay->media->host, held);
    }
    return 0;
}

static uint32_t blocks_max(const struct media *media)
{
    return max32(media_block_count(media), CLAIMED_BLOCKS_MAX);
}

/* Appends the next frame's piece of the summary. */
static int read_summary_piece(struct replay *replay, uint8_t **summary, size_t *capacity, uint32_t *length)
{
    struct held_frame *held;
    const int status = next_frame(replay, &held);
    if (status < 0 || !held)
        return status < 0 ? status : -EUCLEAN;
    const struct frame frame = held->frame;
    host_release(replay->media->host, held);
    if (frame.sequence.counter != ++replay->applied || frame.summary_bytes == 0 ||
        frame.summary_offset != *length ||
        (uint64_t)*length + frame.summary_bytes > MIB + 16 * (uint64_t)blocks_max(replay->media))
        return -EUCLEAN;
    uint8_t *grown = host_grow(replay->media->host, *summary, capacity, *length + frame.summary_bytes, 1);
    if (!grown)
        return -ENOMEM;
    *summary = grown;
    *length += frame.summary_bytes;
    const int read = (replay->media->thorough ? read_through_noise : media_read)(
        replay->media, frame.block, frame.start + frame.head_length + frame.node_bytes,
        grown + frame.summary_offset, frame.summary_bytes);
    return read == -EBADMSG ? 0 : read; /* Its CRC will tell. */
}

int replay_summary(struct tree *tree, struct volume_facts *facts, struct reader bytes, struct pointer *root)
{
    struct media *media = tree->cache.media;
    struct summary summary;
    const struct reader whole = bytes;
    if (!summary_get(&bytes, &summary) || summary.block_count <= media->blocks->ring_blocks ||
        summary.block_count > blocks_max(media))
        return -EUCLEAN;
    if (layout_is_encrypted(&media->layout)) {
        const int checked = media_keys(media) ? summary_check(media_keys(media), whole) : 0;
        if (checked < 0)
            return checked;
        bytes = get_part(&bytes, excess(reader_left(&bytes), MAC_SIZE));
    }
    *root = summary.root;
    if (WITH_WRITING) {
        *facts = summary.facts;
        tree->accounts.totals = summary.totals;
        media->bytes_programmed = summary.bytes_programmed;
    }
    media->blocks->clock = summary.clock;
    const int status = blocks_resize(media->blocks, summary.block_count);
    if (status < 0)
        return status;
    blocks_decode(media->blocks, &bytes);
    summary_get_fields(&bytes, facts);
    return bytes.failed ? -EUCLEAN : 0;
}

static int load_checkpoint(struct replay *replay)
{
    const struct anchor *anchor = &replay->found->anchor;
    struct walk walk;
    int status = walk_start(&walk, replay->media, anchor->block);
    if (found_no_header(status) || (status == 0 && (walk.header.role != ROLE_LOG ||
                                                    walk.header.sequence.mount != anchor->checkpoint.mount)))
        return -EUCLEAN;
    walk.offset = anchor->offset;
    replay->seen = replay->applied = anchor->checkpoint.counter - 1;
    if (status == 0)
        status = enter(replay, &walk);

    uint8_t *summary = NULL;
    size_t capacity = 0;
    uint32_t length = 0;
    while (status == 0 && !summary_is_whole(summary, length))
        status = read_summary_piece(replay, &summary, &capacity, &length);
    struct pointer root;
    if (status == 0)
        status = replay_summary(replay->tree, &replay->found->facts, reader_of(summary, length), &root);
    if (status == 0 && media_keys(replay->media))
        status =
            check_same(media_keys(replay->media), summary + length - MAC_SIZE, anchor->summary_mac, MAC_SIZE);
    host_release(replay->media->host, summary);
    replay->last = replay->applied;
    replay->end = (struct log_end){.durable = max64(anchor->durable, replay->applied),
                                   .limit = anchor->closed ? anchor->last : UINT64_MAX};
    return status < 0 ? status : tree_start(replay->tree, &root);
}

static int apply_frame(const struct replay *replay, const struct frame *frame)
{
    struct frame_cursor cursor = frame_entries(frame, replay->media->layout.page_size);
    struct entry entry;
    while (frame_next_entry(&cursor, &entry)) {
        const struct pointer *pointer = &entry.pointer;
        if (pointer_on_flash(pointer) && !media_contains(replay->media, pointer))
            return -EUCLEAN;
        const int status = tree_prepare(replay->tree, &entry.key, pointer->block != BLOCK_NONE);
        if (status < 0)
            return status;
        /* The log does not record a cold block's erase, so count it at the first pointer into the block. */
        if (pointer_on_flash(pointer) && !cursor.holds_payload &&
            replay->media->blocks->table[pointer->block].live == 0)
            blocks_note_erase(replay->media->blocks, pointer->block);
        (void)tree_set(replay->tree, &entry);
        tree_keep_within_cache(replay->tree);
    }
    return 0;
}

static int note_lost_object(void *context, uint64_t object)
{
    const struct replay *replay = context;
    return list_add(replay->media->host, &replay->found->lost, &object);
}

/* The frame before this one was durable, and cannot be read. */
static int note_lost_frame(struct replay *replay, const struct frame *next)
{
    host_log(replay->media->host, TEPHRA_ERROR,
             "a frame of the log is damaged, before block %u offset %u; run fsck.tephrafs",
             media_physical(replay->media, next->block), next->start);
    replay->media->damaged = true;
    const int status = frame_visit_touched(next, note_lost_object, replay);
    return status > 0 ? -EUCLEAN : status;
}

static int apply_durable_frames(struct replay *replay)
{
    while (replay->queue && replay->applied < replay->end.durable) {
        struct held_frame *held = replay->queue;
        const uint64_t counter = held->frame.sequence.counter;
        int status;
        if (counter > replay->applied + 2)
            return -EUCLEAN;
        if (counter == replay->applied + 2) {
            status = note_lost_frame(replay, &held->frame);
            replay->last = counter - 1;
        } else {
            status = apply_frame(replay, &held->frame);
            replay->last = held->frame.type == FRAME_LOG ? counter : replay->last;
            held_frame_drop(replay->media->host, &replay->queue);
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
            return replay->applied < replay->end.durable ? -EUCLEAN : 0;
        held_frames_append(&replay->queue, held);
        log_end_note(&replay->end, held->frame.sequence.counter, held->frame.lag);
        status = apply_durable_frames(replay);
        if (status < 0)
            return status;
    }
}

/* Moves the frames that count from the front of the queue to the tail. Index frames are not needed there. */
static int read_tail(struct replay *replay)
{
    struct held_frame **link = &replay->tail->frames;
    while (replay->queue && log_end_expects(&replay->end, replay->queue->frame.sequence.counter)) {
        const int counts = log_end_accept(&replay->end, replay->media, &replay->queue);
        replay->found->torn |= counts <= 0;
        if (counts <= 0)
            return counts;
        struct held_frame *held = replay->queue;
        replay->queue = held->next;
        held->next = NULL;
        if (held->frame.type == FRAME_LOG) {
            replay->last = held->frame.sequence.counter;
            *link = held;
            link = &held->next;
        } else {
            host_release(replay->media->host, held);
        }
    }
    return 0;
}

static int claim_log_blocks(const struct replay *replay)
{
    struct blocks *blocks = replay->media->blocks;
    for (size_t i = 0; i < replay->visits.count && replay->visits.items[i].first_counter <= replay->last;
         i++) {
        const struct visit *visit = &replay->visits.items[i];
        if (!blocks_holds_data(blocks, visit->block))
            return -EUCLEAN;
        blocks_set(blocks, visit->block, BLOCK_IN_LOG);
        blocks_note_wear(blocks, visit->block, visit->erases);
        blocks->table[visit->block].stamp = ++blocks->clock;
        replay->found->last_block = visit->block;
    }
    return 0;
}

/* A mounted image grows past the size in its anchor, so extend that size over every block in use. */
static void cover_image(struct media *media)
{
    for (block_number block = media->identity.image_blocks; block < media->blocks->count; block++)
        if (media->blocks->table[block].live > 0 || blocks_has(media->blocks, block, BLOCK_IN_LOG))
            media->identity.image_blocks = block + 1;
}

static int compare_objects(const void *left, const void *right)
{
    return order_of(*(const uint64_t *)left, *(const uint64_t *)right);
}

static int finish(struct replay *replay, block_number anchor_block)
{
    struct media *media = replay->media;
    struct replayed *found = replay->found;
    int status = claim_log_blocks(replay);
    if (blocks_holds_data(media->blocks, anchor_block))
        blocks_set(media->blocks, anchor_block, BLOCK_STAND_IN);
    /* Reclaim before applying the tail. The next mount may not find the tail, so the blocks that the tail
     * empties are not free yet. */
    blocks_reclaim(media->blocks);
    for (const struct held_frame *held = replay->tail->frames; held && status == 0; held = held->next)
        status = apply_frame(replay, &held->frame);
    if (WITH_WRITING && !found->anchor.clean)
        replay->tree->accounts.totals.next_object += layout_objects_at_risk(&media->layout);
    if (media->identity.birth == 0)
        cover_image(media);
    media_note_table(media);
    list_sort(&found->lost, compare_objects);

    if (WITH_WRITING) {
        found->anchor.closed = true;
        found->anchor.last = replay->last;
        found->anchor.durable = min64(replay->end.durable, replay->last);
    }
    found->last_counter = replay->seen;
    return status;
}

int replay_log(struct replayed *replayed, struct tree *tree, struct tail *tail, block_number anchor_block)
{
    struct replay replay = {.media = tail->media, .tree = tree, .tail = tail, .found = replayed};
    int status = load_checkpoint(&replay);
    if (status == 0)
        status = read_log(&replay);
    if (status == 0)
        status = read_tail(&replay);
    if (status == 0)
        status = finish(&replay, anchor_block);
    held_frames_release(replay.media->host, replay.queue);
    host_release(replay.media->host, replay.visits.items);
    return status;
}

bool replay_lost(const struct replayed *replayed, uint64_t object)
{
    return list_find(&replayed->lost, &object, compare_objects) != NULL;
}
