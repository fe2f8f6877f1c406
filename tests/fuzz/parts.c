#include "tests/fuzz/parts.h"

#include "fs/format/node.h"
#include "tests/support/heap.h"

#include <stdlib.h>

/* As docs/format.md gives them. */
enum { KIND_OF_ORPHAN = 5, HEAD_LENGTH_AT = 4, SUMMARY_BYTES_FROM_END = 8 };

struct search {
    struct parts *parts;
    const uint8_t *chip;
    const bool *read;
    struct sequence newest_anchor;
};

static void append(struct part_list *list, struct part part)
{
    list->items = heap_resize(list->items, (list->count + 1) * sizeof part);
    list->items[list->count++] = part;
}

static void add(const struct search *search, enum part_kind kind, struct part part)
{
    if (part.length == 0)
        return;
    if (part.end == 0)
        part.end = part.at + part.length;
    append(&search->parts->all[kind], part);
    if (search->read[part.at + part.length - 1])
        append(&search->parts->current[kind], part);
}

static uint32_t place_of(const struct search *search, const uint8_t *byte)
{
    return (uint32_t)(byte - search->chip);
}

/* A mount reads many anchors, and goes by the newest. */
static void add_anchor(struct search *search, uint32_t at, const struct header *header)
{
    const uint32_t start = at + header->length;
    struct reader reader = reader_of(search->chip + start, sizeof(uint32_t));
    const uint32_t length = get_u32(&reader);
    const struct part found[] = {{at, header->length, start, {0}},
                                 {start, length, at + header->layout.anchor_size, {start}}};
    const bool newer = sequence_before(search->newest_anchor, header->sequence);
    if (newer)
        search->newest_anchor = header->sequence;
    for (unsigned i = 0; i < 2; i++) {
        const enum part_kind kind = i == 0 ? PART_ANCHOR_HEADER : PART_ANCHOR;
        append(&search->parts->all[kind], found[i]);
        if (newer)
            search->parts->current[kind].count = 0;
        if (!sequence_before(header->sequence, search->newest_anchor))
            append(&search->parts->current[kind], found[i]);
    }
}

static void add_node(const struct search *search, uint32_t at, struct reader node)
{
    const struct node_label label = node_get_label(&node);
    const uint32_t end = place_of(search, node.end);
    add(search, PART_NODE_LABEL, (struct part){at, place_of(search, node.at) - at, end, {0}});
    struct entry_coder coder = {0};
    struct entry entry;
    for (at = place_of(search, node.at); get_entry(&node, &coder, &entry); at = place_of(search, node.at))
        add(search, label.level == 0 ? PART_LEAF_ENTRY : PART_INNER_ENTRY,
            (struct part){at, place_of(search, node.at) - at, end, {0}});
}

static void add_index(const struct search *search, const struct frame *frame, uint32_t body)
{
    struct reader nodes = reader_of(search->chip + body, frame->node_bytes);
    while (reader_left(&nodes) > 0) {
        const uint32_t at = place_of(search, nodes.at);
        const struct pointer pointer = node_get_prefix(&nodes, frame, 0);
        add_node(search, at, get_part(&nodes, pointer.length));
    }
    const uint32_t at = body + frame->node_bytes;
    add(search, PART_SUMMARY,
        (struct part){.at = at,
                      .length = frame->summary_bytes,
                      .lengths = {body - SUMMARY_BYTES_FROM_END, frame->summary_offset == 0 ? at : 0}});
}

static void add_frame(const struct search *search, const struct frame *frame, uint32_t block,
                      uint32_t page_size)
{
    const uint32_t head = block + frame->start, body = head + frame->head_length;
    struct part part = {.at = head, .end = body + frame->small_bytes, .lengths = {head + HEAD_LENGTH_AT}};
    part.length = frame->head_length - reader_left(&frame->table);
    add(search, PART_HEAD, part);
    search->parts->cold_frames += frame->type == FRAME_COLD;
    if (frame->type == FRAME_INDEX)
        add_index(search, frame, body);

    struct frame_cursor cursor = frame_entries(frame, page_size);
    struct entry entry;
    while (frame_next_entry(&cursor, &entry)) {
        part.at += part.length;
        part.length = place_of(search, cursor.table.at) - part.at;
        add(search, PART_TABLE_ENTRY, part);
        if (!cursor.holds_payload)
            continue;
        search->parts->compressed_extents += entry.pointer.codec != 0;
        search->parts->orphans += entry.key.kind == KIND_OF_ORPHAN;
        if (entry.key.kind <= PART_TARGET)
            add(search, (enum part_kind)entry.key.kind,
                (struct part){.at = block + entry.pointer.offset, .length = entry.pointer.length});
    }
}

static void add_frames(const struct search *search, uint32_t block, const struct header *header)
{
    struct frame frame;
    for (uint32_t start = header->length; start + FRAME_PREFIX_SIZE < header->layout.block_size &&
                                          frame_decode(&frame, header, start, search->chip + block + start);
         start = frame.end)
        add_frame(search, &frame, block, header->layout.page_size);
}

void parts_find(struct parts *parts, const struct ram_flash *ram, const bool *read)
{
    const struct tephra_geometry *geometry = &ram->flash.geometry;
    const uint32_t size = geometry->block_count * geometry->block_size;
    struct search search = {parts, ram->bytes, read, {0}};
    *parts = (struct parts){0};
    for (uint32_t at = 0; at < size; at += geometry->page_size) {
        struct header header;
        if (ram->bytes[at] != 'T' || header_decode(ram->bytes + at, size - at, &header) != 0)
            continue;
        add(&search, PART_HEADER, (struct part){.at = at, .length = header.length});
        if (header.role == ROLE_ANCHOR)
            add_anchor(&search, at, &header);
        else
            add_frames(&search, at, &header);
    }
}

void parts_destroy(struct parts *parts)
{
    for (unsigned kind = 0; kind < PART_KINDS; kind++) {
        free(parts->all[kind].items);
        free(parts->current[kind].items);
    }
}

const char *part_kind_name(enum part_kind kind)
{
    static const char *const names[PART_KINDS] = {
        "inode",  "xattr", "name",        "extent",     "target",     "header",      "anchor's header",
        "anchor", "head",  "table entry", "node label", "leaf entry", "inner entry", "summary"};
    return names[kind];
}
