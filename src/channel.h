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

#define CHANNEL_BURST (20 * MILLISECOND)

/* The kernel lets up to 8 requests overtake a forget. One more than that proves that none is waiting. */
enum { CHANNEL_QUEUE_SIZE = 9 };

struct channel {
    struct mount *mount;
    int descriptor; /* Readable when a request waits... */
    size_t queued;  /* ...except for those that were received early. */
    struct fuse_buf queue[CHANNEL_QUEUE_SIZE];
    timer_t timer;
};

/* These return 0 or a negative errno value. The channel takes over SIGALRM. */
int channel_open(struct channel *channel, struct mount *mount);
int channel_begin_burst(struct channel *channel);

/* Serves one request, and waits for it no longer than the burst lasts. Returns 1, 0 if there was none, or a
 * negative errno value. */
int channel_serve(struct channel *channel);

void channel_close(struct channel *channel);

#endif
