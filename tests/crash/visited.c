#include "tests/crash/visited.h"

#include "tests/support/heap.h"

#include <stdlib.h>

struct visit {
    uint64_t hash;
    unsigned reach;
    bool used;
};

static struct visit *slot_for(const struct visited *visited, uint64_t hash)
{
    size_t index = (size_t)(hash % visited->size);
    while (visited->slots[index].used && visited->slots[index].hash != hash)
        index = (index + 1) % visited->size;
    return &visited->slots[index];
}

static void enlarge(struct visited *visited)
{
    const struct visited old = *visited;
    visited->size = 2 * old.size + 1021;
    visited->slots = heap_zeroed(visited->size * sizeof *visited->slots);
    for (size_t i = 0; i < old.size; i++)
        if (old.slots[i].used)
            *slot_for(visited, old.slots[i].hash) = old.slots[i];
    free(old.slots);
}

bool visited_add(struct visited *visited, uint64_t hash, unsigned reach)
{
    if (2 * visited->count >= visited->size)
        enlarge(visited);
    struct visit *slot = slot_for(visited, hash);
    if (slot->used && slot->reach >= reach)
        return false;
    visited->count += !slot->used;
    *slot = (struct visit){hash, reach, true};
    return true;
}

void visited_free(struct visited *visited)
{
    free(visited->slots);
    *visited = (struct visited){0};
}
