/* Requests that have been taken from the kernel ahead of their turn, oldest first. */
#ifndef SRC_PENDING_H
#define SRC_PENDING_H

#include <stdbool.h>

#include "src/libfuse.h"

enum { PENDING_MOST = 64 };

/* All zeros is empty. */
struct pending {
    size_t count, bytes;
    struct fuse_buf requests[PENDING_MOST];
};

/* Whether so few are kept, and so little of their data, that it is reasonable to take another. */
bool pending_has_room(const struct pending *pending);

/* Keeps a copy. If memory is short it takes the buffer itself, and libfuse makes another for the next one. */
void pending_add(struct pending *pending, struct fuse_buf *request);

/* The caller frees its `mem`. */
struct fuse_buf pending_remove(struct pending *pending, size_t index);

void pending_clear(struct pending *pending);

#endif
