/* Lists of entries, and the nodes that hold them. */
#include "fs/format/node.h"
#include "tests/store/rig.h"

#include <criterion/criterion.h>

enum { LIST_LENGTH = 50 };

Test(entry, each_form_has_the_bytes_that_the_format_gives)
{
    static const struct entry entries[] = {
        {{.object = 2, .kind = 3, .offset = 100}, {9, 300, 100, 100, 0x11, .codec = 0}},
        {{.object = 2, .kind = 3, .offset = 600}, {9, 400, 100, 500, 0x22, .codec = 2}},
        {{.object = 2, .kind = 3, .offset = 700}, {.block = BLOCK_NONE}},
        {{.object = 2, .kind = 4, .offset = 0}, {BLOCK_HERE, 0, 100, 100, 0x33, .codec = 0}},
        {{.object = 2, .kind = 4, .offset = 8}, {.block = BLOCK_LOST, .size = 8}},
        {{.object = 5, .kind = 0, .offset = 0}, {.block = 7, .offset = 1}},
    };
    static const char expected[] = "\x0F\2\3\x64\x64\x12\xAC\2\x11\0\0\0" /* A new object, an address. */
                                   "\x68\2\xF4\3\x22\0\0\0"               /* Adjacent, follows, coded. */
                                   "\x01\x64"                             /* A new offset, deleted. */
                                   "\x26\4\0\x33\0\0\0"                   /* A new kind, here. */
                                   "\x50\0\0\x08"                         /* Lost. */
                                   "\x2F\3\0\0\3\1";                      /* Empty, so without a CRC. */
    uint8_t bytes[sizeof expected - 1];
    struct writer writer = writer_of(bytes, sizeof bytes);
    struct reader reader = reader_of(expected, sizeof bytes);
    struct entry_coder encoder = {0}, decoder = {0};
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        struct entry entry;
        put_entry(&writer, &encoder, &entries[i]);
        cr_assert(get_entry(&reader, &decoder, &entry) && entries_equal(&entry, &entries[i]), "entry %zu", i);
    }
    cr_assert(!writer.failed && writer_length(&writer) == sizeof bytes);
    cr_assert_arr_eq(bytes, expected, sizeof bytes);
}

static uint64_t any_width(struct dice *dice, unsigned bits)
{
    const unsigned width = 1 + dice_below(dice, bits);
    return dice_roll(dice) >> (64 - width);
}

static struct pointer pointer_after(struct dice *dice, const struct pointer *last)
{
    if (dice_one_in(dice, 8))
        return (struct pointer){.block = BLOCK_NONE};
    if (dice_one_in(dice, 8))
        return (struct pointer){.block = BLOCK_LOST, .size = dice_below(dice, RECORD_MAX)};
    struct pointer pointer = {.block = BLOCK_HERE};
    pointer.size = pointer.length = dice_one_in(dice, 3) ? last->length : dice_length(dice, RECORD_MAX);
    pointer.crc = pointer.length > 0 ? (uint32_t)dice_roll(dice) : 0;
    if (dice_one_in(dice, 3)) {
        pointer.codec = (uint8_t)dice_below(dice, 3);
        pointer.size = dice_length(dice, RECORD_MAX);
    }
    if (pointer_on_flash(last) && dice_one_in(dice, 2)) {
        pointer.block = last->block;
        pointer.offset = last->offset + last->length;
    } else if (!dice_one_in(dice, 3)) {
        pointer.block = (block_number)(any_width(dice, 32) % BLOCK_HERE);
        pointer.offset = (uint32_t)any_width(dice, 28);
    }
    return pointer;
}

static struct entry entry_after(struct dice *dice, const struct entry *last)
{
    struct entry entry = {last->key, pointer_after(dice, &last->pointer)};
    if (dice_one_in(dice, 2)) {
        const bool adjacent = entry.pointer.size > 0 && dice_one_in(dice, 2);
        entry.key.offset += adjacent ? entry.pointer.size : 1 + any_width(dice, 56);
        return entry;
    }
    entry.key.kind = (uint8_t)dice_roll(dice);
    entry.key.offset = any_width(dice, 63);
    if (entry.key.kind <= last->key.kind)
        entry.key.object += 1 + any_width(dice, 58);
    return entry;
}

Test(entry, any_list_comes_back_and_keeps_within_its_bound)
{
    for (unsigned seed = 0; seed < 2000; seed++) {
        struct dice dice = {seed};
        struct entry list[LIST_LENGTH], entry = {0};
        uint8_t bytes[LIST_LENGTH * ENTRY_SIZE_MAX];
        struct writer writer = writer_of(bytes, sizeof bytes);
        struct entry_coder encoder = {0}, decoder = {0};
        bool right = true;
        for (unsigned i = 0; i < LIST_LENGTH; i++) {
            const uint32_t before = writer_length(&writer);
            list[i] = entry = entry_after(&dice, &entry);
            put_entry(&writer, &encoder, &entry);
            right &= writer_length(&writer) - before <= entry_size_bound(&entry) &&
                     entry_size_bound(&entry) <= ENTRY_SIZE_MAX;
        }
        struct reader reader = reader_of(bytes, writer_length(&writer));
        for (unsigned i = 0; i < LIST_LENGTH; i++)
            right &= get_entry(&reader, &decoder, &entry) && entries_equal(&entry, &list[i]);
        cr_assert(right && !get_entry(&reader, &decoder, &entry) && !reader.failed, "seed %u", seed);
    }
}

#define LIST(fault, bytes)                                                                                   \
    {                                                                                                        \
        fault, bytes, sizeof(bytes) - 1                                                                      \
    }

Test(entry, a_malformed_list_fails_its_reader)
{
    static const struct {
        const char *fault, *bytes;
        size_t length;
    } lists[] = {
        LIST("the reserved bit", "\x81\1"),
        LIST("the reserved place", "\x35\1"),
        LIST("a key twice", "\1\1\1\0"),
        LIST("a falling kind", "\2\5\0\2\4\0"),
        LIST("an offset that wraps", "\1\2\1\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\1"),
        LIST("the last object", "\3\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\1\0\0"),
        LIST("a negative block", "\x2D\1\1\0"),
        LIST("a lost record with a length", "\x11\1\1crc."),
        LIST("too long a record", "\x45\1\x81\x80\4\1\1crc."),
        LIST("too large a size", "\x45\1\1\1\x81\x80\4crc."),
        LIST("a CRC cut off", "\5\1\1crc"),
    };
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        struct reader reader = reader_of(lists[i].bytes, lists[i].length);
        struct entry_coder coder = {0};
        while (get_entry(&reader, &coder, &(struct entry){0}))
            continue;
        cr_assert(reader.failed, "it took %s", lists[i].fault);
    }
}

Test(entry, the_key_after_another_carries_into_the_kind_and_the_object)
{
    const struct key kind = key_after((struct key){.object = 1, .kind = 2, .offset = UINT64_MAX});
    const struct key object = key_after((struct key){.object = 1, .kind = UINT8_MAX, .offset = UINT64_MAX});
    cr_assert(kind.object == 1 && kind.kind == 3 && kind.offset == 0);
    cr_assert(object.object == 2 && object.kind == 0 && object.offset == 0);
}

/* Of a node for objects 10 to 19 with one entry. */
static int entries_in_node(unsigned level, uint64_t object, block_number block, uint32_t room)
{
    uint8_t bytes[NODE_LABEL_MAX + ENTRY_SIZE_MAX];
    struct entry entry = {{.object = object}, {.block = block}};
    struct writer writer = writer_of(bytes, sizeof bytes);
    node_encode(&writer, &(struct node_label){level, {.object = 10}, {.object = 20}},
                entry_array_of(&entry, false), 1);
    struct reader reader = reader_of(bytes, writer_length(&writer));
    const struct node_label label = node_get_label(&reader);
    return node_get_entries(&reader, &label, entry_array_of(&entry, false), room);
}

Test(entry, a_node_holds_only_what_belongs_in_it)
{
    cr_assert_eq(entries_in_node(0, 19, 5, 1), 1);
    cr_assert_eq(entries_in_node(0, 19, BLOCK_LOST, 1), 1);
    cr_assert_eq(entries_in_node(NODE_LEVEL_MAX, 10, 5, 1), 1);
    cr_assert_eq(entries_in_node(0, 19, 5, 0), -1);
    cr_assert_eq(entries_in_node(0, 9, 5, 1), -1);
    cr_assert_eq(entries_in_node(0, 20, 5, 1), -1);
    cr_assert_eq(entries_in_node(0, 19, BLOCK_HERE, 1), -1);
    cr_assert_eq(entries_in_node(1, 10, BLOCK_LOST, 1), -1);
    cr_assert_eq(entries_in_node(1, 11, 5, 1), -1, "an inner node must cover its range from the start");
    cr_assert_eq(entries_in_node(NODE_LEVEL_MAX + 1, 10, 5, 1), -1);
}

Test(entry, a_node_has_macs_if_and_only_if_its_volume_is_encrypted)
{
    const struct node_label label = {0, KEY_FIRST, KEY_END};
    for (unsigned has_mac = 0; has_mac < 2; has_mac++) {
        struct entry entry = {{.object = 1},
                              {.block = 9, .length = 1, .size = 1, .has_mac = has_mac, .mac = {7}}},
                     read;
        uint8_t bytes[100];
        struct writer writer = writer_of(bytes, sizeof bytes);
        node_encode(&writer, &label, entry_array_of(&entry, true), 1);
        for (unsigned encrypted = 0; encrypted < 2; encrypted++) {
            struct reader reader = reader_of(bytes, writer_length(&writer));
            (void)node_get_label(&reader);
            cr_assert_eq(node_get_entries(&reader, &label, entry_array_of(&read, encrypted), 1),
                         has_mac == encrypted ? 1 : -1);
        }
        cr_assert(!has_mac || read.pointer.mac[0] == 7);
    }
}
