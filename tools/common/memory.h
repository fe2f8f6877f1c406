/* Memory for short-lived commands, which can do nothing useful without it: these complain and exit rather
 * than fail. Not for the daemon. */
#ifndef COMMON_MEMORY_H
#define COMMON_MEMORY_H

#include <stddef.h>

/* Passes on what an allocating call returned, unless it is NULL: must_have(strdup(name)). */
__attribute__((returns_nonnull)) void *must_have(void *memory);

/* Returns the array with room for an item at index `count`. Start from NULL and 0, and add one at a time. */
__attribute__((returns_nonnull)) void *array_extend(void *array, size_t count, size_t item_size);

/* A new string, which the caller frees. */
__attribute__((format(printf, 1, 2), returns_nonnull)) char *string_format(const char *format, ...);

#endif
