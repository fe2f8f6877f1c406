/* Finds the frames of one block, in order, passing over whatever is torn, damaged or forged between them. */
#ifndef FS_STORE_READ_WALK_H
#define FS_STORE_READ_WALK_H

#include "fs/format/frame.h"
#include "fs/store/media/reread.h"

/* A frame with some of its bytes in RAM: the head, or all of them. Free it with host_release. */
struct held_frame {
    struct held_frame *next;
    struct frame frame;
    uint32_t origin, length; /* Which part of the block `bytes` is. */
    bool stale;              /* It belongs to a log that has ended. */
    uint8_t bytes[];
};

struct held_frame *held_frame_create(const struct host *host, uint32_t origin, uint32_t length);
void held_frames_append(struct held_frame **list, struct held_frame *frames);
/* Takes the first frame off a list, and frees it. */
void held_frame_drop(const struct host *host, struct held_frame **list);
void held_frames_release(const struct host *host, struct held_frame *list);

struct walk {
    struct media *media;
    struct header header;
    uint32_t offset;
    uint32_t erased_at; /* Where it has ended because the bytes look erased, or 0. */
    bool foreign;       /* The block is another volume's. */
    bool garbled;       /* It has passed over something. */
    bool forged;        /* That was a frame with the right CRC and the wrong MAC. */
};

/* Starts at a block's first frame. -ENODATA: it looks erased, or is another volume's.
 * -EMEDIUMTYPE: its header is torn or damaged. */
int walk_start(struct walk *walk, struct media *media, block_number block);

/* Gives the next frame's head, or NULL at the end of the block. */
int walk_next(struct walk *walk, struct held_frame **found);

/* Call it when a walk has ended. The erased bytes there may be damage, with frames beyond them. Returns
 * whether anything is written beyond, and if so the walk resumes there. */
int walk_look_past_end(struct walk *walk);

#endif
