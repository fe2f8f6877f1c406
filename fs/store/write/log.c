#include "fs/store/write/log.h"

#include "fs/format/node.h"
#include "fs/store/write/spares.h"

void log_init(struct log *log, struct tail *tail, uint64_t counter)
{
    *log = (struct log){
        .media = tail->media, .head = {.media = tail->media}, .tail = tail, .next = {.counter = counter}};
}

void log_destroy(struct log *log)
{
    batch_destroy(&log->batch);
    host_release(log->media->host, log->touched);
}

void log_stop(struct log *log)
{
    log->running = false;
    head_close(&log->head);
}

/* Takes the result of a write, and lets go of the frames that it made durable. */
static int note_result(struct log *log, int status)
{
    if (status < 0) {
        log_stop(log);
        return status == -EIO ? -ERESTART : status;
    }
    log->durable = log_unwritten(log).counter - 1 -
                   (WITH_QUEUE && log->waiting ? log->waiting->frame.lag : log->head.at_risk_count);
    for (struct held_frame **link = &log->tail->frames; *link;) {
        if ((*link)->stale || (*link)->frame.sequence.counter > log->durable)
            link = &(*link)->next;
        else
            held_frame_drop(log->media->host, link);
    }
    return 0;
}

static int enter_block(struct log *log, block_number block, block_number planned)
{
    struct blocks *blocks = log->media->blocks;
    const int status = head_start(&log->head, block, ROLE_LOG, log->next);
    blocks_set(blocks, block, log->on_trial ? BLOCK_ON_TRIAL : 0);
    struct header *header = &log->head.header;
    const bool plan_holds = planned != BLOCK_NONE && blocks_has(blocks, planned, BLOCK_FREE);
    header->next = plan_holds ? planned : spares_plan_log(log->media, block, BLOCK_NONE);
    header->after = spares_plan_log(log->media, header->next, header->next);
    return note_result(log, status);
}

static uint32_t touched_room(const struct layout *layout)
{
    return layout->frame_max / 16;
}

int log_restart(struct log *log, uint32_t mount, block_number block)
{
    struct host *host = log->media->host;
    if (!log->touched)
        log->touched = host_allocate(host, touched_room(&log->media->layout));
    if (!log->touched || (!log->batch.items && batch_init(&log->batch, host, &log->media->layout) < 0))
        return -ENOMEM;
    for (struct held_frame *held = log->tail->frames; held; held = held->next)
        held->stale = true;
    log->waiting = NULL;
    log->next.mount = mount;
    if (media_keys(log->media))
        host->calls.random(host->calls.context, log->media->salt, LOG_SALT_SIZE);
    log->touched_length = 0;
    log->index = (struct frame){0};

    if (block == BLOCK_NONE || !blocks_has(log->media->blocks, block, BLOCK_FREE))
        block = blocks_pick(log->media->blocks, LEAST_WORN, BLOCK_NONE, BLOCK_NONE);
    if (block == BLOCK_NONE)
        return -ENOSPC;
    log->running = log->on_trial = true;
    return enter_block(log, block, BLOCK_NONE);
}

int log_advance(struct log *log)
{
    const struct header *header = &log->head.header;
    if (WITH_QUEUE && !ensure(log->media->host, !log->waiting))
        return -ENOTRECOVERABLE;
    if (header->next != BLOCK_NONE && blocks_has(log->media->blocks, header->next, BLOCK_FREE))
        return enter_block(log, header->next, header->after);
    /* The header named no next block, or the cleaner took it. So start a new log, which can be anywhere. */
    head_close(&log->head);
    (void)note_result(log, 0);
    return note_result(log, -ERESTART);
}

static uint32_t frame_room(const struct log *log)
{
    return (uint32_t)excess(head_frame_room(&log->head), log->touched_length);
}

bool log_fits(const struct log *log, const struct demand *more)
{
    return batch_fits(&log->batch, more, frame_room(log));
}

uint32_t log_space(const struct log *log)
{
    return (uint32_t)excess(head_space(&log->head), log->touched_length + batch_size(&log->batch));
}

static struct frame next_frame(const struct log *log, enum frame_type type)
{
    struct frame frame = head_next_frame(&log->head, type);
    frame.touched = reader_of(log->touched, log->touched_length);
    return frame;
}

/* Lists the sealed frame's objects, delta-coded. If they do not fit, KEY_END.object stands for them all. */
static void list_touched(struct log *log)
{
    const struct batch *batch = &log->batch;
    struct writer writer = writer_of(log->touched, touched_room(&log->media->layout));
    uint64_t previous = 0;
    for (uint32_t i = 0; i < batch->items_used; i++) {
        const uint64_t object = batch->items[i].entry.key.object;
        if (i == 0 || object != previous)
            put_varint(&writer, object - previous);
        previous = object;
    }
    if (writer.failed) {
        writer = writer_of(log->touched, touched_room(&log->media->layout));
        put_varint(&writer, KEY_END.object);
    }
    log->touched_length = writer_length(&writer);
}

static struct held_frame **end_of_tail(struct log *log)
{
    struct held_frame **link = &log->tail->frames;
    while (*link && (*link)->next)
        link = &(*link)->next;
    return link;
}

int log_seal(struct log *log)
{
    const struct frame frame = next_frame(log, FRAME_LOG);
    struct held_frame *held;
    const int status = batch_seal(&log->batch, &log->head, &frame, &held);
    if (status == 0)
        held_frames_append(&log->tail->frames, held);
    return status;
}

static void count_frame(struct log *log, const struct frame *frame)
{
    log->replay_cost +=
        round_up(frame->start + frame->head_length - log->head.offset, log->media->layout.page_size);
    log->next.counter++;
}

static int write_frame(struct log *log, struct frame *frame, uint8_t *image, uint32_t data_end, bool settle)
{
    if (WITH_QUEUE && !ensure(log->media->host, !log->waiting && !log->tail->wide))
        return -ENOTRECOVERABLE;
    count_frame(log, frame);
    return note_result(log, head_write(&log->head, frame, image, data_end, settle));
}

/* Empties the batch for the next frame, and returns the one that was sealed. */
static struct held_frame *take_sealed(struct log *log)
{
    list_touched(log);
    batch_clear(&log->batch);
    return *end_of_tail(log);
}

int log_write_sealed(struct log *log, bool settle)
{
    struct held_frame *held = take_sealed(log);
    if (!ensure(log->media->host, held))
        return -ENOTRECOVERABLE;
    return write_frame(log, &held->frame, held->bytes, held->origin + held->length, settle);
}

int log_defer_sealed(struct log *log)
{
    struct held_frame *held = take_sealed(log);
    if (!ensure(log->media->host, held))
        return -ENOTRECOVERABLE;
    if (!log->waiting)
        log->waiting = held;
    count_frame(log, &held->frame);
    return note_result(
        log, head_advance(&log->head, &held->frame, held->bytes, held->origin + held->length, false));
}

int log_note_programmed(struct log *log, int status)
{
    if (status == 0)
        log->waiting = log->waiting->next;
    return note_result(log, status);
}

int log_settle(struct log *log)
{
    if (log->head.at_risk_count == 0)
        return 0;
    if (!log_fits(log, &(struct demand){0})) {
        head_close(&log->head);
        return note_result(log, 0);
    }
    const int status = log_seal(log);
    return status < 0 ? status : log_write_sealed(log, true);
}

/* An index frame is built in the empty batch's buffer, so a checkpoint cannot run out of memory half way. */
static uint8_t *index_bytes(const struct log *log, uint32_t offset)
{
    return log->batch.staging + (offset - log->head.offset);
}

static uint32_t index_end(const struct frame *frame)
{
    return frame->start + frame->head_length + frame->node_bytes + frame->summary_bytes;
}

static uint32_t index_room(const struct log *log)
{
    return (uint32_t)excess(log->index.start + head_frame_room(&log->head), index_end(&log->index));
}

static int write_index_frame(struct log *log, bool settle)
{
    struct frame frame = log->index;
    log->index = (struct frame){0};
    struct writer fields =
        writer_of(index_bytes(log, frame.start + FRAME_PREFIX_SIZE), frame.head_length - FRAME_PREFIX_SIZE);
    frame_put_fields(&fields, &frame);
    if (!ensure(log->media->host, !fields.failed))
        return -ENOTRECOVERABLE;
    log->touched_length = 0;
    const uint32_t end = index_end(&frame), data_end = round_up(end, log->media->layout.page_size);
    memset(index_bytes(log, end), 0xFF, data_end - end);
    return write_frame(log, &frame, log->batch.staging, data_end, settle);
}

/* Leaves an index frame open with room for `length` more bytes. */
static int need_index_room(struct log *log, uint32_t length)
{
    if (log->index.type == FRAME_INDEX && index_room(log) >= length)
        return 0;
    int status = log->index.type == FRAME_INDEX ? write_index_frame(log, false) : 0;
    const uint32_t head_length = FRAME_PREFIX_SIZE + varint_size(log->touched_length) + log->touched_length +
                                 FRAME_INDEX_FIELDS_SIZE + frame_mac_fields_size(&log->media->layout);
    if (status == 0 && head_frame_room(&log->head) < head_length + length)
        status = log_advance(log);
    if (status < 0)
        return status;
    log->index = next_frame(log, FRAME_INDEX);
    log->index.head_length = head_length;
    return 0;
}

int log_append_node(struct log *log, const void *node, uint32_t length, struct pointer *pointer)
{
    const struct keys *keys = media_keys(log->media);
    const uint32_t prefix = node_prefix_size(keys != NULL);
    int status = need_index_room(log, prefix + length);
    if (status < 0)
        return status;
    if (!ensure(log->media->host, batch_is_empty(&log->batch) && index_room(log) >= prefix + length))
        return -ENOTRECOVERABLE;
    const uint32_t at = index_end(&log->index);
    *pointer = (struct pointer){.block = log->index.block,
                                .offset = at + prefix,
                                .length = length,
                                .size = length,
                                .crc = checksum(0, node, length)};
    if (keys && (status = node_sign(keys, pointer, node)) < 0)
        return status;
    struct writer writer = writer_of(index_bytes(log, at), prefix + length);
    node_put_prefix(&writer, pointer);
    put_bytes(&writer, node, length);
    log->index.node_bytes += prefix + length;
    return 0;
}

int log_start_summary(struct log *log, struct anchor *anchor)
{
    const int status = need_index_room(log, 1);
    anchor->checkpoint = log->index.sequence;
    anchor->block = log->index.block;
    anchor->offset = log->index.start;
    memcpy(anchor->salt, log->index.salt, LOG_SALT_SIZE);
    return status;
}

int log_append_summary(struct log *log, const uint8_t *summary, uint32_t length)
{
    for (uint32_t done = 0; done < length; done += log->index.summary_bytes) {
        const int status = need_index_room(log, 1);
        if (status < 0)
            return status;
        const uint32_t piece = min32(length - done, index_room(log));
        memcpy(index_bytes(log, index_end(&log->index)), summary + done, piece);
        log->index.summary_offset = done;
        log->index.summary_bytes = piece;
    }
    return write_index_frame(log, true);
}
