/* The library's only way to memory, the clock and the log; and its assertions. */
#ifndef FS_BASE_HOST_H
#define FS_BASE_HOST_H

#include "fs/base/numbers.h"
#include "fs/base/status.h"
#include "fs/tephra.h"

struct host {
    struct tephra_host calls;
    bool quiet;   /* Log nothing but bugs. */
    bool broken;  /* An assertion has failed, so nothing more may reach the flash. */
    bool keyless; /* The caller has no key, and will take an encrypted volume locked. */
#if WITH_ENCRYPTION
    struct keys *keys;
#endif
};

/* NULL unless the caller gave a key. A store goes on only if they open its volume: see format/keys.h. */
static inline struct keys *host_keys(const struct host *host)
{
#if WITH_ENCRYPTION
    return host->keys;
#else
    (void)host;
    return NULL;
#endif
}

/* How the message about a failed assertion starts. The tests' host stops the program when it sees this. */
#define HOST_BUG_MESSAGE "internal error at "

/* Asserts an invariant: something that no flash contents and no caller can make false. Yields whether it
 * holds. If not, its file and line are logged and the volume turns read-only; the caller backs out, with
 * -ENOTRECOVERABLE if it has a status to give. */
#define ensure(host, condition) ((condition) || (host_note_bug((host), __FILE__, __LINE__), false))
void host_note_bug(struct host *host, const char *file, int line);

/* Both return NULL when memory runs out. */
void *host_allocate(const struct host *host, size_t size);
void *host_allocate_zeroed(const struct host *host, size_t count, size_t size);

/* Accepts NULL. */
void host_release(const struct host *host, void *memory);

/* Returns `array`, moved if need be, with room for `needed` items. On failure: NULL, and `array` is kept. */
void *host_grow(const struct host *host, void *array, size_t *capacity, size_t needed, size_t size);

struct tephra_time host_now(const struct host *host);

/* Logs a message, given as to printf. */
#define host_log(...) (WITH_MESSAGES ? host_print(__VA_ARGS__) : (void)0)
__attribute__((format(printf, 3, 4))) void host_print(const struct host *host, enum tephra_level level,
                                                      const char *format, ...);

#endif
