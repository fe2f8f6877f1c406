#include "fs/store/read/tail.h"

struct completion {
    const struct held_frame *held;
    uint32_t page_size;
};

static enum bytes_state judge_payloads(const struct checked_read *read)
{
    const struct completion *completion = read->context;
    const struct held_frame *held = completion->held;
    struct frame_cursor cursor = frame_entries(&held->frame, completion->page_size);
    struct entry entry;
    while (frame_next_entry(&cursor, &entry))
        if (cursor.holds_payload && checksum(0, held->bytes + (entry.pointer.offset - held->origin),
                                             entry.pointer.length) != entry.pointer.crc)
            return BYTES_GARBLED;
    return BYTES_SOUND;
}

/* Replaces a head with its whole frame. -EBADMSG: a payload fails its CRC. */
static int read_payloads(struct media *media, struct held_frame **held)
{
    struct held_frame *head = *held;
    const uint32_t length = frame_data_end(&head->frame, media->layout.page_size) - head->origin;
    struct held_frame *whole = held_frame_create(media->host, head->origin, length);
    if (!whole)
        return -ENOMEM;
    /* The head is not read again: a torn page may read differently each time. */
    memcpy(whole->bytes, head->bytes, head->length);
    whole->next = head->next;
    whole->frame = head->frame;
    whole->frame.table =
        reader_of(whole->bytes + (head->frame.table.at - head->bytes), reader_left(&head->frame.table));
    whole->frame.touched =
        reader_of(whole->bytes + (head->frame.touched.at - head->bytes), reader_left(&head->frame.touched));
    const uint32_t done = head->length;
    host_release(media->host, head);
    *held = whole;

    return read_checked(
        media, &(struct checked_read){whole->frame.block, whole->origin + done, length - done,
                                      whole->bytes + done, judge_payloads,
                                      .context = &(struct completion){whole, media->layout.page_size}});
}

int log_end_accept(struct log_end *end, struct media *media, struct held_frame **held)
{
    const int status = *held && (*held)->frame.type == FRAME_LOG ? read_payloads(media, held) : 0;
    end->accepted += status == 0;
    return status == 0 ? 1 : status == -EBADMSG ? 0 : status;
}

static const uint8_t *find_in(const struct held_frame *frames, const struct pointer *pointer)
{
    for (const struct held_frame *held = frames; held; held = held->next)
        if (held->frame.block == pointer->block && pointer->offset >= held->frame.start &&
            (uint64_t)pointer->offset + pointer->length <= held->origin + held->length)
            return held->bytes + (pointer->offset - held->origin);
    return NULL;
}

const uint8_t *tail_find(const struct tail *tail, const struct pointer *pointer)
{
    const uint8_t *bytes = find_in(tail->frames, pointer);
    return WITH_QUEUE && !bytes ? find_in(tail->wide, pointer) : bytes;
}

void tail_prefetch(const struct tail *tail, const struct pointer *pointer)
{
    if (!tail_find(tail, pointer))
        media_prefetch(tail->media, pointer);
}

int tail_read(const struct tail *tail, const struct pointer *pointer, void *data)
{
    if (pointer->block == BLOCK_LOST) {
        tail->media->damaged = true;
        host_log(tail->media->host, TEPHRA_ERROR, "a record was lost to damage earlier; run fsck.tephrafs");
        return -EUCLEAN;
    }
    const uint8_t *held = tail_find(tail, pointer);
    if (!held)
        return read_record(tail->media, pointer, data);
    memcpy(data, held, pointer->length);
    return 0;
}
