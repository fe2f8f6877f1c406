/* The tests' own memory. These calls abort instead of failing, and never return NULL. */
#ifndef TESTS_SUPPORT_HEAP_H
#define TESTS_SUPPORT_HEAP_H

#include <stddef.h>

void *heap_resize(void *memory, size_t size);
void *heap_zeroed(size_t size);
void *heap_copy(const void *bytes, size_t size);

#endif
