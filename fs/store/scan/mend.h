/* Mending one changed byte in a header, the head of a frame, a summary or a record. The mend goes into the
 * media's overlay, and each call returns whether it has made one. */
#ifndef FS_STORE_SCAN_MEND_H
#define FS_STORE_SCAN_MEND_H

#include "fs/format/frame.h"
#include "fs/store/audit.h"
#include "fs/store/media/reread.h"

/* The size of `buffer` below: enough for a block's first frame and the head of its second. */
static inline uint32_t mend_buffer_size(const struct layout *layout)
{
    return 2 * layout->frame_max + layout->pair_bytes;
}

/* Makes one byte read as `byte`. */
bool mend_patch(struct media *media, block_number block, uint32_t offset, uint8_t byte);

/* For a record that has failed its CRC. `buffer` need only have room for the record. */
int mend_record(struct media *media, uint8_t *buffer, const struct pointer *pointer, confirm_fn *confirm,
                void *context);

int mend_header(struct media *media, uint8_t *buffer, block_number block);
int mend_frame(struct media *media, uint8_t *head, const struct header *header, uint32_t start);

/* Finds the changed byte of a summary, and puts it right in `summary` alone. */
bool mend_summary(uint8_t *summary, uint32_t length, uint32_t *at);

/* Guesses a log block's lost header. The header seeds its frames' CRCs, so its sequence can be solved from
 * them. Returns whether the solution is near `newest`. It patches nothing. */
int mend_guess_header(struct media *media, uint8_t *buffer, block_number block, struct sequence newest,
                      struct header *header);

/* Makes a block read as if it had this header. */
bool mend_put_header(struct media *media, const struct header *header);

#endif
