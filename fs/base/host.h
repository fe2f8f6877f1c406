/* The library's only way to memory, the clock and the log. */
#ifndef FS_BASE_HOST_H
#define FS_BASE_HOST_H

#include "fs/tephra.h"

/* Both return NULL when memory runs out. */
void *host_allocate(const struct tephra_host *host, size_t size);
void *host_allocate_zeroed(const struct tephra_host *host, size_t count, size_t size);

/* Accepts NULL. */
void host_release(const struct tephra_host *host, void *memory);

/* Returns `array`, moved if need be, with room for `needed` items; or NULL, with the old one intact. */
void *host_grow(const struct tephra_host *host, void *array, size_t *capacity, size_t needed, size_t size);

struct tephra_time host_now(const struct tephra_host *host);

__attribute__((format(printf, 3, 4))) void host_log(const struct tephra_host *host, enum tephra_level level,
                                                    const char *format, ...);

#endif
