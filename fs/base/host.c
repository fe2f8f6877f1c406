#include "fs/base/host.h"

void *host_allocate(const struct host *host, size_t size)
{
    if (size == 0)
        size = 1;
    if (host->calls.allocate)
        return host->calls.allocate(host->calls.context, size);
    return WITH_OS ? malloc(size) : NULL;
}

void *host_allocate_zeroed(const struct host *host, size_t count, size_t size)
{
    if (count > SIZE_MAX / size)
        return NULL;
    void *memory = host_allocate(host, count * size);
    return memory ? memset(memory, 0, count * size) : NULL;
}

void host_release(const struct host *host, void *memory)
{
    if (host->calls.release && memory)
        host->calls.release(host->calls.context, memory);
    else if (WITH_OS)
        free(memory);
}

void *host_grow(const struct host *host, void *array, size_t *capacity, size_t needed, size_t size)
{
    if (array && needed <= *capacity)
        return array;
    const size_t count = needed + needed / 2 + 8;
    void *larger = host_allocate_zeroed(host, count, size);
    if (!larger)
        return NULL;
    if (array)
        memcpy(larger, array, *capacity * size);
    host_release(host, array);
    *capacity = count;
    return larger;
}

struct tephra_time host_now(const struct host *host)
{
    return host->calls.now ? host->calls.now(host->calls.context) : (struct tephra_time){0};
}

void host_print(const struct host *host, enum tephra_level level, const char *format, ...)
{
    if (!WITH_MESSAGES || !host->calls.log || host->quiet)
        return;
    char message[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (char *at = message; *at; at++) /* A stored name may hold anything. */
        if (*at < ' ' || *at > '~')
            *at = '?';
    host->calls.log(host->calls.context, level, message);
}

void host_note_bug(struct host *host, const char *file, int line)
{
    if (!host->broken)
        host_log(&(struct host){.calls = host->calls}, TEPHRA_ERROR,
                 HOST_BUG_MESSAGE "%s:%d; the volume is now read-only", file, line);
    host->broken = true;
}
