/* The log: the one sequence of frames that a mount replays. It takes transactions, nodes and checkpoints.
 *
 * Each block names the next before that one is erased. Frames that are not yet durable stay in RAM, as the
 * tail, and are read from there. Any failed write breaks the log for good, and the volume must be opened
 * again; calls return -ERESTART when that is worth trying. */
#ifndef FS_STORE_WRITE_LOG_H
#define FS_STORE_WRITE_LOG_H

#include "fs/store/read/tail.h"
#include "fs/store/write/batch.h"

struct log {
    struct media *media;
    struct head head;
    struct batch batch;
    struct tail *tail;
    /* The first frame of the tail that is not programmed yet, or NULL. While there is one, the log can only
     * take more like it: see pipeline.h. */
    struct held_frame *waiting;
    struct sequence next; /* Of the frame to come. */
    uint64_t durable;     /* The counter of the last durable frame. */
    bool running;
    bool on_trial;        /* It has restarted, and has no checkpoint yet. */
    uint64_t replay_cost; /* Bytes that a mount would read of the frames since the checkpoint. */

    uint8_t *touched; /* The objects in the last frame, for the next one to list. */
    uint32_t touched_length;
    struct frame index; /* The index frame being filled, if its type is set. */
};

/* `counter` is for the first frame that it will write. */
void log_init(struct log *log, struct tail *tail, uint64_t counter);
void log_destroy(struct log *log);

/* Starts a new log under a new mount number. The open frame carries over, and the tail becomes stale.
 * Unless `block` names one, it takes the least worn. */
int log_restart(struct log *log, uint32_t mount, block_number block);

/* The sequence of the first frame that is not programmed yet. */
static inline struct sequence log_unwritten(const struct log *log)
{
    return WITH_QUEUE && log->waiting ? log->waiting->frame.sequence : log->next;
}

/* Ends the log, so that nothing more is written before a restart. */
void log_stop(struct log *log);

/* Whether the open frame has room for `more`; and the bytes that its block will have left after it. */
bool log_fits(const struct log *log, const struct demand *more);
uint32_t log_space(const struct log *log);

/* Goes on to the next block. The open frame must be empty. */
int log_advance(struct log *log);

/* Writing the open frame takes two calls. Between them, its items give the addresses of their payloads: see
 * batch_seal. With `settle`, every frame so far is then durable. */
int log_seal(struct log *log);
int log_write_sealed(struct log *log, bool settle);

/* In place of log_write_sealed, leaves the frame waiting. The caller programs those in turn, and reports how
 * each has ended. It may also report the failure of something that they depend on. */
int log_defer_sealed(struct log *log);
int log_note_programmed(struct log *log, int status);

/* Makes every frame so far durable. The open frame must be empty. */
int log_settle(struct log *log);

/* These write a checkpoint, while the open frame is empty: append the nodes, note in the anchor where the
 * summary starts, and append the summary, which makes it all durable. */
int log_append_node(struct log *log, const void *node, uint32_t length, struct pointer *pointer);
int log_start_summary(struct log *log, struct anchor *anchor);
int log_append_summary(struct log *log, const uint8_t *summary, uint32_t length);

#endif
