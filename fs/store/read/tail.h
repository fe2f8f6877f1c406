/* The tail of the log, and the rule for where the log ends. A mount and fsck's rebuild both go by it.
 *
 * Each frame says which of the frames before it were durable when it was written. Those count, whatever has
 * become of them. The frames that nothing vouches for are the tail. They count up to the first that is
 * missing or fails a CRC. As they may be torn, and read differently next time, they are read once and kept in
 * RAM. */
#ifndef FS_STORE_READ_TAIL_H
#define FS_STORE_READ_TAIL_H

#include "fs/store/read/walk.h"

/* Follows the frames of one mount. Start it with what the anchor says. */
struct log_end {
    uint64_t durable;  /* The counter of the last frame that is vouched for. */
    uint64_t limit;    /* An anchor has closed the log after this frame; or UINT64_MAX. */
    uint64_t accepted; /* How many frames of the tail count so far. */
};

/* Notes what a frame's lag says of which earlier frames were durable. */
static inline void log_end_note(struct log_end *end, uint64_t counter, uint32_t lag)
{
    end->durable = max64(end->durable, min64(excess(counter, 1 + lag), end->limit));
}

/* Whether the frame with this counter is the next that could extend the tail. Note all frames first. */
static inline bool log_end_expects(const struct log_end *end, uint64_t counter)
{
    return counter == end->durable + end->accepted + 1 && counter <= end->limit;
}

/* Reads the expected frame's payloads, and returns whether it counts. `*held` may be NULL if it has none. */
int log_end_accept(struct log_end *end, struct media *media, struct held_frame **held);

/* The tail's frames, whether a mount has read them or the log has just written them. */
struct tail {
    struct media *media;
    struct held_frame *frames;
    struct held_frame *wide; /* The wide heads' frames that are not durable yet, oldest first. */
};

/* The bytes of a record that is in the tail, or NULL. */
const uint8_t *tail_find(const struct tail *tail, const struct pointer *pointer);

/* Asks for a record that will soon be read, unless it is in RAM. */
void tail_prefetch(const struct tail *tail, const struct pointer *pointer);

/* Reads a record from the tail, or else from flash, and checks its CRC. -EUCLEAN: it is damaged or lost. */
int tail_read(const struct tail *tail, const struct pointer *pointer, void *data);

#endif
