/* Taking requests from the kernel and handing them to their handlers.
 *
 * A poll before each request would cost a sixth of a small write. So requests come in bursts, within which
 * the daemon simply waits in read. A timer ends the burst: its signal makes the descriptor non-blocking, so
 * the restarted read returns, and so does one that had not yet begun. */
#ifndef SRC_CHANNEL_H
#define SRC_CHANNEL_H

#include <time.h>

#include "hal/clock.h"
#include "src/mount.h"
#include "src/pending.h"

#define CHANNEL_BURST (20 * MILLISECOND)

struct channel {
    struct mount *mount;
    int descriptor;         /* Readable when a request waits... */
    struct pending pending; /* ...except for those that were taken early. */
    const void *current;    /* The request whose turn it is, or NULL. */
    struct fuse_buf buffer; /* Receives a request in its turn... */
    struct fuse_buf spare;  /* ...and this one those that come meanwhile. */
    timer_t timer;
};

/* These return 0 or a negative errno value. The channel takes over SIGALRM. */
int channel_open(struct channel *channel, struct mount *mount);
int channel_begin_burst(struct channel *channel);

/* Serves one request, and waits for it no longer than the burst lasts. Returns 1, 0 if there was none, or a
 * negative errno value. */
int channel_serve(struct channel *channel);

/* Waits for less than a second until the kernel has a request, or has gone. Returns whether it does. */
bool channel_await(const struct channel *channel, uint64_t nanoseconds);

/* Adds a request to the pending ones, if the kernel has one ready. */
bool channel_take_early(struct channel *channel);

/* Serves a pending request out of its turn. */
void channel_serve_early(struct channel *channel, size_t index);

void channel_close(struct channel *channel);

#endif
