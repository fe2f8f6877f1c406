/* Memory for the library while it runs one input. ASan's malloc records a stack and maps fresh pages for each
 * large buffer. This hands out the next part of one region, and has ASan guard the gaps and all that has been
 * released. Nothing is used twice before a reset, so a use after release is caught too. */
#ifndef TESTS_FUZZ_ARENA_H
#define TESTS_FUZZ_ARENA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A volume may claim a million blocks, whose table takes 16 MiB. */
enum { ARENA_LIVE_MAX = 20 << 20 };

struct arena {
    uint8_t *region;
    size_t used, live_bytes;
    bool bypassed; /* Use malloc, with which ASan tells where a buffer came from. */
};

void arena_init(struct arena *arena);
void arena_destroy(struct arena *arena);

/* Aborts if more than ARENA_LIVE_MAX would be in use. */
void *arena_allocate(struct arena *arena, size_t size);
void arena_release(struct arena *arena, void *memory);

/* Aborts if anything has not been released. */
void arena_reset(struct arena *arena);

#endif
