/* Visiting every node of an index, in the order of the keys, past any that are damaged. It takes memory only
 * for the path from the root. */
#ifndef FS_CHECK_NODES_H
#define FS_CHECK_NODES_H

#include "fs/check/overlay.h"
#include "fs/store/node_cache.h"

enum node_state { NODE_SOUND, NODE_MENDED, NODE_DAMAGED };

struct node_visitor {
    struct node_cache *cache;
    struct overlay *overlay; /* Where to mend nodes, or NULL not to. */
    /* A parent comes before its children, and a damaged node as NULL. It must not use the tree. */
    int (*visit)(void *context, const struct node *node, const struct pointer *stored, enum node_state state);
    void *context;
};

int nodes_visit(const struct node_visitor *visitor, const struct node *root);

/* The same from a node on flash, with a label as node_load takes it. */
int nodes_visit_stored(const struct node_visitor *visitor, const struct pointer *pointer,
                       const struct node_label *label);

/* Whether the bytes are a well-formed node. */
overlay_confirm_fn node_is_plausible;

#endif
