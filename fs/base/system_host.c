/* The system's clock, randomness and log. Only the files named system_ call the operating system. */
#include "fs/tephra.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <time.h>

static struct tephra_time system_now(void *context)
{
    (void)context;
    struct timespec now = {0};
    (void)timespec_get(&now, TIME_UTC);
    return (struct tephra_time){now.tv_sec, (uint32_t)now.tv_nsec};
}

static void system_random(void *context, void *bytes, size_t length)
{
    (void)context;
    for (size_t done = 0; done < length;) {
        const ssize_t got = getrandom((char *)bytes + done, length - done, 0);
        if (got >= 0)
            done += (size_t)got;
        else if (errno != EINTR)
            abort(); /* Only a kernel older than 3.17. Guessable volume ids are not an option. */
    }
}

static void system_log(void *context, enum tephra_level level, const char *message)
{
    (void)context;
    (void)level;
    (void)fprintf(stderr, "tephrafs: %s\n", message);
}

struct tephra_host tephra_system_host(void)
{
    return (struct tephra_host){.now = system_now, .random = system_random, .log = system_log};
}
