/* A chip in memory. Each area of each block is a counted buffer, copied before a write while it is shared. */
#include "hal/sim/emulator/state.h"
#include "hal/sim/emulator/store.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct buffer {
    atomic_uint users;
    uint32_t used; /* Later bytes are not initialised. */
    uint8_t bytes[];
};

struct memory_store {
    struct store store;
    size_t buffer_count;
    struct buffer *buffers[];
};

static struct buffer **slot_of(struct store *store, uint32_t block, enum area area)
{
    return &((struct memory_store *)store)->buffers[(size_t)block * AREA_COUNT + area];
}

static void release(struct buffer *buffer)
{
    if (buffer && --buffer->users == 0)
        free(buffer);
}

static int read_area(struct store *store, uint32_t block, enum area area, uint32_t offset, void *bytes,
                     uint32_t length)
{
    const struct buffer *buffer = *slot_of(store, block, area);
    uint32_t stored = 0;
    if (buffer && offset < buffer->used) {
        stored = length < buffer->used - offset ? length : buffer->used - offset;
        memcpy(bytes, buffer->bytes + offset, stored);
    }
    memset((uint8_t *)bytes + stored, 0, length - stored);
    return 0;
}

/* Returns a buffer that no other store shares, or NULL. */
static struct buffer *own_buffer(struct buffer **slot, uint32_t size)
{
    struct buffer *old = *slot;
    if (old && old->users == 1)
        return old;
    struct buffer *copy = malloc(sizeof *copy + size);
    if (!copy)
        return NULL;
    atomic_init(&copy->users, 1);
    copy->used = old ? old->used : 0;
    if (old)
        memcpy(copy->bytes, old->bytes, old->used);
    release(old);
    *slot = copy;
    return copy;
}

static int write_area(struct store *store, uint32_t block, enum area area, uint32_t offset, const void *bytes,
                      uint32_t length)
{
    struct buffer *buffer = own_buffer(slot_of(store, block, area), area_size(&store->spec, area));
    if (!buffer)
        return host_failure_note(&store->failure, "write", -ENOMEM);
    if (offset > buffer->used)
        memset(buffer->bytes + buffer->used, 0, offset - buffer->used);
    memcpy(buffer->bytes + offset, bytes, length);
    if (offset + length > buffer->used)
        buffer->used = offset + length;
    return 0;
}

static int sync_nothing(struct store *store)
{
    (void)store;
    return 0;
}

static void close_memory(struct store *store)
{
    struct memory_store *self = (struct memory_store *)store;
    for (size_t i = 0; i < self->buffer_count; i++)
        release(self->buffers[i]);
    free(store->state);
    free(self);
}

static const struct store_ops memory_ops = {
    .read = read_area, .write = write_area, .sync = sync_nothing, .close = close_memory};

int memory_store_create(const struct chip_spec *spec, struct store **store)
{
    size_t count = (size_t)spec->geometry.block_count * AREA_COUNT;
    struct memory_store *self = calloc(1, sizeof *self + count * sizeof(struct buffer *));
    void *state = calloc(1, state_size(spec));
    if (!self || !state) {
        free(self);
        free(state);
        return -ENOMEM;
    }
    self->store = (struct store){.ops = &memory_ops, .spec = *spec, .state = state};
    self->buffer_count = count;
    *store = &self->store;
    return 0;
}

void memory_store_assign(struct store *store, const struct store *source)
{
    struct memory_store *self = (struct memory_store *)store;
    struct buffer *const *buffers = ((const struct memory_store *)source)->buffers;
    memmove(store->state, source->state, state_size(&store->spec));
    for (size_t i = 0; i < self->buffer_count; i++) {
        if (self->buffers[i] == buffers[i])
            continue;
        if (buffers[i])
            buffers[i]->users++;
        release(self->buffers[i]);
        self->buffers[i] = buffers[i];
    }
}
