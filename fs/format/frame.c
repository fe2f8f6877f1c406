#include "fs/format/frame.h"

void frame_put_seed(const struct header *header, uint32_t start, uint8_t seed[FRAME_SEED_SIZE])
{
    struct writer writer = writer_of(seed, FRAME_SEED_SIZE);
    put_bytes(&writer, header->identity.uuid, sizeof header->identity.uuid);
    put_u32(&writer, header->number);
    put_u32(&writer, header->sequence.mount);
    put_u64(&writer, header->sequence.counter);
    put_u32(&writer, start);
}

static uint32_t head_crc(const struct header *header, uint32_t start, const uint8_t *head, uint32_t length)
{
    uint8_t seed[FRAME_SEED_SIZE];
    frame_put_seed(header, start, seed);
    const uint32_t crc = checksum(checksum(0, seed, sizeof seed), head, FRAME_CRC_AT);
    return checksum(crc, head + FRAME_PREFIX_SIZE, length - FRAME_PREFIX_SIZE);
}

void frame_put_fields(struct writer *writer, const struct frame *frame)
{
    if (frame_has_mac(frame)) {
        put_bytes(writer, (const uint8_t[TEPHRA_MAC_SIZE]){0}, MAC_SIZE); /* It is made last. */
        put_bytes(writer, frame->salt, LOG_SALT_SIZE);
    }
    if (frame->type == FRAME_COLD) {
        put_varint(writer, frame->as_of);
    } else {
        put_varint(writer, reader_left(&frame->touched));
        put_bytes(writer, frame->touched.at, reader_left(&frame->touched));
    }
    if (frame->type == FRAME_INDEX) {
        put_u32(writer, frame->node_bytes);
        put_u32(writer, frame->summary_bytes);
        put_u32(writer, frame->summary_offset);
    } else {
        put_varint(writer, frame->small_bytes);
    }
}

static void get_fields(struct reader *reader, struct frame *frame)
{
    if (frame_has_mac(frame)) {
        (void)get_part(reader, MAC_SIZE);
        get_bytes(reader, frame->salt, LOG_SALT_SIZE);
    }
    if (frame->type == FRAME_COLD)
        frame->as_of = get_varint(reader);
    frame->touched = get_part(reader, frame->type == FRAME_COLD ? 0 : get_varint(reader));
    if (frame->type == FRAME_INDEX) {
        frame->node_bytes = get_u32(reader);
        frame->summary_bytes = get_u32(reader);
        frame->summary_offset = get_u32(reader);
    } else {
        frame->small_bytes = get_varint32(reader);
    }
    frame->table = get_part(reader, frame->type == FRAME_INDEX ? 0 : reader_left(reader));
}

void frame_put_prefix(const struct frame *frame, const struct header *header, uint8_t *head)
{
    struct writer writer = writer_of(head, FRAME_CRC_AT);
    put_u8(&writer, (uint8_t)frame->type);
    put_u8(&writer, (uint8_t)frame->lag);
    put_u16(&writer, (uint16_t)(frame->sequence.counter - header->sequence.counter));
    put_u32(&writer, frame->head_length);
    put_u32(&writer, frame->end);
}

void frame_seal(const struct frame *frame, const struct header *header, uint8_t *head)
{
    frame_put_prefix(frame, header, head);
    struct writer writer = writer_of(head + FRAME_CRC_AT, FRAME_PREFIX_SIZE - FRAME_CRC_AT);
    put_u32(&writer, head_crc(header, frame->start, head, frame->head_length));
}

/* Decodes the prefix of a head, and returns whether it is plausible. */
static bool get_prefix(struct frame *frame, const struct header *header, uint32_t start, const uint8_t *head)
{
    const struct layout *layout = &header->layout;
    struct reader reader = reader_of(head, FRAME_PREFIX_SIZE);
    const unsigned type = get_u8(&reader);
    *frame = (struct frame){.type = (enum frame_type)type,
                            .has_mac = layout_is_encrypted(layout),
                            .sequence = header->sequence,
                            .block = header->number,
                            .start = start};
    frame->lag = get_u8(&reader);
    frame->sequence.counter += get_u16(&reader);
    frame->head_length = get_u32(&reader);
    frame->end = get_u32(&reader);
    return frame_type_is_known(type) && (type == FRAME_COLD) == (header->role == ROLE_COLD) &&
           frame->end > start && frame->end <= layout->block_size && frame->end % layout->page_size == 0 &&
           frame->head_length > FRAME_PREFIX_SIZE &&
           frame->head_length <= min32(frame->end - start, layout->frame_max);
}

uint32_t frame_head_length(const struct header *header, uint32_t start,
                           const uint8_t prefix[FRAME_PREFIX_SIZE])
{
    struct frame frame;
    return get_prefix(&frame, header, start, prefix) ? frame.head_length : 0;
}

/* Whether the table parses, and all that the head announces lies within the frame. */
static bool contents_fit(const struct frame *frame, const struct layout *layout)
{
    const uint32_t limit = min32(frame->end, frame->start + layout->frame_max);
    const uint64_t packed_end = (uint64_t)frame->start + frame->head_length + frame->small_bytes +
                                frame->node_bytes + frame->summary_bytes;
    if (packed_end > limit)
        return false;
    struct frame_cursor cursor = frame_entries(frame, layout->page_size);
    struct entry entry;
    while (frame_next_entry(&cursor, &entry))
        if (cursor.small_at > packed_end || cursor.aligned_at > limit ||
            !pointer_suits(&entry.pointer, frame_has_mac(frame)))
            return false;
    return !cursor.table.failed;
}

bool frame_decode(struct frame *frame, const struct header *header, uint32_t start, const uint8_t *head)
{
    if (!get_prefix(frame, header, start, head) || frame_syndrome(header, start, head) != 0)
        return false;
    struct reader reader = reader_of(head + FRAME_PREFIX_SIZE, frame->head_length - FRAME_PREFIX_SIZE);
    get_fields(&reader, frame);
    return !reader.failed && contents_fit(frame, &header->layout);
}

uint32_t frame_syndrome(const struct header *header, uint32_t start, const uint8_t *head)
{
    return u32_at(head + FRAME_CRC_AT) ^ head_crc(header, start, head, u32_at(head + FRAME_LENGTH_AT));
}

struct frame_cursor frame_entries(const struct frame *frame, uint32_t page_size)
{
    const uint32_t body = frame->start + frame->head_length;
    return (struct frame_cursor){
        .table = frame->table,
        .block = frame->block,
        .page_size = page_size,
        .small_at = body,
        .aligned_at =
            round_up(body + frame->small_bytes + frame->node_bytes + frame->summary_bytes, page_size),
    };
}

bool frame_next_entry(struct frame_cursor *cursor, struct entry *entry)
{
    if (!get_entry(&cursor->table, &cursor->coder, entry))
        return false;
    struct pointer *pointer = &entry->pointer;
    cursor->holds_payload = pointer->block == BLOCK_HERE;
    if (cursor->holds_payload) {
        uint32_t *at =
            payload_is_aligned(pointer->length, cursor->page_size) ? &cursor->aligned_at : &cursor->small_at;
        pointer->block = cursor->block;
        pointer->offset = *at;
        *at += pointer->length;
    }
    return true;
}

uint32_t frame_data_end(const struct frame *frame, uint32_t page_size)
{
    struct frame_cursor cursor = frame_entries(frame, page_size);
    struct entry entry;
    while (frame_next_entry(&cursor, &entry))
        continue;
    return cursor.aligned_at;
}

int frame_visit_touched(const struct frame *frame, object_fn *visit, void *context)
{
    struct reader touched = frame->touched;
    int status = 0;
    for (uint64_t object = 0; reader_left(&touched) > 0 && status == 0;) {
        object += get_varint(&touched);
        status = touched.failed || object == KEY_END.object ? 1 : visit(context, object);
    }
    return status;
}
