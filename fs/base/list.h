/* Arrays that grow. One starts zeroed, and host_release frees its items. */
#ifndef FS_BASE_LIST_H
#define FS_BASE_LIST_H

#include "fs/base/host.h"

#define LIST_OF(type)                                                                                        \
    struct {                                                                                                 \
        type *items;                                                                                         \
        size_t count, capacity;                                                                              \
    }

/* Appends an item. Yields 0 or -ENOMEM. */
#define list_add(host, list, item)                                                                           \
    list_append((host), &(list)->items, &(list)->count, &(list)->capacity, (item), sizeof *(list)->items)

#define list_sort(list, compare)                                                                             \
    ((list)->count > 1 ? qsort((list)->items, (list)->count, sizeof *(list)->items, (compare)) : (void)0)

/* Yields the item of a sorted list that compares equal to `key`, or NULL. */
#define list_find(list, key, compare)                                                                        \
    ((list)->count > 0 ? bsearch((key), (list)->items, (list)->count, sizeof *(list)->items, (compare))      \
                       : NULL)

int list_append(const struct host *host, void *items, size_t *count, size_t *capacity, const void *item,
                size_t size);

/* -1, 0 or 1, for a comparison function. */
static inline int order_of(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

#endif
