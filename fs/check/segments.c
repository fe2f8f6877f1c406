#include "fs/check/segments.h"

/* The keys from one end of a leaf to the next end of any. */
struct strip {
    struct key low;
    const struct scanned_node *leaf;
    size_t skip; /* Once it has a leaf: every strip from here up to that index has one too. */
};

static int compare_strips(const void *left, const void *right)
{
    return key_compare(&((const struct strip *)left)->low, &((const struct strip *)right)->low);
}

static int newest_first(const void *left, const void *right)
{
    const struct scanned_node *a = left, *b = right;
    const int order = sequence_compare(b->sequence, a->sequence);
    return order != 0 ? order : order_of(b->pointer.offset, a->pointer.offset);
}

/* Cuts the keys into strips at the ends of every leaf. Returns how many; the last only marks the end. */
static size_t cut_strips(struct strip *strips, const struct scan *scan)
{
    size_t count = 0, kept = 1;
    strips[count++].low = KEY_FIRST;
    strips[count++].low = KEY_END;
    for (size_t i = 0; i < scan->leaves.count; i++) {
        strips[count++].low = scan->leaves.items[i].label.low;
        strips[count++].low = scan->leaves.items[i].label.high;
    }
    qsort(strips, count, sizeof *strips, compare_strips);
    for (size_t i = 1; i < count; i++)
        if (compare_strips(&strips[i], &strips[kept - 1]) != 0)
            strips[kept++] = strips[i];
    return kept;
}

static size_t next_without_leaf(struct strip *strips, size_t at)
{
    while (strips[at].leaf) {
        const size_t next = strips[at].skip;
        if (strips[next].leaf)
            strips[at].skip = strips[next].skip;
        at = next;
    }
    return at;
}

static void give_free_strips(struct strip *strips, size_t count, const struct scanned_node *leaf)
{
    const struct strip *first =
        bsearch(&(struct strip){.low = leaf->label.low}, strips, count, sizeof *strips, compare_strips);
    for (size_t at = next_without_leaf(strips, (size_t)(first - strips));
         key_compare(&strips[at].low, &leaf->label.high) < 0; at = next_without_leaf(strips, at)) {
        strips[at].leaf = leaf;
        strips[at].skip = at + 1;
    }
}

int segments_make(segment_list *segments, struct scan *scan)
{
    const struct host *host = scan->host;
    struct strip *strips = host_allocate_zeroed(host, 2 * scan->leaves.count + 2, sizeof *strips);
    if (!strips)
        return -ENOMEM;
    const size_t count = cut_strips(strips, scan);
    list_sort(&scan->leaves, newest_first);
    for (size_t i = 0; i < scan->leaves.count; i++)
        if (pointer_on_flash(&scan->leaves.items[i].pointer))
            give_free_strips(strips, count, &scan->leaves.items[i]);

    int status = 0;
    for (size_t first = 0, end = 0; first < count - 1 && status == 0; first = end) {
        const struct scanned_node *leaf = strips[first].leaf;
        while (end < count - 1 && strips[end].leaf == leaf)
            end++;
        struct segment segment = {.low = strips[first].low, .high = strips[end].low, .leaf = leaf};
        segment.changed = !leaf || key_compare(&segment.low, &leaf->label.low) != 0 ||
                          key_compare(&segment.high, &leaf->label.high) != 0;
        status = list_add(host, segments, &segment);
    }
    host_release(host, strips);
    return status;
}

static int compare_with_segment(const void *key, const void *element)
{
    const struct segment *segment = element;
    return key_compare(key, &segment->low) < 0 ? -1 : key_compare(key, &segment->high) >= 0;
}

struct segment *segments_find(const segment_list *segments, const struct key *key)
{
    return list_find(segments, key, compare_with_segment);
}
