#include "tests/support/heap.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *heap_resize(void *memory, size_t size)
{
    void *resized = realloc(memory, size ? size : 1);
    if (!resized) {
        fprintf(stderr, "the test has no memory for %zu bytes\n", size);
        abort();
    }
    return resized;
}

void *heap_zeroed(size_t size)
{
    return memset(heap_resize(NULL, size), 0, size);
}

void *heap_copy(const void *bytes, size_t size)
{
    void *copy = heap_resize(NULL, size);
    return size ? memcpy(copy, bytes, size) : copy;
}
