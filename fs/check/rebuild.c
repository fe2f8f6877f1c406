#include "fs/check/rebuild.h"

#include "fs/check/statements.h"
#include "fs/format/timeline.h"

enum { ROOTS_FOLLOWED = 2, ATTEMPTS_MAX = 8 };

struct rebuild {
    struct scan *scan;
    struct rebuild_losses *losses;
    segment_list segments;
    struct statements statements;

    struct scanned_summary summary;  /* Its live bytes dwindle as its root's nodes explain them. */
    bool accounted;                  /* There is such a summary, and no root is newer. */
    const struct scanned_node *root; /* The one being followed. */
    struct sequence rooted;          /* The last time that the whole index was written. */
    struct segment *segment;         /* The one whose leaf is being read. */
};

static void explain(struct scanned_summary *summary, const struct pointer *pointer)
{
    if (summary_counts_block(summary, pointer->block))
        summary->live[pointer->block] -= min32(summary->live[pointer->block], record_weight(pointer));
}

/* A root vouches again for each leaf below it. */
static int renew_leaf(void *context, const struct visited_node *node)
{
    struct rebuild *rebuild = context;
    if (rebuild->root == &rebuild->summary.root) {
        explain(&rebuild->summary, &node->stored);
        for (uint32_t i = 0; i < node->count; i++) {
            const struct entry entry = entry_get(node->entries, i);
            explain(&rebuild->summary, &entry.pointer);
        }
    }
    if (node->damaged || node->label.level > 0)
        return 0;
    const struct scanned_node leaf = {node->label, node->stored, rebuild->root->sequence};
    return list_add(rebuild->scan->host, &rebuild->scan->leaves, &leaf);
}

static int follow_root(struct rebuild *rebuild, const struct scanned_node *root)
{
    rebuild->root = root;
    if (sequence_before(rebuild->rooted, root->sequence)) {
        rebuild->rooted = root->sequence;
        rebuild->accounted = false;
    }
    return scan_visit_nodes(rebuild->scan->store, &(struct node_visitor){renew_leaf, rebuild, true},
                            &root->pointer, NULL);
}

/* Follows the last two roots, so that the older can stand in where the newer has lost an inner node. */
static int follow_roots(struct rebuild *rebuild)
{
    const struct scan *scan = rebuild->scan;
    rebuild->accounted = !rebuild->losses->summary;
    int status = rebuild->accounted ? follow_root(rebuild, &rebuild->summary.root) : 0;
    for (size_t i = (size_t)excess(scan->roots.count, ROOTS_FOLLOWED); i < scan->roots.count && status == 0;
         i++)
        if (!pointer_equal(&scan->roots.items[i].pointer, &rebuild->summary.root.pointer))
            status = follow_root(rebuild, &scan->roots.items[i]);
    return status;
}

/* A leaf is to be trusted if the newest root has it, or if the log tells all that has happened since. */
static void find_doubts(struct rebuild *rebuild)
{
    struct statements *statements = &rebuild->statements;
    statements->whole_since = scan_whole_since(rebuild->scan);
    statements->unexplained = rebuild->accounted ? &rebuild->summary : NULL;
    statements->checkpoint = rebuild->rooted;
    for (size_t i = 0; i < rebuild->segments.count; i++) {
        struct segment *segment = &rebuild->segments.items[i];
        const struct sequence sequence = segment_sequence(segment);
        segment->doubtful = (!segment->leaf || sequence_before(sequence, rebuild->rooted)) &&
                            sequence_before(sequence, statements->whole_since);
        segment->changed |= segment->doubtful;
        rebuild->losses->leaves |= segment->doubtful;
    }
}

static void forget_leaf(struct scan *scan, struct pointer failed)
{
    for (size_t i = 0; i < scan->leaves.count; i++)
        if (pointer_equal(&scan->leaves.items[i].pointer, &failed))
            scan->leaves.items[i].pointer.block = BLOCK_LOST;
}

static int take_leaf(void *context, const struct visited_node *leaf)
{
    struct rebuild *rebuild = context;
    struct segment *segment = rebuild->segment;
    segment->changed |= leaf->damaged || scan_distrusts(rebuild->scan, leaf->stored.block);
    if (leaf->damaged)
        forget_leaf(rebuild->scan, leaf->stored);
    return leaf->damaged      ? 1
           : segment->changed ? statements_from_leaf(&rebuild->statements, segment, leaf)
                              : 0;
}

/* Turns the leaves that cannot stay into statements. Returns whether any has failed since the scan. */
static int read_leaves(struct rebuild *rebuild)
{
    const struct node_visitor visitor = {take_leaf, rebuild, false};
    bool failed = false;
    for (size_t i = 0; i < rebuild->segments.count; i++) {
        rebuild->segment = &rebuild->segments.items[i];
        const struct scanned_node *leaf = rebuild->segment->leaf;
        const int status =
            leaf ? scan_visit_nodes(rebuild->scan->store, &visitor, &leaf->pointer, &leaf->label) : 0;
        if (status < 0)
            return status;
        failed |= status > 0;
    }
    return failed;
}

/* Returns whether to do it again, without the frames or leaves that have failed. */
static int gather_statements(struct rebuild *rebuild)
{
    rebuild->segments.count = rebuild->statements.all.count = 0;
    int status = segments_make(&rebuild->segments, rebuild->scan);
    if (status < 0)
        return status;
    find_doubts(rebuild);
    status = statements_from_tables(&rebuild->statements);
    return status != 0 ? status : read_leaves(rebuild);
}

static int decide(struct rebuild *rebuild)
{
    int status = follow_roots(rebuild);
    scan_distrust_blocks(rebuild->scan, rebuild->rooted);
    if (status == 0)
        status = gather_statements(rebuild);
    for (unsigned attempt = 1; status > 0 && attempt < ATTEMPTS_MAX; attempt++) {
        rebuild->accounted = false;
        status = gather_statements(rebuild);
    }
    rebuild->losses->leaves |= status > 0;
    return status < 0 ? status : statements_resolve(&rebuild->statements);
}

/* Marks an object as in doubt. Object 0 needs no mark for its orphan keys, which follow from the other
 * objects, but it does for a timeline. */
static int mark(struct rebuild *rebuild, uint64_t object, uint64_t mark)
{
    rebuild->losses->changes |= mark == MARK_OUT_OF_DATE;
    const struct entry entry = {key_of(object, KIND_MARK, mark), {.block = BLOCK_LOST}};
    const bool has_timeline = identity_has_snapshots(store_state(rebuild->scan->store)->identity);
    return object > 0 || (has_timeline && mark != MARK_REBUILT) ? scan_put(rebuild->scan, &entry) : 0;
}

static int mark_doubtful(struct rebuild *rebuild, const struct key *key)
{
    const int status = key->object == 0 && key->kind == KIND_SNAPSHOT
                           ? mark(rebuild, 0, MARK_SNAPSHOT + (uint64_t)snapshot_of(key).generation)
                           : 0;
    return status < 0
               ? status
               : mark(rebuild, key->object, rebuild->statements.complete ? MARK_REBUILT : MARK_OUT_OF_DATE);
}

static int mark_out_of_date(void *rebuild, uint64_t object)
{
    return mark(rebuild, object, MARK_OUT_OF_DATE);
}

static int build(struct rebuild *rebuild)
{
    int status = scan_plant_index(rebuild->scan, rebuild->segments.items, rebuild->segments.count);
    for (size_t i = 0; i < rebuild->statements.all.count && status == 0; i++) {
        const struct statement *statement = &rebuild->statements.all.items[i];
        status = scan_put(rebuild->scan, &statement->entry);
        if (status == 0 && statement->doubtful)
            status = mark_doubtful(rebuild, &statement->entry.key);
    }
    if (status == 0)
        status = scan_visit_losses(rebuild->scan, rebuild->rooted, mark_out_of_date, rebuild);
    rebuild->losses->frames = status > 0;
    return status < 0 ? status : 0;
}

int rebuild_index(struct scan *scan, struct rebuild_losses *losses, bool only_to_read,
                  struct tephra_error *error)
{
    struct rebuild rebuild = {.scan = scan, .losses = losses};
    rebuild.statements = (struct statements){.scan = scan, .segments = &rebuild.segments};
    int status = scan_drop_torn(scan);
    if (status == 0)
        status = scan_restore_summary(scan, &rebuild.summary);
    *losses = (struct rebuild_losses){.summary = status == 0};
    rebuild.rooted = rebuild.summary.root.sequence;
    if (status >= 0)
        status = decide(&rebuild);
    if (status == 0)
        status = build(&rebuild);
    host_release(scan->host, rebuild.summary.live);
    host_release(scan->host, rebuild.segments.items);
    host_release(scan->host, rebuild.statements.all.items);
    return status < 0 ? status_describe(error, status)
                      : scan_finish(scan, rebuild.statements.next_object, only_to_read, error);
}
