#include "tests/support/test_host.h"

#include "fs/base/host.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NANOSECONDS = 1000000000, POISON = 0xA5 };

/* Precedes each allocation. */
union receipt {
    size_t size;
    max_align_t alignment;
};

static struct tephra_time read_clock(void *context)
{
    const struct test_host *host = context;
    return host->now;
}

static void fill_random(void *context, void *bytes, size_t length)
{
    struct test_host *host = context;
    for (size_t i = 0; i < length; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)dice_roll(host->has_entropy ? &host->entropy : &host->dice);
}

void test_host_give_entropy(struct test_host *host, uint64_t seed)
{
    host->has_entropy = true;
    host->entropy.state = dice_roll(&(struct dice){~seed});
}

void test_host_hear(struct test_host *host, const char *text)
{
    if (!host->forgery.text[0] && strcasestr(text, "authentication"))
        snprintf(host->forgery.text, sizeof host->forgery.text, "%s", text);
}

static void capture(void *context, enum tephra_level level, const char *message)
{
    struct test_host *host = context;
    host->messages[level]++;
    test_host_hear(host, message);
    const bool bug = strstr(message, HOST_BUG_MESSAGE) == message;
    if (host->echo || (bug && !host->expects_bugs))
        fprintf(stderr, "      log: %s\n", message);
    if (bug && !host->expects_bugs)
        abort();

    size_t used = strlen(host->log);
    if (used + strlen(message) + 2 > sizeof host->log)
        used = 0;
    snprintf(host->log + used, sizeof host->log - used, "%s\n", message);
}

bool test_host_has_memory(struct test_host *host)
{
    host->allocations++;
    if (host->stays_out_of_memory && host->failing_allocation)
        return host->allocations < host->failing_allocation;
    return host->allocations != host->failing_allocation;
}

static void *allocate(void *context, size_t size)
{
    struct test_host *host = context;
    if (!test_host_has_memory(host) || size > SIZE_MAX - sizeof(union receipt))
        return NULL;
    union receipt *receipt = malloc(sizeof *receipt + size);
    if (!receipt)
        return NULL;

    receipt->size = size;
    host->live_bytes += size;
    if (host->live_bytes > host->peak_bytes)
        host->peak_bytes = host->live_bytes;
    /* A field that the library forgets to set then fails in the same way in every run. */
    memset(receipt + 1, POISON, size < BUFSIZ ? size : BUFSIZ);
    return receipt + 1;
}

static void release(void *context, void *memory)
{
    struct test_host *host = context;
    if (!memory)
        return;
    union receipt *receipt = (union receipt *)memory - 1;
    host->live_bytes -= receipt->size;
    free(receipt);
}

void test_host_init(struct test_host *host, uint64_t seed)
{
    *host = (struct test_host){
        .calls = {.context = host,
                  .now = read_clock,
                  .random = fill_random,
                  .log = capture,
                  .allocate = allocate,
                  .release = release},
        .now = {.seconds = 1700000000},
        .dice = {seed},
    };
}

struct tephra_time test_host_tick(struct test_host *host)
{
    uint32_t nanoseconds = host->now.nanoseconds + 370000001;
    host->now.seconds += nanoseconds / NANOSECONDS;
    host->now.nanoseconds = nanoseconds % NANOSECONDS;
    return host->now;
}
