#include "fs/format/entry.h"

#include "fs/format/layout.h"

/* An entry's first byte: two bits for how the key is given, three for where the record is, and flags. */
enum key_form { KEY_ADJACENT, KEY_NEW_OFFSET, KEY_NEW_KIND, KEY_NEW_OBJECT };
enum location {
    LOCATION_NONE,
    LOCATION_HERE,
    LOCATION_FOLLOWS,
    LOCATION_ADDRESS,
    LOCATION_LOST,
    LOCATION_WITH_MAC = LOCATION_LOST, /* Is added to one of the three before. */
};
enum {
    KEY_FORM_MASK = 3,
    LOCATION_SHIFT = 2,
    LOCATION_MASK = 7,
    SAME_LENGTH = 0x20,
    CODED = 0x40,
    NEW_GENERATION = 0x80
};

/* Callers that do not inline it share this one copy. */
extern inline int key_compare(const struct key *a, const struct key *b);

struct key key_after(struct key key)
{
    if (key.offset < UINT64_MAX)
        return (struct key){.object = key.object, .offset = key.offset + 1, .kind = key.kind};
    if (key.kind < UINT8_MAX)
        return (struct key){.object = key.object, .kind = (uint8_t)(key.kind + 1)};
    return (struct key){.object = key.object + 1};
}

void put_key(struct writer *writer, const struct key *key)
{
    put_varint(writer, key->object);
    put_u8(writer, key->kind);
    put_varint(writer, key->offset);
}

struct key get_key(struct reader *reader)
{
    struct key key;
    key.object = get_varint(reader);
    key.kind = get_u8(reader);
    key.offset = get_varint(reader);
    return key_in(key, 0);
}

uint32_t get_generation(struct reader *reader)
{
    const uint32_t generation = get_varint32(reader);
    if (generation == NO_GENERATION)
        reader_fail(reader);
    return generation;
}

static bool is_coded(const struct pointer *pointer)
{
    return pointer->codec != 0 || pointer->size != pointer->length;
}

uint32_t entry_size_bound(const struct entry *entry)
{
    const struct pointer *pointer = &entry->pointer;
    const uint32_t generation = key_generation(&entry->key);
    /* After a generation, the next entry may need a byte to go back to 0. */
    const uint32_t key = 2 + varint_size(entry->key.object) + varint_size(entry->key.offset) +
                         (generation > 0 ? varint_size(generation) + 1 : 0);
    if (pointer->block == BLOCK_NONE)
        return key;
    const uint32_t coding = is_coded(pointer) ? 1 + varint_size(pointer->size) : 0;
    const uint32_t address = pointer_on_flash(pointer) ? 5 + varint_size(pointer->offset) : 0;
    return key + varint_size(pointer->length) + coding + address + 4 + pointer_mac_size(pointer);
}

static void advance(struct entry_coder *coder, const struct entry *entry)
{
    coder->key = entry->key;
    coder->started = true;
    if (entry->pointer.block != BLOCK_NONE)
        coder->length = entry->pointer.length;
    if (pointer_on_flash(&entry->pointer)) {
        coder->block = entry->pointer.block;
        coder->end = entry->pointer.offset + entry->pointer.length;
    }
}

static enum key_form key_form_of(const struct entry_coder *coder, const struct entry *entry)
{
    if (entry->key.object != coder->key.object)
        return KEY_NEW_OBJECT;
    if (entry->key.kind != coder->key.kind)
        return KEY_NEW_KIND;
    const uint32_t size = entry->pointer.block == BLOCK_NONE ? 0 : entry->pointer.size;
    return entry->key.offset - coder->key.offset == size ? KEY_ADJACENT : KEY_NEW_OFFSET;
}

static enum location location_of(const struct entry_coder *coder, const struct pointer *pointer)
{
    switch (pointer->block) {
    case BLOCK_NONE:
        return LOCATION_NONE;
    case BLOCK_LOST:
        return LOCATION_LOST;
    case BLOCK_HERE:
        return LOCATION_HERE;
    default:
        return pointer->block == coder->block && pointer->offset == coder->end ? LOCATION_FOLLOWS
                                                                               : LOCATION_ADDRESS;
    }
}

static void put_pointer(struct writer *writer, const struct entry_coder *coder, const struct pointer *pointer,
                        unsigned first)
{
    if (!(first & SAME_LENGTH))
        put_varint(writer, pointer->length);
    if (first & CODED) {
        put_u8(writer, pointer->codec);
        put_varint(writer, pointer->size);
    }
    if ((first >> LOCATION_SHIFT & LOCATION_MASK) == LOCATION_ADDRESS) {
        put_signed(writer, (int64_t)pointer->block - coder->block);
        put_varint(writer, pointer->offset);
    }
    if (pointer->length > 0)
        put_u32(writer, pointer->crc);
    if (pointer_has_mac(pointer))
        put_bytes(writer, pointer->mac, MAC_SIZE);
}

void put_entry(struct writer *writer, struct entry_coder *coder, const struct entry *entry)
{
    const enum key_form form = key_form_of(coder, entry);
    const enum location location = location_of(coder, &entry->pointer);
    unsigned first = form | location << LOCATION_SHIFT;
    if (location != LOCATION_NONE && entry->pointer.length == coder->length)
        first |= SAME_LENGTH;
    if (location != LOCATION_NONE && is_coded(&entry->pointer))
        first |= CODED;
    if (key_generation(&entry->key) != key_generation(&coder->key))
        first |= NEW_GENERATION;
    put_u8(writer,
           (uint8_t)(first + (pointer_has_mac(&entry->pointer) ? LOCATION_WITH_MAC << LOCATION_SHIFT : 0)));

    if (form == KEY_NEW_OBJECT)
        put_varint(writer, entry->key.object - coder->key.object);
    if (form >= KEY_NEW_KIND) {
        put_u8(writer, entry->key.kind);
        put_varint(writer, entry->key.offset);
    } else if (form == KEY_NEW_OFFSET) {
        put_varint(writer, entry->key.offset - coder->key.offset);
    }
    if (first & NEW_GENERATION)
        put_varint(writer, key_generation(&entry->key));
    if (location != LOCATION_NONE)
        put_pointer(writer, coder, &entry->pointer, first);
    advance(coder, entry);
}

static void get_location(struct reader *reader, const struct entry_coder *coder, unsigned location,
                         struct pointer *pointer)
{
    if (location == LOCATION_HERE) {
        pointer->block = BLOCK_HERE;
    } else if (location == LOCATION_LOST && pointer->length == 0) {
        pointer->block = BLOCK_LOST;
    } else if (location == LOCATION_FOLLOWS) {
        pointer->block = coder->block;
        pointer->offset = coder->end;
    } else if (location == LOCATION_ADDRESS) {
        const uint64_t block = coder->block + (uint64_t)get_signed(reader);
        pointer->block = (block_number)block;
        pointer->offset = get_varint32(reader);
        if (block >= BLOCK_HERE)
            reader_fail(reader);
    } else {
        reader_fail(reader);
    }
}

static struct pointer get_pointer(struct reader *reader, const struct entry_coder *coder, unsigned first)
{
    const unsigned location = first >> LOCATION_SHIFT & LOCATION_MASK;
    struct pointer pointer = {.block = BLOCK_NONE};
    if (location == LOCATION_NONE)
        return pointer;
    pointer.size = pointer.length = first & SAME_LENGTH ? coder->length : get_varint32(reader);
    if (first & CODED) {
        pointer.codec = get_u8(reader);
        pointer.size = get_varint32(reader);
    }
    const bool has_mac = WITH_ENCRYPTION && location > LOCATION_WITH_MAC && pointer.length > 0;
    get_location(reader, coder, has_mac ? location - LOCATION_WITH_MAC : location, &pointer);
    if (pointer.length > 0)
        pointer.crc = get_u32(reader);
    if (has_mac)
        get_bytes(reader, pointer_add_mac(&pointer), MAC_SIZE);
    if (pointer.length > RECORD_MAX || pointer.size > RECORD_MAX)
        reader_fail(reader);
    return pointer;
}

bool get_entry(struct reader *reader, struct entry_coder *coder, struct entry *entry)
{
    if (reader_left(reader) == 0)
        return false;
    const unsigned first = get_u8(reader), form = first & KEY_FORM_MASK;
    entry->key = coder->key;
    if (form == KEY_NEW_OBJECT)
        entry->key.object += get_varint(reader);
    if (form >= KEY_NEW_KIND) {
        entry->key.kind = get_u8(reader);
        entry->key.offset = get_varint(reader);
    } else if (form == KEY_NEW_OFFSET) {
        entry->key.offset += get_varint(reader);
    }
    if (WITH_SNAPSHOTS && (first & NEW_GENERATION))
        entry->key = key_in(entry->key, get_generation(reader));
    entry->pointer = get_pointer(reader, coder, first);
    if (form == KEY_ADJACENT)
        entry->key.offset += entry->pointer.size;

    if ((!WITH_SNAPSHOTS && (first & NEW_GENERATION)) ||
        (coder->started && key_compare(&entry->key, &coder->key) <= 0) || entry->key.object == KEY_END.object)
        reader_fail(reader);
    advance(coder, entry);
    return !reader->failed;
}
