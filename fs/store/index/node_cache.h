/* The nodes of the index that are in RAM.
 *
 * A loaded node's parent is loaded, and a dirty node's parent is dirty. Clean nodes are dropped, the least
 * recently used first, but only by node_cache_trim. So a node stays where it is until the next trim, and a
 * dirty one until the next checkpoint. A dirty leaf may be packed, and node_get_child unpacks it. */
#ifndef FS_STORE_INDEX_NODE_CACHE_H
#define FS_STORE_INDEX_NODE_CACHE_H

#include "fs/store/index/packed_leaf.h"

struct node {
    struct node *parent;
    struct node *newer, *older; /* Among the clean nodes. */
    struct node **children;     /* Beside `entries`, NULL where not loaded. A leaf has no such array. */
    struct node_label label;
    struct pointer stored; /* Its copy on flash, if any. That stays live while the node is dirty. */
    uint32_t count;
    struct packed_leaf *packed; /* If not NULL, the leaf has this in place of `entries`. */
    bool dirty;
    bool has_macs;
    /* Use node_entries: they may be closer than this. `children` follows, and is aligned too, since the
     * fanout is a multiple of 8. */
    _Alignas(struct node *) struct entry entries[];
};

#define node_entries(node) entry_array_of((struct entry *)(node)->entries, (node)->has_macs)
#define node_key(node, index) (&entry_at(node_entries(node), index)->key)
#define node_pointer(node, index) (entry_get(node_entries(node), index).pointer)

struct node_cache {
    struct media *media;
    uint8_t *buffer; /* For one encoded node. */
    struct node *newest, *oldest;
    uint32_t limit, clean, dirty;
    uint32_t packed; /* Among the dirty. */
    size_t packed_bytes;
    bool half_written;    /* A checkpoint has begun, so dirty nodes' `stored` copies may not be durable. */
    bool damaged;         /* Some node could not be read. */
    uint64_t replay_cost; /* Bytes that a mount would read of the dirty nodes. */
    struct page_map replay_pages;
};

int node_cache_init(struct node_cache *cache, struct media *media, size_t size);
void node_cache_destroy(struct node_cache *cache);

/* An empty, dirty node; or NULL. */
struct node *node_create(struct node_cache *cache, const struct node_label *label);

/* Reads a node, which must have this label, or be a root if `label` is NULL. -EUCLEAN: it is damaged. */
int node_load(struct node_cache *cache, const struct pointer *pointer, const struct node_label *label,
              struct node **loaded);

/* The label of an inner node's child. */
struct node_label node_child_label(const struct node *parent, uint32_t index);

/* Gives the child, loading it if need be, and counts it as used. */
int node_get_child(struct node_cache *cache, struct node *parent, uint32_t index, struct node **child);

/* Frees a node and the loaded nodes below it. Accepts NULL. */
void node_free(struct node_cache *cache, struct node *node);

/* Making a node dirty also dirties its ancestors, and making it clean also cleans its descendants. */
void node_make_dirty(struct node_cache *cache, struct node *node);
void node_make_clean(struct node_cache *cache, struct node *node);

void node_cache_trim(struct node_cache *cache);

/* Whether the dirty nodes take more than the cache's size. If so, node_cache_pack packs the dirty leaves. */
bool node_cache_overflows(const struct node_cache *cache);
void node_cache_pack(struct node_cache *cache, struct node *root);

/* Makes an unpacked, dirty copy of a packed leaf. The packed one is left as it is. */
int node_unpack(struct node_cache *cache, const struct node *packed, struct node **leaf);

/* Starts the count of replay_cost afresh. */
void node_cache_note_checkpoint(struct node_cache *cache);

#endif
