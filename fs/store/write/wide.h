/* The wide heads: one on each lane, for bulk data. They write cold frames, one at a time each.
 *
 * Data always enters the log's open frame first. To spill is to move a frame's worth from there to a wide
 * head, and leave entries that point to it. The index points there at once, and reads find the frame in the
 * tail's `wide` list until it is durable. Its as_of names the frame of the log that must wait until then.
 *
 * After any error the log must stop. The frames of a head that has failed stay in RAM, and the opening copies
 * them to the new log along with the tail. */
#ifndef FS_STORE_WRITE_WIDE_H
#define FS_STORE_WRITE_WIDE_H

#include "fs/store/index/tree.h"
#include "fs/store/media/program.h"
#include "fs/store/write/log.h"

struct wide_head {
    struct head head;
    block_number block; /* The one that has BLOCK_COLD for it, or BLOCK_NONE. */
    struct queued_program program;
    uint32_t held; /* Its frames in RAM. */
    bool failed;
    bool programmed;     /* It awaits the barrier. */
    block_number choice; /* The block that it will take next, or BLOCK_NONE... */
    bool has_spare;      /* ...and whether that was its spare when wide_prepare last looked. */
};

struct wide {
    struct media *media;
    struct tree *tree;
    struct log *log;
    struct batch batch;
    uint32_t width;  /* The most heads that may have a block at once. */
    uint32_t open;   /* Those that have one. */
    uint32_t floor;  /* The free blocks that the cleaner needs, which it sets. */
    uint32_t turn;   /* Where the search for a head starts. */
    uint64_t barren; /* The state of the block table when it last had too few blocks for the lanes. */
    struct wide_head heads[];
};

/* The RAM that lets all of a device's lanes work. */
size_t wide_memory(const struct layout *layout, uint32_t lanes);

/* Gives NULL if the lanes, the blocks or the memory are too few for two heads. -ENOMEM. */
int wide_create(struct tree *tree, struct log *log, struct wide **created);

/* No job may be running. Accepts NULL. */
void wide_destroy(struct wide *wide);

/* The payloads that make a wide frame: about half of the most that a frame takes. */
static inline uint32_t wide_frame_bytes(const struct layout *layout)
{
    return layout->frame_max / 2 - layout->page_size;
}

/* Whether enough blocks are free for so many heads. Each needs one in reserve, to be copied to if it fails.
 */
static inline bool wide_affords(const struct wide *wide, uint32_t heads)
{
    return wide->media->blocks->free >= (uint64_t)wide->floor + heads;
}

/* Erases blocks ahead, so that up to `wanted` heads have one. */
void wide_prepare(struct wide *wide, uint32_t wanted);

/* Spills a frame if some head is ready for it. Returns whether one was. */
int wide_spill(struct wide *wide);

/* Finishes the programs that have ended, and lets go of the frames that are now durable. */
int wide_tend(struct wide *wide);

/* Whether any head has a program to finish; and one that has ended already. */
bool wide_is_busy(const struct wide *wide);
bool wide_has_news(const struct wide *wide);

/* Pads each idle head that has a frame at risk for which the log's frame `counter` must wait. */
int wide_pad(struct wide *wide, uint64_t counter);

/* Waits for all programs and leaves every block, which makes all frames durable but the failed heads'. */
int wide_close(struct wide *wide);

/* Closes, and hands the failed heads' frames to the tail. */
void wide_reset(struct wide *wide);

#endif
