#include "fs/store/scan/frames.h"

enum { SUMMARY_SIZE_MAX = 32 * MIB };

static int note_node(struct scan *scan, const struct frame *frame, const struct pointer *pointer)
{
    struct media *media = &scan->store->media;
    int status = media_read(media, pointer->block, pointer->offset, scan->buffer, pointer->length);
    if (status < 0 && status != -EBADMSG)
        return status;
    scan->blocks[frame->block].has_weak_node |= status < 0;
    if (status < 0 || checksum(0, scan->buffer, pointer->length) != pointer->crc)
        status = read_record(media, pointer, scan->buffer);
    if (status < 0 && status != -EUCLEAN)
        return status;
    if (status < 0) {
        status = mend_record(media, scan->buffer, pointer, node_is_plausible, NULL);
        if (status <= 0)
            return status;
    }
    /* A MAC is checked when the node is loaded. */
    struct reader reader = reader_of(scan->buffer, pointer->length);
    const struct scanned_node node = {node_get_label(&reader), *pointer, frame->sequence};
    status = !reader.failed && node.label.level == 0 ? list_add(media->host, &scan->leaves, &node) : 0;
    const bool root =
        key_compare(&node.label.low, &KEY_FIRST) == 0 && key_compare(&node.label.high, &KEY_END) == 0;
    return status == 0 && !reader.failed && root ? list_add(media->host, &scan->roots, &node) : status;
}

static int note_nodes(struct scan *scan, const struct frame *frame)
{
    const uint32_t end = frame->start + frame->head_length + frame->node_bytes;
    const uint32_t length = node_prefix_size(frame_has_mac(frame));
    int status = 0;
    for (uint32_t at = end - frame->node_bytes; at + length < end && status == 0;) {
        uint8_t prefix[NODE_PREFIX_SIZE + MAC_SIZE];
        status = read_through_noise(&scan->store->media, frame->block, at, prefix, length);
        if (status < 0 && status != -EBADMSG)
            return status;
        struct reader reader = reader_of(prefix, length);
        const struct pointer pointer = node_get_prefix(&reader, frame, at);
        at = pointer.offset + pointer.length;
        if (at > end || pointer.length == 0)
            return 0;
        status = note_node(scan, frame, &pointer);
    }
    return status;
}

static int note_frame(struct scan *scan, const struct frame *frame)
{
    struct scanned_frame scanned = {
        .sequence = frame->sequence,
        .block = frame->block,
        .start = frame->start,
        .summary_at = frame->start + frame->head_length + frame->node_bytes,
        .summary_bytes = frame->summary_bytes,
        .lag = (uint8_t)frame->lag,
        .has_table = reader_left(&frame->table) > 0,
        .starts_summary = frame->summary_bytes > 0 && frame->summary_offset == 0,
        .follows_changes = reader_left(&frame->touched) > 0,
    };
    if (frame->type == FRAME_COLD) {
        scanned.sequence.counter = frame->as_of;
        return list_add(scan->host, &scan->cold, &scanned);
    }
    scan->newest.counter = max64(scan->newest.counter, frame->sequence.counter);
    const int status = list_add(scan->host, &scan->log, &scanned);
    return status < 0 ? status : note_nodes(scan, frame);
}

/* Like walk_next, but tries to mend a garbled frame before it passes over it. */
static int next_frame(struct scan *scan, struct walk *walk, struct held_frame **held)
{
    const uint32_t expected = walk->offset;
    walk->garbled = false;
    int status = walk_next(walk, held);
    while (status == 0 && !*held && (status = walk_look_past_end(walk)) > 0)
        status = walk_next(walk, held);
    if (status < 0 || !walk->garbled)
        return status;
    status = mend_frame(&scan->store->media, scan->buffer, &walk->header, expected);
    scan->blocks[walk->header.number].has_gaps |= status == 0;
    if (status == 0)
        return 0;
    host_release(walk->media->host, *held);
    *held = NULL;
    walk->offset = expected;
    return status < 0 ? status : walk_next(walk, held);
}

/* Returns whether there is something behind a header that looks erased. */
static int has_lost_its_start(struct media *media, block_number block)
{
    struct walk walk = {.media = media, .header = {.number = block}, .erased_at = 1};
    media->thorough = false; /* Most blocks of a large device are erased. */
    const int status = walk_look_past_end(&walk);
    media->thorough = true;
    return status;
}

static int scan_block(struct scan *scan, block_number block)
{
    struct media *media = &scan->store->media;
    struct walk walk;
    int status = walk_start(&walk, media, block);
    if (status == -EMEDIUMTYPE) {
        status = mend_header(&scan->store->media, scan->buffer, block);
        if (status >= 0)
            status = status ? walk_start(&walk, media, block) : -EMEDIUMTYPE;
    }
    if (status == -ENODATA && !walk.foreign && (status = has_lost_its_start(media, block)) >= 0)
        status = status ? -EMEDIUMTYPE : -ENODATA;
    scan->blocks[block].state = status == -EMEDIUMTYPE ? SCANNED_GARBLED : SCANNED_EMPTY;
    if (status < 0 || media_owner_of(media, block, &walk.header) != OWNER_US)
        return found_no_header(status) ? 0 : status;
    scan->blocks[block] = (struct scanned_block){.state = SCANNED_OURS,
                                                 .sequence = walk.header.sequence,
                                                 .erases = walk.header.erases,
                                                 .marked = scan->blocks[block].marked};
    scan->newest.mount = max32(scan->newest.mount, walk.header.sequence.mount);
    /* The anchors that are left may be older than a feature. */
    media->identity.features.read_only |= walk.header.identity.features.read_only;
    media->identity.features.incompatible |= walk.header.identity.features.incompatible & FEATURE_SNAPSHOTS;
    while (status == 0 && block >= media->layout.ring_blocks) {
        struct held_frame *held;
        status = next_frame(scan, &walk, &held);
        if (!held)
            break;
        status = note_frame(scan, &held->frame);
        host_release(media->host, held);
    }
    return status;
}

/* The block that the log went on to, after the one that starts at `sequence`. */
static block_number next_of_log(const struct scan *scan, struct sequence sequence)
{
    const struct scanned_frame *next = NULL;
    for (size_t i = 0; i < scan->log.count; i++) {
        const struct scanned_frame *frame = &scan->log.items[i];
        if (frame->sequence.mount == sequence.mount && frame->sequence.counter > sequence.counter &&
            (!next || frame->sequence.counter < next->sequence.counter))
            next = frame;
    }
    return next ? next->block : BLOCK_NONE;
}

static int scan_headless_block(struct scan *scan, block_number block)
{
    struct header header;
    if (scan->store->media.overlay->count + HEADER_SIZE > PATCHES_MAX)
        return 0;
    int status = mend_guess_header(&scan->store->media, scan->buffer, block, scan->newest, &header);
    /* Each opening or repair that has failed took a mount number, and may have left no frame. */
    if (status == 0 && scan->anchored.mount > 0 && scan->anchored.mount < scan->newest.mount)
        status = mend_guess_header(&scan->store->media, scan->buffer, block, scan->anchored, &header);
    if (status <= 0)
        return status;
    header.next = next_of_log(scan, header.sequence);
    return mend_put_header(&scan->store->media, &header) ? scan_block(scan, block) : 0;
}

static int compare_frames(const void *left, const void *right)
{
    const struct scanned_frame *a = left, *b = right;
    const int order = sequence_compare(a->sequence, b->sequence);
    return order != 0 ? order : order_of(a->block, b->block);
}

static int compare_nodes(const void *left, const void *right)
{
    const struct scanned_node *a = left, *b = right;
    const int order = sequence_compare(a->sequence, b->sequence);
    return order != 0 ? order : order_of(a->pointer.offset, b->pointer.offset);
}

int frames_find(struct scan *scan, bool by_number)
{
    struct media *media = &scan->store->media;
    scan->block_count = media_block_count(media);
    scan->buffer = host_allocate(scan->host, mend_buffer_size(&media->layout));
    scan->blocks = host_allocate_zeroed(scan->host, scan->block_count, sizeof *scan->blocks);
    int status = scan->buffer && scan->blocks ? 0 : -ENOMEM;
    for (block_number block = 0; block < scan->block_count && status >= 0; block++) {
        status = by_number ? 0 : media_is_bad(media, block);
        scan->blocks[block].marked = status > 0;
        if (status == 0 || (status > 0 && mounted_as(scan->mounted, block, MOUNTED_IN_USE)))
            status = scan_block(scan, block);
    }
    for (block_number block = media->layout.ring_blocks; block < scan->block_count && status >= 0; block++)
        if (scan->blocks[block].state == SCANNED_GARBLED)
            status = scan_headless_block(scan, block);
    list_sort(&scan->log, compare_frames);
    list_sort(&scan->roots, compare_nodes);
    return status < 0 ? status : 0;
}

int frames_read_head(const struct scan *scan, const struct scanned_frame *frame, struct held_frame **held)
{
    for (const struct held_frame *kept = scan->tail; kept; kept = kept->next) {
        if (kept->frame.block == frame->block && kept->frame.start == frame->start) {
            *held = held_frame_create(scan->host, frame->start, 0);
            if (*held)
                (*held)->frame = kept->frame;
            return *held ? 0 : -ENOMEM;
        }
    }
    struct walk walk;
    *held = NULL;
    int status = walk_start(&walk, &scan->store->media, frame->block);
    if (status < 0)
        return found_no_header(status) ? 0 : status;
    walk.offset = frame->start;
    status = walk_next(&walk, held);
    if (*held && (*held)->frame.start != frame->start) {
        host_release(walk.media->host, *held);
        *held = NULL;
    }
    return status;
}

int scan_visit_table(const struct scan *scan, const struct scanned_frame *frame, entry_fn *visit,
                     void *context)
{
    struct held_frame *held;
    int status = frames_read_head(scan, frame, &held);
    if (!held)
        return status < 0 ? status : -ENODATA;
    struct frame_cursor cursor = frame_entries(&held->frame, scan->store->media.layout.page_size);
    struct entry entry;
    while (status == 0 && frame_next_entry(&cursor, &entry))
        status = visit(context, &entry);
    host_release(scan->host, held);
    return status;
}

static bool continues_summary(const struct scanned_frame *frame)
{
    return frame->summary_bytes > 0 && !frame->starts_summary &&
           frame->sequence.counter == frame[-1].sequence.counter + 1;
}

static void patch_summary(const struct scan *scan, const struct scanned_frame *piece, uint32_t at,
                          uint8_t byte)
{
    for (; at >= piece->summary_bytes; piece++)
        at -= piece->summary_bytes;
    (void)mend_patch(&scan->store->media, piece->block, piece->summary_at + at, byte);
}

int frames_read_summary(const struct scan *scan, size_t first, uint8_t **summary, uint32_t *length)
{
    struct media *media = &scan->store->media;
    const struct scanned_frame *log = scan->log.items;
    size_t end = first;
    for (*length = 0; end < scan->log.count && *length < SUMMARY_SIZE_MAX &&
                      (end == first || continues_summary(&log[end]));)
        *length += log[end++].summary_bytes;
    *summary = host_allocate(media->host, *length);
    if (!*summary)
        return -ENOMEM;
    uint32_t at = 0;
    for (size_t i = first; i < end; at += log[i++].summary_bytes) {
        const int status =
            read_through_noise(media, log[i].block, log[i].summary_at, *summary + at, log[i].summary_bytes);
        if (status < 0 && status != -EBADMSG)
            return status;
    }
    if (mend_summary(*summary, *length, &at))
        patch_summary(scan, &log[first], at, (*summary)[at]);
    return 0;
}
