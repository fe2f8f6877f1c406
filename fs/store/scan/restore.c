/* Making a store from a scan, and from what fs/check has decided about its keys. */
#include "fs/base/codec.h"
#include "fs/format/timeline.h"
#include "fs/store/scan/frames.h"
#include "fs/store/write/checkpoint.h"

enum { SUMMARIES_TRIED = 64, BLOCKS_TO_START = 3 };

/* Loads the newest summary that is sound, and returns whether there is one. */
static int restore_newest_summary(struct scan *scan, struct scanned_node *root)
{
    struct store *store = scan->store;
    for (size_t i = scan->log.count, tried = 0; i-- > 0 && tried < SUMMARIES_TRIED;) {
        if (!scan->log.items[i].starts_summary)
            continue;
        uint8_t *summary;
        uint32_t length;
        int status = frames_read_summary(scan, i, &summary, &length);
        if (status == 0)
            status =
                replay_summary(&store->tree, &store->found.facts, reader_of(summary, length), &root->pointer);
        host_release(scan->host, summary);
        if (status != -EUCLEAN) {
            root->sequence = scan->log.items[i].sequence;
            return status < 0 ? status : 1;
        }
        blocks_forget(&store->blocks); /* It may have been refused half way. */
        tried++;
    }
    store->found.facts = (struct volume_facts){.codec = CODEC_ZSTD};
    store->tree.accounts.totals.next_object = 0;
    return 0;
}

/* The volume's size in blocks. The summary gives it, unless the volume has grown since, or the summary came
 * with an image, and so gives the size that the image was made for and not that of the chip. */
static uint32_t count_blocks(const struct scan *scan, bool summarised, struct sequence summary)
{
    const struct store *store = scan->store;
    const struct identity *identity = &store->media.identity;
    if (!summarised || (summary.mount < identity->birth && identity->image_blocks <= scan->block_count))
        return max32(scan->block_count, store->blocks.ring_blocks + 1);
    for (block_number block = store->blocks.count; block < scan->block_count; block++)
        if (scan->blocks[block].state == SCANNED_OURS)
            return scan->block_count;
    return store->blocks.count;
}

int scan_restore_summary(struct scan *scan, struct scanned_summary *summary)
{
    struct blocks *blocks = &scan->store->blocks;
    const int found = restore_newest_summary(scan, &summary->root);
    const int status =
        found < 0 ? found : blocks_resize(blocks, count_blocks(scan, found, summary->root.sequence));
    if (status < 0 || !(summary->live = host_allocate(scan->host, blocks->count * sizeof *summary->live)))
        return status < 0 ? status : -ENOMEM;
    summary->first_data_block = blocks->ring_blocks;
    summary->block_count = blocks->count;
    /* The accounts start again from nothing. */
    for (block_number block = 0; block < blocks->count; block++) {
        summary->live[block] = blocks->table[block].live;
        blocks->table[block].live = 0;
    }
    scan->store->tree.accounts.totals =
        (struct totals){.next_object = scan->store->state.totals->next_object};
    return found;
}

/* The last nodes may have been torn, and so read well only for now, like those in a failing page. */
void scan_distrust_blocks(struct scan *scan, struct sequence rooted)
{
    for (size_t i = 0; i < scan->log.count; i++) {
        const struct scanned_frame *frame = &scan->log.items[i];
        if (scan->blocks[frame->block].has_weak_node ||
            (frame->at_risk && !frame->has_table && !sequence_before(frame->sequence, rooted)))
            blocks_set(&scan->store->blocks, frame->block, BLOCK_WEAK);
    }
}

bool scan_distrusts(const struct scan *scan, block_number block)
{
    return blocks_has(&scan->store->blocks, block, BLOCK_WEAK);
}

/* The keys show the feature even if no header does. */
static void note_feature(struct store *store, const struct key *key)
{
    if (WITH_SNAPSHOTS && key_needs_snapshots(key))
        store->media.identity.features.incompatible |= FEATURE_SNAPSHOTS;
}

static int count_leaf(void *context, const struct visited_node *leaf)
{
    struct store *store = context;
    struct accounts *accounts = &store->tree.accounts;
    accounts_replace_node(accounts, &NO_POINTER, &leaf->stored);
    for (uint32_t i = 0; i < leaf->count; i++) {
        const struct entry entry = entry_get(leaf->entries, i);
        accounts_replace(accounts, &NO_POINTER, &entry);
        note_feature(store, &entry.key);
    }
    return leaf->damaged ? -EUCLEAN : 0;
}

/* How many leaves a node has below it, if all are three quarters full. */
static uint64_t leaves_below(const struct node_cache *cache, unsigned level)
{
    return level == 0 ? 1 : cache->media->layout.fanout * 3 / 4 * leaves_below(cache, level - 1);
}

static int fill(struct node_cache *cache, struct node *node, const struct segment *segments, size_t count)
{
    const unsigned level = node->label.level - 1;
    const size_t share = (size_t)leaves_below(cache, level);
    int status = 0;
    for (size_t first = 0; first < count && status == 0; first += share) {
        const size_t taken = (size_t)min64(share, count - first);
        const struct node_label label = {level, segments[first].low, segments[first + taken - 1].high};
        if (level == 0 && !segments[first].changed) {
            entry_set(node_entries(node), node->count++,
                      &(struct entry){label.low, segments[first].leaf->pointer});
            continue;
        }
        struct node *child = node_create(cache, &label);
        if (!child)
            return -ENOMEM;
        child->parent = node;
        node->children[node->count] = child;
        entry_set(node_entries(node), node->count++, &(struct entry){label.low, child->stored});
        status = level > 0 ? fill(cache, child, segments + first, taken) : 0;
    }
    return status;
}

int scan_plant_index(struct scan *scan, const struct segment *segments, size_t count)
{
    struct tree *tree = &scan->store->tree;
    const struct node_visitor counter = {count_leaf, scan->store, false};
    for (const struct segment *segment = segments; segment < segments + count; segment++) {
        const int status = segment->changed ? 0
                                            : scan_visit_nodes(scan->store, &counter, &segment->leaf->pointer,
                                                               &segment->leaf->label);
        if (status < 0)
            return status;
    }
    unsigned level = 1;
    while (leaves_below(&tree->cache, level) < count)
        level++;
    tree->root = node_create(&tree->cache, &(struct node_label){level, KEY_FIRST, KEY_END});
    return tree->root ? fill(&tree->cache, tree->root, segments, count) : -ENOMEM;
}

int scan_put(struct scan *scan, const struct entry *entry)
{
    note_feature(scan->store, &entry->key);
    const int status = tree_prepare(&scan->store->tree, &entry->key, 1);
    if (status >= 0)
        (void)tree_set(&scan->store->tree, entry);
    return status < 0 ? status : 0;
}

/* Every block is in use until the first checkpoint, as if it were part of the log. */
static void finish_block_table(struct blocks *blocks, const struct scan *scan)
{
    for (block_number block = 0; block < blocks->count; block++) {
        if (block < scan->block_count) {
            blocks_note_wear(blocks, block, scan->blocks[block].erases);
            if (scan->blocks[block].marked)
                blocks_set(blocks, block, blocks->table[block].live > 0 ? BLOCK_FAILING : BLOCK_BAD);
        }
        if (block >= blocks->ring_blocks && !blocks_has(blocks, block, BLOCK_BAD))
            blocks_set(blocks, block, block == scan->store->ring.newest ? BLOCK_STAND_IN : BLOCK_IN_LOG);
    }
    blocks_reclaim(blocks);
}

static block_number oldest_withheld_block(const struct blocks *blocks, const struct scan *scan)
{
    block_number oldest = BLOCK_NONE;
    for (block_number block = blocks->ring_blocks; block < min32(blocks->count, scan->block_count); block++)
        if (blocks_has(blocks, block, BLOCK_WITHHELD) &&
            (oldest == BLOCK_NONE ||
             sequence_before(scan->blocks[block].sequence, scan->blocks[oldest].sequence)))
            oldest = block;
    return oldest;
}

static bool is_empty(const struct blocks *blocks, block_number block)
{
    return (blocks->table[block].flags & ~BLOCK_WEAK) == BLOCK_IN_LOG && blocks->table[block].live == 0;
}

/* Frees enough of the oldest empty blocks to write a checkpoint in. It withholds the others, so that a
 * rebuild can be run again after a cut. Given `mounted`, it takes only blocks that the mount has as free too.
 * If that leaves too few, and others are empty, it does nothing and returns false. */
static bool free_blocks(struct blocks *blocks, const struct scan *scan, const struct mounted *mounted)
{
    const uint64_t wanted =
        BLOCKS_TO_START + 2 * checkpoint_size(&scan->store->tree) / scan->store->media.layout.block_size;
    const uint32_t end = min32(blocks->count, scan->block_count);
    uint32_t empty = 0, allowed = 0;
    for (block_number block = blocks->ring_blocks; block < end; block++) {
        empty += is_empty(blocks, block);
        allowed += is_empty(blocks, block) && (!mounted || mounted_as(mounted, block, MOUNTED_FREE));
    }
    if (allowed + BLOCKS_TO_START <= wanted && allowed < empty)
        return false;
    for (block_number block = blocks->ring_blocks; block < end; block++) {
        if (is_empty(blocks, block) && (!mounted || mounted_as(mounted, block, MOUNTED_FREE))) {
            blocks_set(blocks, block, BLOCK_WITHHELD);
            blocks_clear(blocks, block, BLOCK_IN_LOG | BLOCK_WEAK);
        }
    }
    for (uint64_t freed = 0; freed < min64(wanted, allowed); freed++)
        blocks_release(blocks, oldest_withheld_block(blocks, scan), BLOCK_WITHHELD);
    return true;
}

/* An opening writes this anchor before anything else. If the volume mounts as it is, it must still do so
 * after a cut. If it does not, or if the rebuild needs its blocks, the anchor names no checkpoint, so that no
 * mount takes up what was before. */
static struct anchor choose_first_anchor(const struct scan *scan)
{
    struct store *store = scan->store;
    const struct scanned_frame *log = scan->log.items;
    if (scan->mounted->uses && free_blocks(&store->blocks, scan, scan->mounted)) {
        struct anchor anchor = scan->mounted->closing;
        /* A mount ends the log at a frame that the scan may have mended. */
        for (size_t i = 0; scan_has_mended(store->media.flash) && i < scan->log.count; i++)
            if (log[i].sequence.mount == anchor.checkpoint.mount)
                anchor.last = max64(anchor.last, log[i].sequence.counter);
        return anchor;
    }
    (void)free_blocks(&store->blocks, scan, NULL);
    /* The anchor's sequence tells the next rebuild which frames are older than this repair. */
    struct sequence durable = scan->anchored;
    for (size_t i = 0; i < scan->log.count; i++)
        if (!log[i].at_risk && sequence_before(durable, log[i].sequence))
            durable = log[i].sequence;
    durable.mount = max32(durable.mount, scan_last_frame(scan).mount);
    return (struct anchor){.checkpoint = durable,
                           .block = BLOCK_NONE,
                           .durable = durable.counter,
                           .closed = true,
                           .unopened = store->found.anchor.unopened};
}

int scan_finish(struct scan *scan, uint64_t next_object, bool only_to_read, struct tephra_error *error)
{
    struct store *store = scan->store;
    struct totals *totals = &store->tree.accounts.totals;
    finish_block_table(&store->blocks, scan);
    totals->next_object =
        max64(totals->next_object, next_object) + layout_objects_at_risk(&store->media.layout);
    store->tail.frames = scan->tail;
    scan->tail = NULL;
    store->ring.sequence.mount = scan->newest.mount;
    store->found.last_counter = scan_last_frame(scan).counter;
    const uint32_t needed = store_blocks_needed(store);
    if (max32(needed, store->blocks.ring_blocks + 1) > scan->block_count && !only_to_read)
        return fail(error, -EMEDIUMTYPE, "the volume has %u blocks and this device %u: is it cut off?",
                    needed, scan->block_count);
    store->media.thorough = false;
    store->found.anchor = choose_first_anchor(scan);
    store->state.was_cut = !store->found.anchor.clean;
    return 0;
}
