#include "fs/store/scan/nodes.h"

bool node_is_plausible(void *context, const uint8_t *bytes, uint32_t length)
{
    (void)context;
    struct reader reader = reader_of(bytes, length);
    const struct node_label label = node_get_label(&reader);
    struct entry_coder coder = {0};
    struct entry entry;
    while (get_entry(&reader, &coder, &entry))
        if (key_compare(&entry.key, &label.low) < 0 || key_compare(&entry.key, &label.high) >= 0)
            return false;
    return !reader.failed;
}

static int visit_damaged(const struct node_visitor *visitor, const struct pointer *stored)
{
    return visitor->visit(visitor->context, &(struct visited_node){.stored = *stored, .damaged = true});
}

static int visit_from(struct store *store, const struct node_visitor *visitor, const struct node *node,
                      bool mended)
{
    if (node->packed) {
        struct node *leaf = NULL;
        int status = node_unpack(&store->tree.cache, node, &leaf);
        if (status == 0)
            status = visit_from(store, visitor, leaf, mended);
        else if (status == -EUCLEAN)
            status = visit_damaged(visitor, &node->stored);
        node_free(&store->tree.cache, leaf);
        return status;
    }
    const struct visited_node visited = {node->label, node->stored, node_entries(node),
                                         node->children ? 0 : node->count, .mended = mended};
    int status = visitor->visit(visitor->context, &visited);
    for (uint32_t i = 0; node->children && i < node->count && status == 0; i++) {
        const struct node_label label = node_child_label(node, i);
        const struct pointer pointer = node_pointer(node, i);
        status = node->children[i] ? visit_from(store, visitor, node->children[i], false)
                                   : scan_visit_nodes(store, visitor, &pointer, &label);
    }
    return status;
}

int nodes_visit_index(struct store *store, const struct node_visitor *visitor)
{
    return visit_from(store, visitor, store->tree.root, false);
}

int scan_visit_nodes(struct store *store, const struct node_visitor *visitor, const struct pointer *pointer,
                     const struct node_label *label)
{
    struct node_cache *cache = &store->tree.cache;
    struct node *node = NULL;
    int status = node_load(cache, pointer, label, &node);
    const bool mends =
        status == -EUCLEAN && visitor->mends && pointer->length <= node_size_max(&store->media.layout);
    if (mends && (status = mend_record(&store->media, cache->buffer, pointer, node_is_plausible, NULL)) >= 0)
        status = status ? node_load(cache, pointer, label, &node) : -EUCLEAN;
    if (status < 0)
        return status == -EUCLEAN ? visit_damaged(visitor, pointer) : status;
    status = visit_from(store, visitor, node, mends);
    node_free(cache, node);
    return status;
}
