#include "src/pending.h"

#include <stdlib.h>
#include <string.h>

#include "fs/base/config.h"
#include "src/protocol.h"
#include "tools/common/control.h"

enum { MOST_BYTES = 3 * 1024 * 1024 };

bool pending_has_room(const struct pending *pending)
{
    return pending->count < PENDING_MOST && pending->bytes < MOST_BYTES;
}

void pending_add(struct pending *pending, struct fuse_buf *request)
{
    struct fuse_buf *kept = &pending->requests[pending->count++];
    pending->bytes += request->size;
    *kept = *request;
    void *copy = malloc(request->size);
    if (!copy) {
        request->mem = NULL;
        return;
    }
    kept->mem = memcpy(copy, request->mem, request->size);
    if (WITH_ENCRYPTION && control_carries_key(protocol_ioctl(copy)))
        explicit_bzero(request->mem, request->size);
}

struct fuse_buf pending_remove(struct pending *pending, size_t index)
{
    const struct fuse_buf request = pending->requests[index];
    pending->count--;
    pending->bytes -= request.size;
    memmove(&pending->requests[index], &pending->requests[index + 1],
            (pending->count - index) * sizeof request);
    return request;
}

void pending_clear(struct pending *pending)
{
    while (pending->count > 0)
        free(pending_remove(pending, pending->count - 1).mem);
}
