/* Visiting every node of an index, in the order of the keys, past any that are damaged. It takes memory only
 * for the path from the root. scan_visit_nodes does the same from a node on flash. */
#ifndef FS_STORE_SCAN_NODES_H
#define FS_STORE_SCAN_NODES_H

#include "fs/store/core.h"
#include "fs/store/scan.h"
#include "fs/store/scan/mend.h"

int nodes_visit_index(struct store *store, const struct node_visitor *visitor);

/* Whether the bytes are a well-formed node. */
confirm_fn node_is_plausible;

#endif
