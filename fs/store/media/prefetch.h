/* Reads that are started before their bytes are wanted, so that they run on many lanes at once.
 *
 * They are only a hint. One that fails, or finds no memory, is dropped, and the bytes are read as usual. */
#ifndef FS_STORE_MEDIA_PREFETCH_H
#define FS_STORE_MEDIA_PREFETCH_H

#include "fs/store/media/lanes.h"

struct prefetch {
    struct fetch *fetches; /* Oldest first. */
    uint32_t count;
    size_t bytes;
    uint64_t address; /* The run that is being gathered, if its length is not 0. */
    uint32_t length;
};

/* Asks for bytes within one block. Requests that adjoin become one read, which prefetch_submit starts. */
void prefetch_add(struct prefetch *prefetch, struct lanes *lanes, uint64_t address, uint32_t length);
void prefetch_submit(struct prefetch *prefetch, struct lanes *lanes);

/* Gives bytes that were asked for, and returns the most corrections in their run. -ENOENT: it has none. */
int prefetch_take(struct prefetch *prefetch, struct lanes *lanes, uint64_t address, void *data,
                  uint32_t length);

/* Whether any of these bytes are still being read. */
bool prefetch_is_running(const struct prefetch *prefetch, uint64_t address, uint32_t length);

/* Makes sure that no read which has been started gives any of these bytes. */
void prefetch_forget(struct prefetch *prefetch, uint64_t address, uint32_t length);

/* Frees the oldest reads that have finished, until the rest fit beside the wide heads' frames. */
void prefetch_trim(struct prefetch *prefetch, const struct lanes *lanes);

/* No job may be running. */
void prefetch_destroy(struct prefetch *prefetch, const struct host *host);

#endif
