/* The second half of fsck's view of a store: a scan of one that does not mount. audit.h is the first.
 *
 * A scan lists every frame and leaf that is still on flash, live or not. It needs no anchor, and mends what
 * it can on the way. fs/check decides from those lists what the index should be, and the scan makes that into
 * a store, in RAM. Nothing here writes to the flash. The calls stand in the order in which they are used. */
#ifndef FS_STORE_SCAN_H
#define FS_STORE_SCAN_H

#include "fs/base/list.h"
#include "fs/format/node.h"
#include "fs/store/store.h"

/* Mends go into an overlay: a device that stands in front of the real one, and shows them. Any store on that
 * device keeps it alive. Starting returns NULL if memory runs out. */
struct tephra_flash *scan_start_overlay(const struct host *host, struct tephra_flash *flash);
void scan_end_overlay(struct tephra_flash *overlay);
bool scan_has_mended(const struct tephra_flash *overlay);

/* What an ordinary mount finds, if one works. A rebuild leaves those blocks intact until it has anchored its
 * own checkpoint. The struct starts zeroed, and host_release frees `uses`. */
struct mounted {
    struct anchor closing; /* The anchor that would close its log. */
    uint8_t *uses;         /* An enum mounted_use for each block, or NULL if no mount works. */
    uint32_t count;
};

/* Checks a mounted store, and with `nodes` its whole index. Sets `trouble` to what is wrong, if anything. */
int scan_judge_mount(struct store *store, bool nodes, struct mounted *mounted, const char **trouble);

enum block_state { SCANNED_EMPTY, SCANNED_OURS, SCANNED_GARBLED };

struct scanned_block {
    enum block_state state;
    struct sequence sequence; /* This and `erases` are from its header, if the block is ours. */
    uint32_t erases;
    bool marked;        /* Marked bad. It is scanned only if a mount has found it in use nonetheless. */
    bool has_gaps;      /* Some frame of it cannot be read. */
    bool has_weak_node; /* It has a node in a page that the ECC cannot correct. */
};

struct scanned_frame {
    struct sequence sequence; /* For a cold frame, that of the log frame that was open at the time. */
    block_number block;
    uint32_t start;
    uint32_t summary_at, summary_bytes;
    uint8_t lag;
    bool has_table, starts_summary;
    bool at_risk;         /* No later frame calls it durable. */
    bool follows_changes; /* The frame before it had a table with entries. */
};

struct scanned_node {
    struct node_label label;
    struct pointer pointer;
    struct sequence sequence; /* When it was last known to be part of the index. */
};

struct scan {
    struct host *host;
    struct store *store; /* The one being made. */
    struct scanned_block *blocks;
    uint32_t block_count;
    LIST_OF(struct scanned_frame) log; /* Oldest first, like `roots`. */
    LIST_OF(struct scanned_frame) cold;
    LIST_OF(struct scanned_node) leaves;
    LIST_OF(struct scanned_node) roots;
    struct sequence anchored; /* The last frame that an anchor calls durable, if one was found. */

    /* The rest is the scan's own. */
    const struct mounted *mounted;
    struct sequence newest;  /* The highest mount number, and the log's highest counter. */
    struct held_frame *tail; /* Newest first. */
    uint8_t *buffer;
};

/* Reads a whole overlay. Errors as tephra_mount's. Whatever happens, scan->store is the caller's to free,
 * after scan_destroy. */
int scan_device(struct scan *scan, struct host *host, struct tephra_flash *overlay,
                const struct tephra_mount_options *options, const struct mounted *mounted,
                struct tephra_error *error);
void scan_destroy(struct scan *scan);

/* The sequence of the log's last frame, or zeros. */
static inline struct sequence scan_last_frame(const struct scan *scan)
{
    return scan->log.count > 0 ? scan->log.items[scan->log.count - 1].sequence : (struct sequence){0};
}

/* Drops the frames that a mount would reject or that a later opening did reject, and the nodes in them. */
int scan_drop_torn(struct scan *scan);

/* The newest summary that is sound: the root that it names and when, and each block's live bytes. */
struct scanned_summary {
    struct scanned_node root;
    uint32_t *live; /* host_release frees it. */
    block_number first_data_block, block_count;
};

/* Gives the store that summary's facts and its blocks' wear. Returns whether there is one. */
int scan_restore_summary(struct scan *scan, struct scanned_summary *summary);

struct visited_node {
    struct node_label label;
    struct pointer stored;
    struct entry_array entries;
    uint32_t count;       /* 0 for an inner node. */
    bool damaged, mended; /* Of a damaged one, only `stored` is known. */
};

struct node_visitor {
    int (*visit)(void *context, const struct visited_node *node); /* It must not use the index. */
    void *context;
    bool mends;
};

/* Visits a node on flash, and then those below it. It must have the label, or be a root if that is NULL. */
int scan_visit_nodes(struct store *store, const struct node_visitor *visitor, const struct pointer *pointer,
                     const struct node_label *label);

/* Marks the blocks whose nodes must be rewritten, since they read well now but may not later. `rooted` is the
 * last time that the whole index was written. Reading a node may mark its block too. */
void scan_distrust_blocks(struct scan *scan, struct sequence rooted);
bool scan_distrusts(const struct scan *scan, block_number block);

/* Visits the entries of a frame. -ENODATA: it no longer reads. */
int scan_visit_table(const struct scan *scan, const struct scanned_frame *frame, entry_fn *visit,
                     void *context);

/* The sequence after which no change is missing from the log. */
struct sequence scan_whole_since(const struct scan *scan);

/* Visits the objects that were changed by frames lost after `since`. Returns whether some are unknown. */
int scan_visit_losses(const struct scan *scan, struct sequence since, object_fn *visit, void *context);

/* A range of keys, and the newest leaf that speaks for them. */
struct segment {
    struct key low, high;
    const struct scanned_node *leaf; /* Or NULL. */
    bool doubtful;                   /* Deletes since the leaf may be lost. */
    bool changed;                    /* The leaf cannot stay as it is on flash. */
};

/* Gives the store an index with a leaf for each segment: the one on flash, or an empty one if it is changed.
 * Entries are then put in it one by one. */
int scan_plant_index(struct scan *scan, const struct segment *segments, size_t count);
int scan_put(struct scan *scan, const struct entry *entry);

/* Completes the store. No object is to be numbered below `next_object`. Unless it is `only_to_read`, the
 * device must have all the volume's blocks, or this gives -EMEDIUMTYPE. */
int scan_finish(struct scan *scan, uint64_t next_object, bool only_to_read, struct tephra_error *error);

#endif
