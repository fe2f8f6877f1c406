#include "tests/fuzz/arena.h"

#include "tests/fuzz/demand.h"
#include "tests/support/heap.h"

#include <sanitizer/asan_interface.h>
#include <string.h>

/* A run that has used up the region goes on with malloc. */
enum { REGION_SIZE = 8 << 20, GAP = 128, ALIGNMENT = 16, FILLED = 4096, FILLER = 0xA5, IN_USE = 0x600DF00D };

/* Lies at the start of the gap before each allocation, where an underrun meets it last. */
struct receipt {
    size_t size;
    uint32_t state;
    bool from_malloc;
};

void arena_init(struct arena *arena)
{
    *arena = (struct arena){.region = heap_resize(NULL, REGION_SIZE)};
    ASAN_POISON_MEMORY_REGION(arena->region, REGION_SIZE);
}

void arena_destroy(struct arena *arena)
{
    ASAN_UNPOISON_MEMORY_REGION(arena->region, REGION_SIZE);
    free(arena->region);
}

/* These two touch receipts, which are guarded. */
__attribute__((no_sanitize("address"))) void *arena_allocate(struct arena *arena, size_t size)
{
    demand(size <= ARENA_LIVE_MAX - arena->live_bytes, "%zu bytes were asked for, with %zu in use", size,
           arena->live_bytes);
    const size_t room = GAP + (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    const bool from_malloc = arena->bypassed || room > REGION_SIZE - arena->used;
    struct receipt *receipt = from_malloc ? heap_resize(NULL, GAP + size) : arena->region + arena->used;
    uint8_t *memory = (uint8_t *)receipt + GAP;
    receipt->size = size;
    receipt->state = IN_USE;
    receipt->from_malloc = from_malloc;
    arena->live_bytes += size;
    if (from_malloc) {
        ASAN_POISON_MEMORY_REGION(receipt, GAP);
    } else {
        ASAN_UNPOISON_MEMORY_REGION(memory, size);
        arena->used += room;
    }
    /* A field that the library forgets to set then fails in the same way in every run. */
    return memset(memory, FILLER, size < FILLED ? size : FILLED);
}

__attribute__((no_sanitize("address"))) void arena_release(struct arena *arena, void *memory)
{
    struct receipt *receipt = (struct receipt *)((uint8_t *)memory - GAP);
    demand(receipt->state == IN_USE, "memory was released that is not in use");
    receipt->state = 0;
    arena->live_bytes -= receipt->size;
    if (receipt->from_malloc)
        free(receipt);
    else
        ASAN_POISON_MEMORY_REGION(memory, (receipt->size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT);
}

void arena_reset(struct arena *arena)
{
    demand(arena->live_bytes == 0, "%zu bytes leaked", arena->live_bytes);
    arena->used = 0;
}
