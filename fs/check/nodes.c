#include "fs/check/nodes.h"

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

static int visit_from(const struct node_visitor *visitor, const struct node *node, enum node_state state)
{
    if (node->packed) {
        struct node *leaf = NULL;
        int status = node_unpack(visitor->cache, node, &leaf);
        if (status == 0)
            status = visit_from(visitor, leaf, state);
        else if (status == -EUCLEAN)
            status = visitor->visit(visitor->context, NULL, &node->stored, NODE_DAMAGED);
        node_free(visitor->cache, leaf);
        return status;
    }
    int status = visitor->visit(visitor->context, node, &node->stored, state);
    for (uint32_t i = 0; node->children && i < node->count && status == 0; i++) {
        const struct node_label label = node_child_label(node, i);
        status = node->children[i] ? visit_from(visitor, node->children[i], NODE_SOUND)
                                   : nodes_visit_stored(visitor, &node->entries[i].pointer, &label);
    }
    return status;
}

int nodes_visit(const struct node_visitor *visitor, const struct node *root)
{
    return visit_from(visitor, root, NODE_SOUND);
}

int nodes_visit_stored(const struct node_visitor *visitor, const struct pointer *pointer,
                       const struct node_label *label)
{
    struct node_cache *cache = visitor->cache;
    struct node *node = NULL;
    enum node_state state = NODE_SOUND;
    int status = node_load(cache, pointer, label, &node);
    if (status == -EUCLEAN && visitor->overlay && pointer->length <= node_size_max(&cache->media->layout)) {
        state = NODE_MENDED;
        status = overlay_mend_record(visitor->overlay, cache->media, pointer, cache->buffer,
                                     node_is_plausible, NULL);
        if (status >= 0)
            status = status ? node_load(cache, pointer, label, &node) : -EUCLEAN;
    }
    if (status < 0)
        return status == -EUCLEAN ? visitor->visit(visitor->context, NULL, pointer, NODE_DAMAGED) : status;
    status = visit_from(visitor, node, state);
    node_free(cache, node);
    return status;
}
