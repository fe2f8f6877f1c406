/* The states that a search has been in, by their hashes, and how much further it went from each. */
#ifndef TESTS_CRASH_VISITED_H
#define TESTS_CRASH_VISITED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeros is an empty set. */
struct visited {
    struct visit *slots;
    size_t size, count;
};

/* Notes that the search goes `reach` steps on from a state. Returns false if it has gone as far before. */
bool visited_add(struct visited *visited, uint64_t hash, unsigned reach);
void visited_free(struct visited *visited);

#endif
