#include "fs/store/index/packed_leaf.h"

#include "fs/store/media/reread.h"

/* Steps through a coded list of entries. Past the end, `entry` has the key KEY_END. */
struct cursor {
    struct reader reader;
    struct entry_coder coder;
    struct entry entry;
    struct key high;
};

static void advance(struct cursor *cursor)
{
    if (!get_entry(&cursor->reader, &cursor->coder, &cursor->entry) ||
        key_compare(&cursor->entry.key, &cursor->high) >= 0)
        cursor->entry.key = KEY_END;
}

static struct cursor cursor_of(struct reader list, const struct node_label *label)
{
    struct cursor cursor = {.reader = list, .high = label->high};
    do
        advance(&cursor);
    while (key_compare(&cursor.entry.key, &label->low) < 0);
    return cursor;
}

/* The leaf may have been split since its base was written, so only the base's keys within `label` count. */
static int read_base(struct media *media, const struct pointer *base, const struct node_label *label,
                     uint8_t *buffer, struct cursor *cursor)
{
    struct reader reader = reader_of(buffer, 0);
    if (pointer_on_flash(base)) {
        const int status = read_node(media, base, buffer);
        if (status < 0)
            return status;
        reader = reader_of(buffer, base->length);
        (void)node_get_label(&reader);
    }
    *cursor = cursor_of(reader, label);
    return 0;
}

static bool same_value(const struct pointer *a, const struct pointer *b)
{
    return pointer_equal(a, b) && a->size == b->size && a->codec == b->codec;
}

static void put_changes(struct writer *writer, struct cursor old, struct entry_array entries, uint32_t count)
{
    struct entry_coder coder = {0};
    for (uint32_t i = 0; i <= count; i++) {
        const struct key *key = i < count ? &entry_at(entries, i)->key : &KEY_END;
        for (; key_compare(&old.entry.key, key) < 0; advance(&old))
            put_entry(writer, &coder, &(struct entry){old.entry.key, {.block = BLOCK_NONE}});
        const bool existed = key_compare(&old.entry.key, key) == 0;
        if (i < count && !(existed && same_value(&old.entry.pointer, &entry_at(entries, i)->pointer)))
            put_entry_of(writer, &coder, entries, i);
        if (existed)
            advance(&old);
    }
}

struct packed_leaf *leaf_pack(struct media *media, const struct node_label *label, struct entry_array entries,
                              uint32_t count, const struct pointer *base, uint8_t *buffer)
{
    /* At worst every old key is deleted and every new one put. */
    const uint32_t room = 2 * node_size_max(&media->layout);
    struct cursor old;
    uint8_t *changes =
        read_base(media, base, label, buffer, &old) == 0 ? host_allocate(media->host, room) : NULL;
    if (!changes)
        return NULL;
    struct writer writer = writer_of(changes, room);
    put_changes(&writer, old, entries, count);
    const uint32_t length = writer_length(&writer);
    struct packed_leaf *packed =
        ensure(media->host, !writer.failed) ? host_allocate(media->host, sizeof *packed + length) : NULL;
    if (packed) {
        *packed = (struct packed_leaf){*base, length};
        struct writer copy = writer_of(packed->changes, length);
        put_bytes(&copy, changes, length);
    }
    host_release(media->host, changes);
    return packed;
}

int leaf_unpack(struct media *media, const struct packed_leaf *packed, const struct node_label *label,
                struct entry_array entries, uint32_t count, uint8_t *buffer)
{
    struct cursor old, change = cursor_of(reader_of(packed->changes, packed->length), label);
    const int status = read_base(media, &packed->base, label, buffer, &old);
    if (status < 0)
        return status;
    uint32_t made = 0;
    while (made < count &&
           (old.entry.key.object != KEY_END.object || change.entry.key.object != KEY_END.object)) {
        const int order = key_compare(&old.entry.key, &change.entry.key);
        const struct entry *entry = order < 0 ? &old.entry : &change.entry;
        if (entry->pointer.block != BLOCK_NONE)
            entry_set(entries, made++, entry);
        if (order <= 0)
            advance(&old);
        if (order >= 0)
            advance(&change);
    }
    return ensure(media->host, made == count) ? 0 : -ENOTRECOVERABLE;
}
