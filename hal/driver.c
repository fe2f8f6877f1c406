#include "hal/driver.h"

#include "hal/error.h"
#include "hal/size.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define LOCK_PATIENCE (5 * SECOND)
#define LOCK_RETRY (5 * MILLISECOND)

void describe_text(const struct describer *describer, const char *key, const char *format, ...)
{
    char value[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    describer->text(describer->context, key, value);
}

void describe_number(const struct describer *describer, const char *key, uint64_t value)
{
    describer->number(describer->context, key, value);
}

int selftest_report(const struct selftest *test, const struct clock *clock, uint64_t started,
                    const char *name, int result, const char *detail)
{
    const struct selftest_step step = {
        .name = name, .result = result, .nanoseconds = clock_now(clock) - started, .detail = detail};
    test->report(test->context, &step);
    return result;
}

int driver_window(const struct tephra_geometry *geometry, uint64_t offset, uint64_t size,
                  struct block_range *window, struct tephra_error *error)
{
    uint32_t block_size = geometry->block_size;
    uint64_t whole_size = (uint64_t)block_size * geometry->block_count;
    if (offset % block_size || size % block_size)
        return fail(error, -EINVAL, "offset and size must be multiples of the erase block, %s",
                    size_format(block_size).text);
    if (offset >= whole_size || size > whole_size - offset)
        return fail(error, -EINVAL, "offset and size reach past the end of the device, which has %s",
                    size_format(whole_size).text);
    window->first = (uint32_t)(offset / block_size);
    window->end = (uint32_t)((size ? offset + size : whole_size) / block_size);
    return 0;
}

static int wait_for_lock(int file, int kind, const struct clock *clock, struct tephra_error *error)
{
    uint64_t deadline = clock_now(clock) + LOCK_PATIENCE;
    while (flock(file, kind | LOCK_NB) != 0) {
        int cause = errno;
        if (cause != EWOULDBLOCK && cause != EINTR)
            return fail(error, -cause, "cannot lock it: %s", strerror(cause));
        if (clock_now(clock) >= deadline)
            return fail(error, -EBUSY,
                        "busy: it is mounted, or another program is using it; unmount it or wait");
        clock_sleep(clock, LOCK_RETRY);
    }
    return 0;
}

int driver_lock(struct driver_request *request, const char *path, bool exclusive, struct tephra_error *error)
{
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (file < 0) {
        int cause = errno;
        if (strcmp(path, request->target) == 0)
            return fail(error, -cause, "%s", strerror(cause));
        return fail(error, -cause, "%s: %s", path, strerror(cause));
    }
    int result =
        wait_for_lock(file, exclusive || !request->read_only ? LOCK_EX : LOCK_SH, &request->clock, error);
    if (result < 0) {
        close(file);
        return result;
    }
    request->lock = file;
    return 0;
}
