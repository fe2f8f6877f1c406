#include "fs/store/scan/mend.h"

enum { CRC_SIZE = 4, GUESSES_MAX = 4, NEARBY_FRAMES = 2 * FRAMES_PER_BLOCK_MAX };

bool mend_patch(struct media *media, block_number block, uint32_t offset, uint8_t byte)
{
    struct overlay *overlay = media->overlay;
    if (overlay->count == PATCHES_MAX)
        return false;
    overlay->patches[overlay->count++] = (struct patch){media_address(media, block, offset), byte};
    media_forget(media, block, offset, 1);
    return true;
}

int mend_record(struct media *media, uint8_t *buffer, const struct pointer *pointer, confirm_fn *confirm,
                void *context)
{
    if (!pointer_on_flash(pointer) || (uint64_t)pointer->offset + pointer->length > media->layout.block_size)
        return 0;
    const int status = read_through_noise(media, pointer->block, pointer->offset, buffer, pointer->length);
    if (status < 0 && status != -EBADMSG)
        return status;
    struct change_of_byte change;
    if (!find_changed_byte(checksum(0, buffer, pointer->length) ^ pointer->crc, pointer->length, &change))
        return 0;
    buffer[change.at] ^= change.bits;
    if (!confirm(context, buffer, pointer->length))
        return 0;
    /* The next read may be wrong in another byte. */
    overlay_keep(media->overlay, media_address(media, pointer->block, pointer->offset), buffer,
                 pointer->length);
    media_forget(media, pointer->block, pointer->offset, pointer->length);
    return mend_patch(media, pointer->block, pointer->offset + change.at, buffer[change.at]);
}

/* Fills the buffer, as far as the block goes. Returns the length. */
static int read_raw(struct media *media, uint8_t *buffer, block_number block, uint32_t offset,
                    uint32_t wanted)
{
    const uint32_t length = min32(wanted, media->layout.block_size - offset);
    const int status = media_read(media, block, offset, buffer, length);
    return status < 0 && status != -EBADMSG ? status : (int)length;
}

/* Puts right one byte among `length` from `start` on, or in their CRC at `crc_at`. */
static bool mend_bytes(uint8_t *bytes, uint32_t start, uint32_t length, uint32_t crc_at, uint32_t *at)
{
    const uint32_t syndrome = u32_at(bytes + crc_at) ^ checksum(0, bytes + start, length);
    struct change_of_byte change;
    if (find_changed_crc_byte(syndrome, &change))
        *at = crc_at + change.at;
    else if (find_changed_byte(syndrome, length, &change))
        *at = start + change.at;
    else
        return false;
    bytes[*at] ^= change.bits;
    return true;
}

int mend_header(struct media *media, uint8_t *buffer, block_number block)
{
    const int status = read_raw(media, buffer, block, 0, HEADER_SIZE);
    if (status < 0)
        return status;
    struct header header;
    uint32_t at;
    return mend_bytes(buffer, 0, HEADER_SIZE - CRC_SIZE, HEADER_SIZE - CRC_SIZE, &at) &&
           header_decode(buffer, HEADER_SIZE, &header) == 0 &&
           media_owner_of(media, block, &header) == OWNER_US && mend_patch(media, block, at, buffer[at]);
}

bool mend_summary(uint8_t *summary, uint32_t length, uint32_t *at)
{
    struct change_of_byte change;
    if (length <= SUMMARY_PREFIX_SIZE)
        return false;
    if (u32_at(summary) == length)
        return mend_bytes(summary, SUMMARY_PREFIX_SIZE, length - SUMMARY_PREFIX_SIZE,
                          SUMMARY_PREFIX_SIZE - CRC_SIZE, at);
    if (!find_changed_crc_byte(u32_at(summary) ^ length, &change))
        return false;
    *at = change.at;
    summary[*at] ^= change.bits;
    return true;
}

/* Changes a byte of a head. Returns whether the head is then valid, and if not undoes the change. */
static bool try_change(const struct header *header, uint32_t start, uint8_t *head,
                       struct change_of_byte change)
{
    struct frame frame;
    head[change.at] ^= change.bits;
    if (frame_decode(&frame, header, start, head))
        return true;
    head[change.at] ^= change.bits;
    return false;
}

/* A syndrome cannot locate a changed byte of the length itself. So try each change that alters the length. */
static bool mend_length(const struct header *header, uint32_t start, uint8_t *head,
                        struct change_of_byte *change)
{
    const uint32_t stated = frame_head_length(header, start, head);
    for (uint32_t at = 0; at < FRAME_CRC_AT; at++) {
        const bool in_length = at >= FRAME_LENGTH_AT && at < FRAME_LENGTH_AT + sizeof(uint32_t);
        if (!in_length && (stated > 0 || (at > 0 && at < FRAME_LENGTH_AT)))
            continue; /* Of the other fields, only a wrong type or end can make the length invalid. */
        for (unsigned bits = 1; bits <= UINT8_MAX; bits++) {
            *change = (struct change_of_byte){at, (uint8_t)bits};
            head[at] ^= change->bits;
            const uint32_t length = frame_head_length(header, start, head);
            head[at] ^= change->bits;
            if (length > 0 && length != stated && try_change(header, start, head, *change))
                return true;
        }
    }
    return false;
}

static bool mend_by_syndrome(const struct header *header, uint32_t start, uint8_t *head,
                             struct change_of_byte *change)
{
    const uint32_t length = frame_head_length(header, start, head);
    const uint32_t syndrome = length > 0 ? frame_syndrome(header, start, head) : 0;
    if (find_changed_crc_byte(syndrome, change))
        change->at += FRAME_CRC_AT;
    else if (find_changed_byte(syndrome, length - CRC_SIZE, change))
        change->at += change->at < FRAME_CRC_AT ? 0 : CRC_SIZE;
    else
        return false;
    return try_change(header, start, head, *change);
}

int mend_frame(struct media *media, uint8_t *head, const struct header *header, uint32_t start)
{
    const int status = read_raw(media, head, header->number, start, media->layout.frame_max);
    if (status < 0)
        return status;
    struct change_of_byte change;
    return (mend_by_syndrome(header, start, head, &change) || mend_length(header, start, head, &change)) &&
           mend_patch(media, header->number, start + change.at, head[change.at]);
}

/* Any head passes its CRC under some counter, so only one that is near the newest is believed. */
static bool solve_sequence(struct header *header, uint32_t start, const uint8_t *head, struct sequence newest)
{
    const uint32_t distance = FRAME_SEED_FROM_COUNTER + frame_head_length(header, start, head) - CRC_SIZE;
    for (uint32_t mount = newest.mount > 0 ? newest.mount - 1 : 0; mount <= newest.mount + 1; mount++) {
        struct frame frame;
        header->sequence = (struct sequence){mount, newest.counter};
        header->sequence.counter ^= find_changed_word(frame_syndrome(header, start, head), distance);
        if (header->sequence.counter + NEARBY_FRAMES >= newest.counter &&
            header->sequence.counter <= newest.counter + NEARBY_FRAMES &&
            frame_decode(&frame, header, start, head))
            return true;
    }
    return false;
}

int mend_guess_header(struct media *media, uint8_t *buffer, block_number block, struct sequence newest,
                      struct header *header)
{
    const struct layout *layout = &media->layout;
    const int length = read_raw(media, buffer, block, 0, mend_buffer_size(layout));
    if (length < 0)
        return length;
    *header = (struct header){.layout = *layout,
                              .identity = media->identity,
                              .role = ROLE_LOG,
                              .number = block,
                              .next = BLOCK_NONE,
                              .after = BLOCK_NONE,
                              .length = HEADER_SIZE};
    unsigned tries = 0;
    for (uint32_t start = HEADER_SIZE; start + FRAME_PREFIX_SIZE < (uint32_t)length && tries < GUESSES_MAX;
         start = round_up(start + 1, layout->page_size)) {
        const uint32_t head_length = frame_head_length(header, start, buffer + start);
        if (head_length == 0 || head_length > (uint32_t)length - start)
            continue;
        if (solve_sequence(header, start, buffer + start, newest))
            return 1;
        tries++;
    }
    return 0;
}

bool mend_put_header(struct media *media, const struct header *header)
{
    uint8_t bytes[HEADER_SIZE];
    bool fits = header_encode(header, bytes);
    for (uint32_t at = 0; at < HEADER_SIZE && fits; at++)
        fits = mend_patch(media, header->number, at, bytes[at]);
    return fits;
}
