#include "fs/store/index/node_cache.h"

#include "fs/store/media/reread.h"

enum { NODES_MIN = 16, CLEAN_NODES_MIN = 8 };

static size_t node_size(const struct layout *layout, bool inner)
{
    return sizeof(struct node) +
           layout->fanout * (entry_stride(layout_is_encrypted(layout)) + (inner ? sizeof(struct node *) : 0));
}

/* What a leaf takes of the cache's size. Generations come on top, and so does the node's own MAC, so that
 * when checkpoints are written does not depend on whether a build has them. */
static size_t leaf_share(const struct layout *layout)
{
    const size_t keys = layout->fanout + 2; /* The label has two. */
    return node_size(layout, false) - (WITH_SNAPSHOTS ? keys * sizeof(uint32_t) : 0) - MAC_SIZE;
}

static size_t packed_size(const struct node *leaf)
{
    return sizeof *leaf + sizeof *leaf->packed + leaf->packed->length;
}

int node_cache_init(struct node_cache *cache, struct media *media, size_t size)
{
    *cache = (struct node_cache){
        .media = media,
        .buffer = host_allocate(media->host, node_size_max(&media->layout)),
        .limit = (uint32_t)clamp64(size / leaf_share(&media->layout), NODES_MIN, INT32_MAX),
    };
    if (!cache->buffer)
        return -ENOMEM;
    return WITH_WRITING ? page_map_init(&cache->replay_pages, media->host, media->page_map.count) : 0;
}

void node_cache_destroy(struct node_cache *cache)
{
    host_release(cache->media->host, cache->buffer);
    if (WITH_WRITING)
        host_release(cache->media->host, cache->replay_pages.lines);
}

static void enqueue(struct node_cache *cache, struct node *node)
{
    node->newer = NULL;
    node->older = cache->newest;
    *(cache->newest ? &cache->newest->newer : &cache->oldest) = node;
    cache->newest = node;
    cache->clean++;
}

static void dequeue(struct node_cache *cache, const struct node *node)
{
    *(node->newer ? &node->newer->older : &cache->newest) = node->older;
    *(node->older ? &node->older->newer : &cache->oldest) = node->newer;
    cache->clean--;
}

struct node *node_create(struct node_cache *cache, const struct node_label *label)
{
    const struct layout *layout = &cache->media->layout;
    struct node *node = host_allocate(cache->media->host, node_size(layout, label->level > 0));
    if (!node)
        return NULL;
    *node = (struct node){.label = *label,
                          .stored = {.block = BLOCK_NONE},
                          .dirty = true,
                          .has_macs = layout_is_encrypted(layout)};
    if (label->level > 0) {
        node->children = (struct node **)(void *)entry_at(node_entries(node), layout->fanout);
        for (uint32_t i = 0; i < layout->fanout; i++)
            node->children[i] = NULL;
    }
    cache->dirty++;
    return node;
}

static bool label_equal(const struct node_label *a, const struct node_label *b)
{
    return a->level == b->level && key_compare(&a->low, &b->low) == 0 && key_compare(&a->high, &b->high) == 0;
}

static int malformed(struct media *media, const struct pointer *pointer)
{
    media->damaged = true;
    host_log(media->host, TEPHRA_ERROR, "malformed index node in block %u at offset %u; run fsck.tephrafs",
             media_physical(media, pointer->block), pointer->offset);
    return -EUCLEAN;
}

int node_load(struct node_cache *cache, const struct pointer *pointer, const struct node_label *label,
              struct node **loaded)
{
    struct media *media = cache->media;
    if (pointer->length > node_size_max(&media->layout))
        return malformed(media, pointer);
    const int status = read_node(media, pointer, cache->buffer);
    if (status < 0)
        return status;
    struct reader reader = reader_of(cache->buffer, pointer->length);
    const struct node_label found = node_get_label(&reader), whole = {found.level, KEY_FIRST, KEY_END};
    if (reader.failed || !label_equal(&found, label ? label : &whole))
        return malformed(media, pointer);

    struct node *node = node_create(cache, &found);
    if (!node)
        return -ENOMEM;
    const int count = node_get_entries(&reader, &found, node_entries(node), media->layout.fanout);
    if (count < 0) {
        node_free(cache, node);
        return malformed(media, pointer);
    }
    node->count = (uint32_t)count;
    node->stored = *pointer;
    node_make_clean(cache, node);
    *loaded = node;
    return 0;
}

struct node_label node_child_label(const struct node *parent, uint32_t index)
{
    const struct key *high = index + 1 < parent->count ? node_key(parent, index + 1) : &parent->label.high;
    return (struct node_label){parent->label.level - 1, *node_key(parent, index), *high};
}

int node_unpack(struct node_cache *cache, const struct node *packed, struct node **leaf)
{
    struct node *node = node_create(cache, &packed->label);
    const int status = node ? leaf_unpack(cache->media, packed->packed, &packed->label, node_entries(node),
                                          packed->count, cache->buffer)
                            : -ENOMEM;
    if (status < 0) {
        node_free(cache, node);
        return status;
    }
    node->count = packed->count;
    node->parent = packed->parent;
    node->stored = packed->stored;
    *leaf = node;
    return 0;
}

int node_get_child(struct node_cache *cache, struct node *parent, uint32_t index, struct node **child)
{
    struct node *node = parent->children[index];
    if (!node) {
        const struct node_label label = node_child_label(parent, index);
        const struct pointer pointer = node_pointer(parent, index);
        const int status = node_load(cache, &pointer, &label, &node);
        cache->damaged |= status == -EUCLEAN;
        if (status < 0)
            return status;
        node->parent = parent;
        parent->children[index] = node;
    } else if (node->packed) {
        struct node *packed = node;
        const int status = node_unpack(cache, packed, &node);
        if (status < 0)
            return status;
        node_free(cache, packed);
        parent->children[index] = node;
    } else if (!node->dirty) {
        dequeue(cache, node);
        enqueue(cache, node);
    }
    *child = node;
    return 0;
}

void node_free(struct node_cache *cache, struct node *node)
{
    if (!node)
        return;
    for (uint32_t i = 0; node->children && i < node->count; i++)
        node_free(cache, node->children[i]);
    if (node->packed) {
        cache->packed--;
        cache->packed_bytes -= packed_size(node);
        host_release(cache->media->host, node->packed);
    }
    if (node->dirty)
        cache->dirty--;
    else
        dequeue(cache, node);
    host_release(cache->media->host, node);
}

/* The bytes that a mount would read for a node. Nodes share pages, so this simulates that mount's cache. */
static uint32_t cost_of_reading(struct node_cache *cache, const struct pointer *node)
{
    const struct media *media = cache->media;
    if (!media->pages)
        return node->length;
    uint32_t cost = 0, line;
    const uint64_t last = media_page(media, node->block, node->offset + node->length - 1);
    for (uint64_t page = media_page(media, node->block, node->offset); page <= last; page++)
        cost += page_map_take(&cache->replay_pages, page, &line) ? 0 : media->layout.page_size;
    return cost;
}

void node_cache_note_checkpoint(struct node_cache *cache)
{
    cache->half_written = false;
    cache->replay_cost = 0;
    page_map_clear(&cache->replay_pages);
}

void node_make_dirty(struct node_cache *cache, struct node *node)
{
    for (; node && !node->dirty; node = node->parent) {
        dequeue(cache, node);
        node->dirty = true;
        cache->dirty++;
        cache->replay_cost += WITH_WRITING ? cost_of_reading(cache, &node->stored) : 0;
    }
}

void node_make_clean(struct node_cache *cache, struct node *node)
{
    if (!node || !node->dirty)
        return;
    for (uint32_t i = 0; node->children && i < node->count; i++) {
        if (node->children[i] && node->children[i]->packed) {
            node_free(cache, node->children[i]);
            node->children[i] = NULL;
        }
        node_make_clean(cache, node->children[i]);
    }
    node->dirty = false;
    cache->dirty--;
    enqueue(cache, node);
}

void node_cache_trim(struct node_cache *cache)
{
    while (cache->clean > CLEAN_NODES_MIN && cache->clean + cache->dirty > cache->limit) {
        struct node *node = cache->oldest->parent ? cache->oldest : cache->oldest->newer; /* Not the root. */
        struct node **link = node->parent->children;
        while (*link != node)
            link++;
        *link = NULL;
        node_free(cache, node);
    }
}

/* A leaf stays as it is if it points into the open frame, or if it cannot be packed just now. */
static void pack_leaf(struct node_cache *cache, struct node **link)
{
    struct node *leaf = *link;
    struct media *media = cache->media;
    for (uint32_t i = 0; i < leaf->count; i++)
        if (node_pointer(leaf, i).block == BLOCK_HERE)
            return;
    const bool has_room = cache->packed_bytes / leaf_share(&media->layout) + NODES_MIN < cache->limit;
    const struct pointer *base = has_room || cache->half_written ? &NO_POINTER : &leaf->stored;
    struct packed_leaf *packed =
        leaf_pack(media, &leaf->label, node_entries(leaf), leaf->count, base, cache->buffer);
    struct node *stub = packed ? host_allocate(media->host, sizeof *stub) : NULL;
    if (!stub) {
        host_release(media->host, packed);
        return;
    }
    *stub = *leaf;
    stub->packed = packed;
    host_release(media->host, leaf);
    *link = stub;
    cache->packed++;
    cache->packed_bytes += packed_size(stub);
}

static void pack_below(struct node_cache *cache, struct node *node)
{
    for (uint32_t i = 0; node->children && i < node->count; i++) {
        struct node *child = node->children[i];
        if (!child || !child->dirty || child->packed)
            continue;
        if (child->children)
            pack_below(cache, child);
        else
            pack_leaf(cache, &node->children[i]);
    }
}

bool node_cache_overflows(const struct node_cache *cache)
{
    const uint32_t unpacked = cache->dirty - cache->packed;
    return unpacked >= NODES_MIN &&
           unpacked + cache->packed_bytes / leaf_share(&cache->media->layout) > cache->limit;
}

void node_cache_pack(struct node_cache *cache, struct node *root)
{
    if (node_cache_overflows(cache))
        pack_below(cache, root);
}
