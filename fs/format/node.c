#include "fs/format/node.h"

enum { HAS_GENERATIONS = 0x80 }; /* In the byte of the level. */

void node_encode(struct writer *writer, const struct node_label *label, struct entry_array entries,
                 uint32_t count)
{
    const bool has_generations = key_generation(&label->low) > 0 || key_generation(&label->high) > 0;
    put_u8(writer, (uint8_t)(label->level | (has_generations ? HAS_GENERATIONS : 0)));
    put_key(writer, &label->low);
    put_key(writer, &label->high);
    if (has_generations) {
        put_varint(writer, key_generation(&label->low));
        put_varint(writer, key_generation(&label->high));
    }
    struct entry_coder coder = {0};
    for (uint32_t i = 0; i < count; i++)
        put_entry_of(writer, &coder, entries, i);
}

struct node_label node_get_label(struct reader *reader)
{
    struct node_label label;
    label.level = get_u8(reader);
    label.low = get_key(reader);
    label.high = get_key(reader);
    if (WITH_SNAPSHOTS && (label.level & HAS_GENERATIONS)) {
        label.level -= HAS_GENERATIONS;
        label.low = key_in(label.low, get_generation(reader));
        label.high = key_in(label.high, get_generation(reader));
        if (key_compare(&label.high, &KEY_END) > 0)
            reader_fail(reader);
    }
    if (label.level > NODE_LEVEL_MAX || key_compare(&label.low, &label.high) >= 0)
        reader_fail(reader);
    return label;
}

static bool belongs(const struct node_label *label, const struct entry *entry)
{
    return key_compare(&entry->key, &label->low) >= 0 && key_compare(&entry->key, &label->high) < 0 &&
           (pointer_on_flash(&entry->pointer) || (label->level == 0 && entry->pointer.block == BLOCK_LOST));
}

int node_get_entries(struct reader *reader, const struct node_label *label, struct entry_array entries,
                     uint32_t room)
{
    struct entry_coder coder = {0};
    struct entry entry;
    uint32_t count = 0;
    while (get_entry(reader, &coder, &entry)) {
        if (count == room || !belongs(label, &entry) ||
            !pointer_suits(&entry.pointer, entry_array_has_macs(entries)))
            return -1;
        entry_set(entries, count++, &entry);
    }
    const bool covered =
        label->level == 0 || (count > 0 && key_compare(&entries.first->key, &label->low) == 0);
    return !reader->failed && covered ? (int)count : -1;
}

void node_put_prefix(struct writer *writer, const struct pointer *pointer)
{
    put_u16(writer, (uint16_t)pointer->length);
    put_u32(writer, pointer->crc);
    if (pointer_has_mac(pointer))
        put_bytes(writer, pointer->mac, MAC_SIZE);
}

struct pointer node_get_prefix(struct reader *reader, const struct frame *frame, uint32_t offset)
{
    struct pointer pointer = {.block = frame->block,
                              .offset = offset + node_prefix_size(frame_has_mac(frame))};
    pointer.size = pointer.length = get_u16(reader);
    pointer.crc = get_u32(reader);
    if (frame_has_mac(frame))
        get_bytes(reader, pointer_add_mac(&pointer), MAC_SIZE);
    return pointer;
}
