/* The history of service: time and wear that are counted together, and so saved and lost together. */
#include "fs/store/core.h"

enum { NANOSECONDS_PER_MILLISECOND = 1000000 };

/* The erases that the block table knows of, those of blocks that have gone bad too. */
static struct erases erases_so_far(const struct blocks *blocks)
{
    struct erases erases = {0};
    for (block_number block = 0; block < blocks->count; block++)
        *(block < blocks->ring_blocks ? &erases.ring : &erases.data) += blocks->table[block].erases;
    return erases;
}

static struct erases erases_since(struct erases now, struct erases then)
{
    return (struct erases){excess(now.ring, then.ring), excess(now.data, then.data)};
}

void store_note_time(struct store *store, uint64_t nanoseconds)
{
    if (store->media.stays_image)
        return;
    struct service *service = &store->found.facts.service;
    struct service_mark *mark = &store->service_mark;
    const struct blocks *blocks = &store->blocks;
    const bool goes_on = mark->is_set && service->block_count == blocks->count;
    const struct service_mark now = {goes_on && mark->clock == blocks->clock ? mark->erases
                                                                             : erases_so_far(blocks),
                                     nanoseconds / NANOSECONDS_PER_MILLISECOND, blocks->clock, true};
    if (service->block_count != blocks->count)
        *service = (struct service){
            .block_count = blocks->count, .before = now.erases, .mounts_before = store->found.facts.mounts};
    if (goes_on) {
        const struct erases erases = erases_since(now.erases, mark->erases);
        service->milliseconds += excess(now.milliseconds, mark->milliseconds);
        service->timed.ring += erases.ring;
        service->timed.data += erases.data;
    }
    *mark = now;
}

void store_service(const struct store *store, struct tephra_service *result)
{
    const struct volume_facts *facts = &store->found.facts;
    const struct service *service = &facts->service;
    *result = (struct tephra_service){.size = sizeof *result};
    if (service->block_count != store->blocks.count)
        return;
    const struct erases all = erases_since(erases_so_far(&store->blocks), service->before);
    const struct erases untimed = erases_since(all, service->timed);
    result->milliseconds = service->milliseconds;
    result->ring_erases = service->timed.ring;
    result->data_erases = service->timed.data;
    result->untimed_ring_erases = untimed.ring;
    result->untimed_data_erases = untimed.data;
    result->mounts = excess(facts->mounts, service->mounts_before);
}
