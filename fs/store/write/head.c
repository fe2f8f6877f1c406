#include "fs/store/write/head.h"

#include "fs/store/media/program.h"

enum { USEFUL_SPACE = 96 };

int head_start(struct head *head, block_number block, enum role role, struct sequence sequence)
{
    head_close(head);
    if (!ensure(head->media->host, blocks_has(head->media->blocks, block, BLOCK_FREE)))
        return -ENOTRECOVERABLE;
    blocks_set(head->media->blocks, block, role == ROLE_LOG ? BLOCK_IN_LOG : BLOCK_COLD);
    const int status = media_erase(head->media, block);
    *head = (struct head){.media = head->media,
                          .header = media_new_header(head->media, block, role, sequence),
                          .open = status == 0};
    return status;
}

void head_close(struct head *head)
{
    head->open = false;
    head->at_risk_count = 0;
}

static uint32_t frame_start(const struct head *head)
{
    return head->offset == 0 ? HEADER_SIZE : head->offset;
}

uint32_t head_space(const struct head *head)
{
    return head->open ? head->media->layout.block_size - frame_start(head) : 0;
}

uint32_t head_frame_room(const struct head *head)
{
    return min32(head_space(head), head->media->layout.frame_max - (frame_start(head) - head->offset));
}

struct frame head_next_frame(const struct head *head, enum frame_type type)
{
    struct frame frame = {
        .type = type,
        .has_mac = layout_is_encrypted(&head->media->layout),
        .sequence = {head->header.sequence.mount, head->header.sequence.counter + head->frames},
        .lag = head->at_risk_count,
        .block = head->header.number,
        .start = frame_start(head),
    };
    memcpy(frame.salt, head->media->salt, LOG_SALT_SIZE);
    return frame;
}

static void note_frame(struct head *head, uint32_t data_end, uint32_t end)
{
    head->offset = end;
    head->frames++;
    head->at_risk[head->at_risk_count++] = data_end;
    uint32_t safe = 0;
    while (safe < head->at_risk_count && head->at_risk[safe] + head->media->layout.pair_bytes <= end)
        safe++;
    head->at_risk_count -= safe;
    memmove(head->at_risk, head->at_risk + safe, head->at_risk_count * sizeof *head->at_risk);
}

int head_advance(struct head *head, struct frame *frame, uint8_t *image, uint32_t data_end, bool settle)
{
    struct media *media = head->media;
    const uint32_t padding = settle ? media->layout.pair_bytes : 0;
    const bool last = data_end + padding + USEFUL_SPACE + frame_mac_fields_size(&media->layout) >
                          media->layout.block_size ||
                      head->frames + 1 == FRAMES_PER_BLOCK_MAX;
    frame->end = last ? media->layout.block_size : data_end + padding;
    if (!ensure(media->host, head->open && data_end > frame->start && data_end <= frame->end) ||
        !ensure(media->host, head->at_risk_count <= PAIR_DISTANCE_MAX) ||
        !ensure(media->host, head->offset > 0 || header_encode(&head->header, image)))
        return -ENOTRECOVERABLE;
    uint8_t *const bytes = image + (frame->start - head->offset);
    const int status = media_keys(media) ? frame_sign(media_keys(media), frame, &head->header, bytes) : 0;
    if (status < 0)
        return status;
    frame_seal(frame, &head->header, bytes);
    note_frame(head, data_end, frame->end);
    if (last)
        head_close(head);
    return 0;
}

int head_write(struct head *head, struct frame *frame, uint8_t *image, uint32_t data_end, bool settle)
{
    struct media *media = head->media;
    const uint32_t offset = head->offset;
    int status = head_advance(head, frame, image, data_end, settle);
    if (status == 0)
        status = media_program(media, frame->block, offset, image, data_end - offset);
    if (status == 0)
        status = media_pad(media, frame->block, data_end, head_padding(head, frame, data_end));
    if (status == 0)
        status = media_barrier(media);
    if (status < 0)
        head_close(head);
    return status;
}
