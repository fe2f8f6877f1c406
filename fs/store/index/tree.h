/* The index: a copy-on-write B+tree from key to pointer, loaded on demand.
 *
 * A change takes two steps, so that a transaction cannot fail half way: tree_prepare does all that can fail,
 * and alters no key; tree_set cannot fail. Deletes leave nodes thin, and the next checkpoint merges them. */
#ifndef FS_STORE_INDEX_TREE_H
#define FS_STORE_INDEX_TREE_H

#include "fs/store/index/accounts.h"
#include "fs/store/index/node_cache.h"

enum { TREE_INSERTS_MAX = 32 };

struct tree {
    struct node_cache cache;
    struct node *root;
    struct accounts accounts; /* Every change to the tree keeps them in step. */
    uint8_t
        *encoded; /* For the node that is being written, if readers may use the cache's buffer meanwhile. */
};

/* tree_setup makes a tree with no root. tree_start loads the given root, or makes an empty one for NULL. */
int tree_setup(struct tree *tree, struct media *media, size_t cache_size);
int tree_start(struct tree *tree, const struct pointer *root);
void tree_destroy(struct tree *tree);

/* The first entry from `from` up to, but without, `to`. -ENOENT: there is none. */
int tree_seek(struct tree *tree, const struct key *from, const struct key *to, struct entry *entry);

/* Like tree_seek, for the last such entry. */
int tree_seek_last(struct tree *tree, const struct key *from, const struct key *to, struct entry *entry);

/* The key's pointer, or one with BLOCK_NONE. */
int tree_find(struct tree *tree, const struct key *key, struct pointer *pointer);

/* Loads and dirties the key's leaf, with room for `inserts` new keys. Returns whether the key exists. */
int tree_prepare(struct tree *tree, const struct key *key, uint32_t inserts);

/* For more than TREE_INSERTS_MAX new keys. Holding a place for each splits the leaves as far as they all
 * need. Every place must be given up again before anything else looks at the tree; the room stays. */
int tree_hold_place(struct tree *tree, const struct key *key);
void tree_give_up_place(struct tree *tree, const struct key *key);

/* Puts a prepared key, or deletes it if the pointer has BLOCK_NONE. Returns the pointer that it had. */
struct pointer tree_set(struct tree *tree, const struct entry *entry);

/* Packs dirty leaves to bound RAM, where no checkpoint can be written. Keys must be prepared again after. */
static inline void tree_keep_within_cache(struct tree *tree)
{
    node_cache_pack(&tree->cache, tree->root);
}

/* Has the next checkpoint move the node stored at `pointer`, if the index still uses it. */
int tree_move_node(struct tree *tree, const struct node_label *label, const struct pointer *pointer);

/* Like tree_move_node, for every node in a block. It reads all the inner nodes. */
int tree_move_nodes_in(struct tree *tree, block_number block);

/* Writes the dirty nodes, children first. They stay dirty, so it can be done again, until tree_written. */
typedef int tree_write_fn(void *context, const void *node, uint32_t length, struct pointer *pointer);
int tree_write(struct tree *tree, tree_write_fn *write, void *context);
void tree_written(struct tree *tree);

#endif
