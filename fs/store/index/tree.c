#include "fs/store/index/tree.h"

int tree_setup(struct tree *tree, struct media *media, size_t cache_size)
{
    *tree = (struct tree){.accounts = {.layout = &media->layout, .blocks = media->blocks}};
    return node_cache_init(&tree->cache, media, cache_size);
}

int tree_start(struct tree *tree, const struct pointer *root)
{
    if (root)
        return node_load(&tree->cache, root, NULL, &tree->root);
    tree->root = node_create(&tree->cache, &(struct node_label){0, KEY_FIRST, KEY_END});
    return tree->root ? 0 : -ENOMEM;
}

void tree_destroy(struct tree *tree)
{
    if (!tree->cache.media)
        return;
    node_free(&tree->cache, tree->root);
    if (WITH_QUEUE)
        host_release(tree->cache.media->host, tree->encoded);
    node_cache_destroy(&tree->cache);
}

static uint32_t fanout(const struct tree *tree)
{
    return tree->cache.media->layout.fanout;
}

/* How many of the node's keys are below `key`. */
static uint32_t position(const struct node *node, const struct key *key)
{
    uint32_t low = 0, high = node->count;
    while (low < high) {
        const uint32_t middle = (low + high) / 2;
        if (key_compare(node_key(node, middle), key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_at(const struct node *node, uint32_t index, const struct key *key)
{
    return index < node->count && key_compare(node_key(node, index), key) == 0;
}

static uint32_t child_for(const struct node *node, const struct key *key)
{
    const uint32_t index = position(node, key);
    return is_at(node, index, key) ? index : index - 1;
}

/* The node at `level`, or the root if that is lower, whose range holds the key. */
static int descend(struct tree *tree, const struct key *key, unsigned level, struct node **found)
{
    node_cache_trim(&tree->cache);
    int status = 0;
    for (*found = tree->root; status == 0 && (*found)->label.level > level;)
        status = node_get_child(&tree->cache, *found, child_for(*found, key), found);
    return status;
}

int tree_seek(struct tree *tree, const struct key *from, const struct key *to, struct entry *entry)
{
    for (struct key key = *from; key_compare(&key, to) < 0;) {
        struct node *leaf;
        const int status = descend(tree, &key, 0, &leaf);
        if (status < 0)
            return status;
        const uint32_t index = position(leaf, &key);
        if (index < leaf->count) {
            *entry = entry_get(node_entries(leaf), index);
            return key_compare(&entry->key, to) < 0 ? 0 : -ENOENT;
        }
        key = leaf->label.high;
    }
    return -ENOENT;
}

int tree_seek_last(struct tree *tree, const struct key *from, const struct key *to, struct entry *entry)
{
    for (struct key end = *to; key_compare(from, &end) < 0;) {
        node_cache_trim(&tree->cache);
        struct node *node = tree->root;
        while (node->label.level > 0) {
            const int status = node_get_child(&tree->cache, node, position(node, &end) - 1, &node);
            if (status < 0)
                return status;
        }
        const uint32_t below = position(node, &end);
        if (below > 0) {
            *entry = entry_get(node_entries(node), below - 1);
            return key_compare(&entry->key, from) >= 0 ? 0 : -ENOENT;
        }
        end = node->label.low;
    }
    return -ENOENT;
}

int tree_find(struct tree *tree, const struct key *key, struct pointer *pointer)
{
    struct node *leaf;
    const int status = descend(tree, key, 0, &leaf);
    if (status < 0)
        return status;
    const uint32_t index = position(leaf, key);
    *pointer = is_at(leaf, index, key) ? node_pointer(leaf, index) : NO_POINTER;
    return 0;
}

/* Moves the entries from `from` on, with their children, to start at `to` instead. */
static void shift(struct node *node, uint32_t from, uint32_t to)
{
    const uint32_t count = node->count - from;
    const struct entry_array entries = node_entries(node);
    memmove(entry_at(entries, to), entry_at(entries, from),
            count * entry_stride(entry_array_has_macs(entries)));
    if (node->children)
        memmove(node->children + to, node->children + from, count * sizeof(struct node *));
    node->count = to + count;
}

/* Moves the entries from `first` on, with their children, to the end of another node. */
static void hand_over(struct node *giver, uint32_t first, struct node *taker)
{
    for (uint32_t i = first; i < giver->count; i++, taker->count++) {
        const struct entry entry = entry_get(node_entries(giver), i);
        entry_set(node_entries(taker), taker->count, &entry);
        if (!taker->children)
            continue;
        taker->children[taker->count] = giver->children[i];
        if (giver->children[i])
            giver->children[i]->parent = taker;
    }
    giver->count = first;
}

static void insert_child(struct node *parent, uint32_t index, struct node *child)
{
    shift(parent, index, index + 1);
    entry_set(node_entries(parent), index, &(struct entry){child->label.low, child->stored});
    parent->children[index] = child;
    child->parent = parent;
}

static int add_level(struct tree *tree)
{
    if (tree->root->label.level == NODE_LEVEL_MAX)
        return -ENOSPC;
    struct node_label label = tree->root->label;
    label.level++;
    struct node *root = node_create(&tree->cache, &label);
    if (!root)
        return -ENOMEM;
    insert_child(root, 0, tree->root);
    tree->root = root;
    return 0;
}

/* Splits a dirty node so that both parts have room for `inserts` more. */
static int split(struct tree *tree, struct node *node, const struct key *key, uint32_t inserts)
{
    /* Keys mostly arrive in rising order. Splitting at such a key leaves full nodes behind. */
    const uint32_t at = position(node, key);
    const uint32_t keep = min32(at >= node->count * 3 / 4 ? at : node->count / 2, fanout(tree) - inserts);
    const struct node_label label = {node->label.level, *node_key(node, keep), node->label.high};

    int status = 0;
    if (!node->parent)
        status = add_level(tree);
    else if (node->parent->count == fanout(tree))
        status = split(tree, node->parent, key, 1);
    if (status < 0)
        return status;
    struct node *sibling = node_create(&tree->cache, &label);
    if (!sibling)
        return -ENOMEM;
    hand_over(node, keep, sibling);
    node->label.high = label.low;
    insert_child(node->parent, child_for(node->parent, &node->label.low) + 1, sibling);
    return 0;
}

int tree_prepare(struct tree *tree, const struct key *key, uint32_t inserts)
{
    struct node *leaf;
    int status = descend(tree, key, 0, &leaf);
    if (status < 0)
        return status;
    node_make_dirty(&tree->cache, leaf);
    if (is_at(leaf, position(leaf, key), key))
        return 1;
    return leaf->count + inserts > fanout(tree) ? split(tree, leaf, key, inserts) : 0;
}

/* The leaf of a key that has been prepared. NULL is a bug. */
static struct node *prepared_leaf(const struct tree *tree, const struct key *key)
{
    struct node *leaf = tree->root;
    while (leaf && leaf->children)
        leaf = leaf->children[child_for(leaf, key)];
    return ensure(tree->cache.media->host, leaf && leaf->dirty && !leaf->packed) ? leaf : NULL;
}

int tree_hold_place(struct tree *tree, const struct key *key)
{
    const int status = WITH_SNAPSHOTS ? tree_prepare(tree, key, 1) : 0;
    struct node *leaf = WITH_SNAPSHOTS && status == 0 ? prepared_leaf(tree, key) : NULL;
    if (!leaf)
        return status < 0 ? status : -ENOTRECOVERABLE;
    const uint32_t index = position(leaf, key);
    shift(leaf, index, index + 1);
    entry_set(node_entries(leaf), index, &(struct entry){*key, NO_POINTER});
    return 0;
}

void tree_give_up_place(struct tree *tree, const struct key *key)
{
    struct node *leaf = WITH_SNAPSHOTS ? prepared_leaf(tree, key) : NULL;
    const uint32_t index = leaf ? position(leaf, key) : 0;
    if (leaf && is_at(leaf, index, key))
        shift(leaf, index + 1, index);
}

struct pointer tree_set(struct tree *tree, const struct entry *entry)
{
    struct host *host = tree->cache.media->host;
    struct node *leaf = prepared_leaf(tree, &entry->key);
    if (!leaf)
        return NO_POINTER;
    const uint32_t index = position(leaf, &entry->key);
    const bool existed = is_at(leaf, index, &entry->key), exists = entry->pointer.block != BLOCK_NONE;
    const struct pointer old = existed ? node_pointer(leaf, index) : NO_POINTER;
    if (!ensure(host, leaf->count + exists - existed <= fanout(tree)))
        return old;
    if (existed != exists)
        shift(leaf, index + existed, index + exists);
    if (exists)
        entry_set(node_entries(leaf), index, entry);
    accounts_replace(&tree->accounts, &old, entry);
    return old;
}

int tree_move_node(struct tree *tree, const struct node_label *label, const struct pointer *pointer)
{
    struct node *node;
    int status = descend(tree, &label->low, label->level + 1, &node);
    if (status == 0 && node->label.level > label->level) {
        const uint32_t index = child_for(node, &label->low);
        const struct pointer child = node_pointer(node, index);
        if (!pointer_equal(&child, pointer))
            return 0;
        status = node_get_child(&tree->cache, node, index, &node);
    }
    if (status == 0 && pointer_equal(&node->stored, pointer))
        node_make_dirty(&tree->cache, node);
    return status;
}

int tree_move_nodes_in(struct tree *tree, block_number block)
{
    for (struct key key = KEY_FIRST; key.object != KEY_END.object;) {
        struct node *node;
        int status = descend(tree, &key, 1, &node);
        const struct key next = node->label.high;
        for (struct node *above = node; above; above = above->parent)
            if (above->stored.block == block)
                node_make_dirty(&tree->cache, above);
        for (uint32_t i = 0; status == 0 && node->children && i < node->count; i++) {
            struct node *leaf;
            if (node_pointer(node, i).block == block &&
                (status = node_get_child(&tree->cache, node, i, &leaf)) == 0)
                node_make_dirty(&tree->cache, leaf);
        }
        if (status < 0)
            return status;
        key = next;
    }
    return 0;
}

static bool is_packed(const struct node *node)
{
    return node && node->packed;
}

/* Merges the child at `index` with the next, if they leave room to grow or one is empty. */
static bool merge(struct tree *tree, struct node *parent, uint32_t index)
{
    struct node *left, *right;
    /* A neighbour that cannot be read is left unmerged. So is a packed one, as the cache is full already. */
    if (is_packed(parent->children[index]) || is_packed(parent->children[index + 1]) ||
        node_get_child(&tree->cache, parent, index, &left) < 0 ||
        node_get_child(&tree->cache, parent, index + 1, &right) < 0)
        return false;
    if (left->count > 0 && right->count > 0 && left->count + right->count > fanout(tree) * 7 / 8)
        return false;
    node_make_dirty(&tree->cache, left);
    hand_over(right, 0, left);
    left->label.high = right->label.high;
    shift(parent, index + 2, index + 1);
    accounts_replace_node(&tree->accounts, &right->stored, &NO_POINTER);
    node_free(&tree->cache, right);
    return true;
}

static bool is_dirty(const struct node *node)
{
    return node && node->dirty;
}

static void merge_thin_nodes(struct tree *tree, struct node *node)
{
    if (!node->children)
        return;
    for (uint32_t i = 0; i < node->count; i++)
        if (is_dirty(node->children[i]))
            merge_thin_nodes(tree, node->children[i]);
    for (uint32_t i = 0; i < node->count;) {
        const bool thin = is_dirty(node->children[i]) && node->children[i]->count < fanout(tree) / 4;
        if (thin && i > 0 && merge(tree, node, i - 1))
            i--;
        else if (!thin || i + 1 == node->count || !merge(tree, node, i))
            i++;
    }
}

static void remove_idle_levels(struct tree *tree)
{
    while (tree->root->children && tree->root->count == 1 && is_dirty(tree->root->children[0]) &&
           !is_packed(tree->root->children[0])) {
        struct node *old = tree->root;
        tree->root = old->children[0];
        tree->root->parent = NULL;
        old->count = 0;
        accounts_replace_node(&tree->accounts, &old->stored, &NO_POINTER);
        node_free(&tree->cache, old);
    }
}

static int encode(struct tree *tree, const struct node *node, struct writer *writer)
{
    struct node *unpacked = NULL;
    const int status = node->packed ? node_unpack(&tree->cache, node, &unpacked) : 0;
    if (status < 0)
        return status;
    node_encode(writer, &node->label, node_entries(unpacked ? unpacked : node), node->count);
    node_free(&tree->cache, unpacked);
    return ensure(tree->cache.media->host, !writer->failed) ? 0 : -ENOTRECOVERABLE;
}

/* A reader that is served during `write` may unpack the leaf, which puts another node at `link`. */
static int write_node(struct tree *tree, struct node *const *link, tree_write_fn *write, void *context)
{
    struct node *node = *link;
    for (uint32_t i = 0; node->children && i < node->count; i++) {
        if (!is_dirty(node->children[i]))
            continue;
        const int status = write_node(tree, &node->children[i], write, context);
        if (status < 0)
            return status;
        entry_set(node_entries(node), i, &(struct entry){*node_key(node, i), node->children[i]->stored});
    }
    struct writer writer = writer_of(WITH_QUEUE && tree->encoded ? tree->encoded : tree->cache.buffer,
                                     node_size_max(&tree->cache.media->layout));
    struct pointer pointer;
    int status = encode(tree, node, &writer);
    if (status == 0)
        status = write(context, writer.start, writer_length(&writer), &pointer);
    if (status != 0)
        return status;
    accounts_replace_node(&tree->accounts, &(*link)->stored, &pointer);
    (*link)->stored = pointer;
    return 0;
}

int tree_write(struct tree *tree, tree_write_fn *write, void *context)
{
    if (!tree->root->dirty)
        return 0;
    tree->cache.half_written = true;
    merge_thin_nodes(tree, tree->root);
    remove_idle_levels(tree);
    return write_node(tree, &tree->root, write, context);
}

void tree_written(struct tree *tree)
{
    node_make_clean(&tree->cache, tree->root);
    node_cache_note_checkpoint(&tree->cache);
}
