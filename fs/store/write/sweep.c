#include "fs/store/write/sweep.h"

static int sweep_nodes(struct tree *tree, const struct frame *frame)
{
    const uint32_t end = frame->start + frame->head_length + frame->node_bytes;
    const uint32_t label_max =
        identity_has_snapshots(&tree->cache.media->identity) ? NODE_LABEL_MAX : NODE_PLAIN_LABEL_MAX;
    for (uint32_t at = end - frame->node_bytes; at < end;) {
        uint8_t bytes[NODE_PREFIX_SIZE + MAC_SIZE + NODE_LABEL_MAX];
        const uint32_t length = min32(node_prefix_size(frame_has_mac(frame)) + label_max, end - at);
        int status = media_read(tree->cache.media, frame->block, at, bytes, length);
        if (status < 0 && status != -EBADMSG)
            return status;
        /* No CRC has seen these bytes, but nothing happens unless the index has the same pointer. */
        struct reader reader = reader_of(bytes, length);
        const struct pointer pointer = node_get_prefix(&reader, frame, at);
        const struct node_label label = node_get_label(&reader);
        if (reader.failed)
            return 0;
        tree_keep_within_cache(tree);
        status = tree_move_node(tree, &label, &pointer);
        if (status < 0 && status != -EUCLEAN)
            return status;
        at = pointer.offset + pointer.length;
    }
    return 0;
}

int sweep_frame(struct tree *tree, const struct frame *frame, entry_fn *move, void *context)
{
    if (frame->type == FRAME_INDEX)
        return sweep_nodes(tree, frame);
    struct frame_cursor cursor = frame_entries(frame, tree->cache.media->layout.page_size);
    struct entry entry;
    while (frame_next_entry(&cursor, &entry)) {
        tree_keep_within_cache(tree);
        struct pointer current = {.block = BLOCK_NONE};
        int status = cursor.holds_payload ? tree_find(tree, &entry.key, &current) : 0;
        if (status == 0 && current.block == frame->block && pointer_equal(&current, &entry.pointer))
            status = move(context, &(struct entry){entry.key, current});
        if (status < 0 && status != -EUCLEAN)
            return status;
    }
    return 0;
}

int sweep_next_frame(struct tree *tree, struct walk *walk, entry_fn *move, void *context)
{
    struct held_frame *held;
    int status = walk_next(walk, &held);
    if (!held)
        return status;
    status = sweep_frame(tree, &held->frame, move, context);
    host_release(walk->media->host, held);
    return status < 0 ? status : 1;
}
