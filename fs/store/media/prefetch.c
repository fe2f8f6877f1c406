#include "fs/store/media/prefetch.h"

enum {
    FETCHES_MAX = 512,
    RUN_PAGES_MAX = 32,
    LEAST_SHARE_ONE_IN =
        8, /* Of the memory, whatever the wide heads hold: the cleaner reads as they write. */
};

struct fetch {
    struct fetch *next;
    struct job job;
    uint64_t address;
    uint32_t length;
    bool stale;
    uint8_t bytes[];
};

static void drop(struct prefetch *prefetch, const struct host *host, struct fetch **link)
{
    struct fetch *fetch = *link;
    *link = fetch->next;
    prefetch->count--;
    prefetch->bytes -= fetch->length;
    host_release(host, fetch);
}

static bool has_room(const struct prefetch *prefetch, const struct lanes *lanes, uint32_t length)
{
    const uint64_t limit = max64(excess(lanes->memory, lanes->unwritten), lanes->memory / LEAST_SHARE_ONE_IN);
    return prefetch->count < FETCHES_MAX && prefetch->bytes + length <= limit;
}

static bool make_room(struct prefetch *prefetch, const struct lanes *lanes, uint32_t length)
{
    for (struct fetch **link = &prefetch->fetches; *link && !has_room(prefetch, lanes, length);) {
        if ((*link)->job.running)
            link = &(*link)->next;
        else
            drop(prefetch, lanes->host, link);
    }
    return has_room(prefetch, lanes, length);
}

void prefetch_trim(struct prefetch *prefetch, const struct lanes *lanes)
{
    (void)make_room(prefetch, lanes, 0);
}

void prefetch_submit(struct prefetch *prefetch, struct lanes *lanes)
{
    const uint32_t length = prefetch->length;
    prefetch->length = 0;
    /* Less than a page is left to the page cache. */
    if (length < lanes->flash->geometry.page_size || !make_room(prefetch, lanes, length))
        return;
    struct fetch *fetch = host_allocate(lanes->host, sizeof *fetch + length), **link = &prefetch->fetches;
    if (!fetch)
        return;
    *fetch = (struct fetch){
        .job = {.type = JOB_READ, .address = prefetch->address, .data = fetch->bytes, .length = length},
        .address = prefetch->address,
        .length = length};
    while (*link)
        link = &(*link)->next;
    *link = fetch;
    prefetch->count++;
    prefetch->bytes += length;
    lanes_start(lanes, &fetch->job);
}

void prefetch_add(struct prefetch *prefetch, struct lanes *lanes, uint64_t address, uint32_t length)
{
    if (address != prefetch->address + prefetch->length || address % lanes->block_size == 0 ||
        prefetch->length + length > RUN_PAGES_MAX * lanes->flash->geometry.page_size)
        prefetch_submit(prefetch, lanes);
    if (prefetch->length == 0)
        prefetch->address = address;
    prefetch->length += length;
}

int prefetch_take(struct prefetch *prefetch, struct lanes *lanes, uint64_t address, void *data,
                  uint32_t length)
{
    for (struct fetch **link = &prefetch->fetches; *link; link = &(*link)->next) {
        const struct fetch *fetch = *link;
        if (fetch->stale || address < fetch->address || address + length > fetch->address + fetch->length)
            continue;
        const int result = lanes_wait_alone(lanes, &fetch->job);
        if (result >= 0)
            memcpy(data, fetch->bytes + (address - fetch->address), length);
        if (result < 0 || address + length == fetch->address + fetch->length)
            drop(prefetch, lanes->host, link);
        return result < 0 ? -ENOENT : result;
    }
    return -ENOENT;
}

static bool overlaps(const struct fetch *fetch, uint64_t address, uint32_t length)
{
    return address < fetch->address + fetch->length && fetch->address < address + length;
}

bool prefetch_is_running(const struct prefetch *prefetch, uint64_t address, uint32_t length)
{
    const struct fetch *fetch = prefetch->fetches;
    while (fetch && !(fetch->job.running && overlaps(fetch, address, length)))
        fetch = fetch->next;
    return fetch != NULL;
}

void prefetch_forget(struct prefetch *prefetch, uint64_t address, uint32_t length)
{
    for (struct fetch *fetch = prefetch->fetches; fetch; fetch = fetch->next)
        fetch->stale |= overlaps(fetch, address, length);
}

void prefetch_destroy(struct prefetch *prefetch, const struct host *host)
{
    while (prefetch->fetches)
        drop(prefetch, host, &prefetch->fetches);
}
