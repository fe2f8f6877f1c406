/* Keeping the device's queue going between requests.
 *
 * The daemon cannot wait for the kernel and the flash at once. A program's requests follow each other
 * closely, so just after one it waits for the kernel. From then on it waits in the driver, in slices that
 * grow with the silence. Erases need only a look now and then, and an empty queue none. */
#ifndef SRC_POLLING_H
#define SRC_POLLING_H

#include "src/channel.h"

struct polling {
    const struct channel *channel;
    struct clock clock;
    bool is_real_time; /* Otherwise the device's time passes only within calls, and costs none of ours. */
    bool is_moving;    /* Data was on its way at the last look. */
    uint64_t last_request;
};

struct polling polling_begin(const struct channel *channel);

/* Call it after each request. */
void polling_note_request(struct polling *polling, uint64_t now);

/* Call it before waiting for a request. While data is moving, it works the device until a request is there.
 * Returns false if the time `end` came first. */
bool polling_work(struct polling *polling, uint64_t end);

/* Call it before sleeping. Returns the longest that the sleep may last, or TEPHRA_FOREVER. */
uint64_t polling_before_sleep(struct polling *polling);

#endif
