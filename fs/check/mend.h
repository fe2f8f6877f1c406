/* Mending what a mount reads before it has an index: headers, the heads of frames, and summaries. Each call
 * returns whether it has patched the overlay. */
#ifndef FS_CHECK_MEND_H
#define FS_CHECK_MEND_H

#include "fs/check/overlay.h"
#include "fs/format/frame.h"

struct mender {
    struct overlay *overlay;
    struct media *media;
    uint8_t *buffer; /* Of mender_buffer_size bytes. */
};

/* Enough to reach past a block's first frame, and through the head of the second. */
static inline uint32_t mender_buffer_size(const struct layout *layout)
{
    return 2 * layout->frame_max + layout->pair_bytes;
}

int mend_header(const struct mender *mender, block_number block);
int mend_frame(const struct mender *mender, const struct header *header, uint32_t start);

/* Finds the changed byte of a summary, and puts it right in `summary` alone. */
bool mend_summary(uint8_t *summary, uint32_t length, uint32_t *at);

/* A header that is lost outright still seeds the CRCs of its frames, which so give its sequence. Returns
 * whether that of a block of the log comes out near `newest`. It patches nothing. */
int mend_guess_header(const struct mender *mender, block_number block, struct sequence newest,
                      struct header *header);

/* Makes a block read as if it had this header. */
bool mend_put_header(const struct mender *mender, const struct header *header);

#endif
