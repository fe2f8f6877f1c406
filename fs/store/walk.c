#include "fs/store/walk.h"

#include "fs/base/numbers.h"

#include <errno.h>
#include <string.h>

enum { SEARCH_BYTES = 256 };

struct held_frame *held_frame_create(const struct tephra_host *host, uint32_t origin, uint32_t length)
{
    struct held_frame *held = host_allocate(host, sizeof *held + length);
    if (held)
        *held = (struct held_frame){.origin = origin, .length = length};
    return held;
}

void held_frames_release(const struct tephra_host *host, struct held_frame *list)
{
    while (list) {
        struct held_frame *next = list->next;
        host_release(host, list);
        list = next;
    }
}

int walk_start(struct walk *walk, struct media *media, block_number block)
{
    *walk = (struct walk){.media = media};
    const int status = media_read_header(media, block, &walk->header);
    if (status < 0)
        return status == -EOPNOTSUPP ? -ENODATA : status;
    const struct header *header = &walk->header;
    if (header->number != block || header->layout.block_size != media->layout.block_size ||
        header->layout.page_size != media->layout.page_size ||
        memcmp(header->identity.uuid, media->identity.uuid, sizeof header->identity.uuid) != 0)
        return -ENODATA; /* Left by another volume, so as good as erased. */
    walk->offset = header->length;
    return 0;
}

/* -ENODATA: it looks erased. -EBADMSG: something else is there. */
static int read_frame(const struct walk *walk, struct held_frame **found)
{
    struct media *media = walk->media;
    uint8_t prefix[FRAME_PREFIX_SIZE];
    int status = media_read(media, walk->header.number, walk->offset, prefix, sizeof prefix);
    if (status < 0 && status != -EBADMSG)
        return status;
    const uint32_t length = frame_head_length(&walk->header, walk->offset, prefix);
    if (length == 0)
        return status == 0 && looks_erased(prefix, sizeof prefix) ? -ENODATA : -EBADMSG;

    struct held_frame *held = held_frame_create(media->host, walk->offset, length);
    if (!held)
        return -ENOMEM;
    memcpy(held->bytes, prefix, sizeof prefix);
    status = media_read(media, walk->header.number, walk->offset + FRAME_PREFIX_SIZE,
                        held->bytes + FRAME_PREFIX_SIZE, length - FRAME_PREFIX_SIZE);
    if (status == 0 || status == -EBADMSG)
        status = frame_decode(&held->frame, &walk->header, walk->offset, held->bytes) ? 0 : -EBADMSG;
    if (status < 0)
        host_release(media->host, held);
    else
        *found = held;
    return status;
}

/* Moves on to the next page that starts as a frame does. */
static int skip_to_candidate(struct walk *walk)
{
    const uint32_t page = walk->media->layout.page_size, size = walk->media->layout.block_size;
    uint8_t bytes[SEARCH_BYTES];
    walk->garbled = true;
    walk->offset = round_up(walk->offset + 1, page);
    while (walk->offset < size) {
        const uint32_t length = min32(sizeof bytes, size - walk->offset);
        const int status = media_read(walk->media, walk->header.number, walk->offset, bytes, length);
        if (status < 0 && status != -EBADMSG)
            return status;
        for (uint32_t at = 0; at < length; at += page, walk->offset += page)
            if (frame_type_is_known(bytes[at]))
                return 0;
    }
    return 0;
}

int walk_next(struct walk *walk, struct held_frame **found)
{
    const uint32_t size = walk->media->layout.block_size;
    *found = NULL;
    while (walk->offset < size - FRAME_PREFIX_SIZE) {
        int status = read_frame(walk, found);
        if (status == -EBADMSG) /* Bit errors come and go. */
            status = read_frame(walk, found);
        if (status == 0) {
            walk->offset = (*found)->frame.end;
            return 0;
        }
        if (status == -ENODATA)
            break;
        if (status == -EBADMSG)
            status = skip_to_candidate(walk);
        if (status < 0)
            return status;
    }
    walk->offset = size;
    return 0;
}

static bool payloads_are_whole(const struct held_frame *held, uint32_t page_size)
{
    struct frame_cursor cursor = frame_entries(&held->frame, page_size);
    struct entry entry;
    while (frame_next_entry(&cursor, &entry))
        if (cursor.holds_payload && checksum(0, held->bytes + (entry.pointer.offset - held->origin),
                                             entry.pointer.length) != entry.pointer.crc)
            return false;
    return true;
}

int held_frame_complete(struct media *media, struct held_frame **held)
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

    int status = -EBADMSG;
    for (unsigned attempt = 0; attempt < 2 && status == -EBADMSG; attempt++) {
        status = (attempt == 0 ? media_read : media_read_direct)(
            media, whole->frame.block, whole->origin + done, whole->bytes + done, length - done);
        if (status == 0 || status == -EBADMSG)
            status = payloads_are_whole(whole, media->layout.page_size) ? 0 : -EBADMSG;
    }
    return status;
}
