/* A write head: appends frames to a block that it erased itself, and knows which of them are durable.
 *
 * A frame is durable when it is programmed, behind a barrier, and out of reach of a cut in any later program.
 * On MLC that takes pair_distance more pages, or never programming the block again. */
#ifndef FS_STORE_WRITE_HEAD_H
#define FS_STORE_WRITE_HEAD_H

#include "fs/format/frame.h"
#include "fs/store/media/media.h"

struct head {
    struct media *media;
    struct header header;
    bool open;
    uint32_t offset; /* Programmed so far. */
    uint32_t frames;
    uint32_t at_risk[PAIR_DISTANCE_MAX + 1]; /* Where each frame that is not durable ends, oldest first. */
    uint32_t at_risk_count;
};

/* Leaves the present block and erases another. The header goes out with the first frame. */
int head_start(struct head *head, block_number block, enum role role, struct sequence sequence);

/* Leaves the block, which makes all its frames durable. */
void head_close(struct head *head);

/* The bytes left in the block, and how many of those one frame may take. */
uint32_t head_space(const struct head *head);
uint32_t head_frame_room(const struct head *head);

/* The frame that would be written next. Its image starts at head->offset, with room for the block's header
 * if that is 0. */
struct frame head_next_frame(const struct head *head, enum frame_type type);

/* Finishes the image of a frame whose bytes end at `data_end`, and moves the head past it, as if it were
 * programmed. With `settle` it leaves room for the padding that makes it durable. */
int head_advance(struct head *head, struct frame *frame, uint8_t *image, uint32_t data_end, bool settle);

/* The padding to program after the bytes of a frame that has been through head_advance. */
static inline uint32_t head_padding(const struct head *head, const struct frame *frame, uint32_t data_end)
{
    return frame->end == head->media->layout.block_size ? 0 : frame->end - data_end;
}

/* Advances, and programs the frame. After a failure the head is closed, and no frame that was at risk can be
 * trusted. */
int head_write(struct head *head, struct frame *frame, uint8_t *image, uint32_t data_end, bool settle);

#endif
