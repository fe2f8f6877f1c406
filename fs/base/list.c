#include "fs/base/list.h"

int list_append(const struct host *host, void *items, size_t *count, size_t *capacity, const void *item,
                size_t size)
{
    uint8_t *bytes;
    memcpy(&bytes, items, sizeof bytes);
    /* Items refer to each other by 32-bit indexes. */
    bytes = *count < INT32_MAX ? host_grow(host, bytes, capacity, *count + 1, size) : NULL;
    if (!bytes)
        return -ENOMEM;
    memcpy(items, &bytes, sizeof bytes);
    memcpy(bytes + (*count)++ * size, item, size);
    return 0;
}
