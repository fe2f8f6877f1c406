#include "tests/fuzz/patches.h"

#include "tests/support/heap.h"

#include <stdlib.h>

enum { INPUT_HEAD = 2, PATCH_HEAD = 4, LENGTH_BITS = 7, ADDS = 8, LONG_RUN = 12 };

struct input input_parse(const uint8_t *bytes, size_t size)
{
    if (size < INPUT_HEAD)
        return (struct input){0};
    return (struct input){bytes[0], bytes[1], bytes + INPUT_HEAD, size - INPUT_HEAD};
}

struct original original_make(uint8_t *bytes, size_t size)
{
    struct original original = {.size = size, .places = heap_resize(NULL, size * sizeof(uint32_t))};
    original.bytes = bytes;
    size_t run = 0;
    for (size_t at = 0; at < size; at++) {
        run = at > 0 && bytes[at] == bytes[at - 1] ? run + 1 : 0;
        if (run < LONG_RUN)
            original.places[original.place_count++] = (uint32_t)at;
    }
    return original;
}

void original_free(struct original *original)
{
    free(original->bytes);
    free(original->places);
}

uint8_t *original_patch(const struct original *original, const struct input *input)
{
    uint8_t *bytes = heap_copy(original->bytes, original->size);
    for (size_t next = 0; next + PATCH_HEAD < input->size;) {
        const uint8_t *head = input->patches + next;
        size_t place = (size_t)head[0] | (size_t)head[1] << 8 | (size_t)head[2] << 16;
        size_t at = original->places[place % original->place_count];
        size_t end = next + PATCH_HEAD + 1 + (head[3] & LENGTH_BITS);
        for (next += PATCH_HEAD; next < end; next++, at++)
            if (next < input->size && at < original->size)
                bytes[at] = (uint8_t)(input->patches[next] + (head[3] & ADDS ? bytes[at] : 0));
    }
    return bytes;
}
