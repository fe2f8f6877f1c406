/* The open frame. */
#include "fs/store/write/batch.h"
#include "tests/store/rig.h"

#include <criterion/criterion.h>
#include <string.h>

enum { PAGE = 512, KEYS = 12, PAYLOAD_MAX = 2 * PAGE };

static struct host host;
static struct head head;
static struct batch batch;

static void start(void)
{
    head.header = (struct header){.layout = layout_for(TINY_NAND), .role = ROLE_LOG};
    cr_assert_eq(batch_init(&batch, &host, &head.header.layout), 0);
}

static void finish(void)
{
    batch_destroy(&batch);
}

TestSuite(batch, .init = start, .fini = finish);

/* The payload is one byte many times over. */
static uint32_t add(uint64_t object, uint32_t length, uint8_t byte)
{
    uint8_t payload[PAYLOAD_MAX];
    memset(payload, byte, length);
    const struct pointer pointer = {BLOCK_HERE, 0, length, length, checksum(0, payload, length), .codec = 0};
    return batch_add(&batch, &(struct entry){{.object = object}, pointer}, payload);
}

/* Seals the batch and decodes the frame, whose payloads must all pass their CRC. Returns its entries. */
static uint32_t seal(struct entry *entries)
{
    const struct frame first = {.type = FRAME_LOG, .start = HEADER_SIZE, .touched = reader_of("", 0)};
    struct held_frame *held = NULL;
    cr_assert_eq(batch_seal(&batch, &head, &first, &held), 0);
    cr_assert(held && held->length <= head.header.layout.frame_max);
    held->frame.end = held->length;
    frame_seal(&held->frame, &head.header, held->bytes + HEADER_SIZE);
    struct frame frame;
    cr_assert(frame_decode(&frame, &head.header, HEADER_SIZE, held->bytes + HEADER_SIZE));
    struct frame_cursor cursor = frame_entries(&frame, PAGE);
    uint32_t count = 0;
    for (struct entry entry; frame_next_entry(&cursor, &entry); entries[count++] = entry) {
        cr_assert_eq(checksum(0, held->bytes + entry.pointer.offset, entry.pointer.length),
                     entry.pointer.crc);
        cr_assert(!cursor.holds_payload || batch.items[count].sealed_at == entry.pointer.offset);
    }
    host_release(&host, held);
    return count;
}

Test(batch, a_frame_has_the_newest_entry_of_each_key_in_order)
{
    (void)add(3, 30, 'c');
    (void)add(2, PAGE, 'b');
    const uint32_t removed = add(4, 40, 'd');
    (void)add(1, 10, 'a');
    batch_remove(&batch, removed);
    cr_assert_eq(add(1, 11, 'A'), removed, "the newer entry is to have the earlier item");
    (void)batch_add(&batch, &(struct entry){{.object = 3}, {.block = BLOCK_NONE}}, NULL);
    batch_remove(&batch, add(5, 50, 'e'));

    struct entry entries[KEYS];
    cr_assert_eq(seal(entries), 3);
    cr_assert(entries[0].key.object == 1 && entries[0].pointer.length == 11);
    cr_assert(entries[1].key.object == 2 && entries[1].pointer.offset == PAGE);
    cr_assert(entries[2].key.object == 3 && entries[2].pointer.block == BLOCK_NONE);
}

Test(batch, replaced_payloads_are_squeezed_out_and_the_others_kept)
{
    struct dice dice = {1};
    uint32_t items[KEYS];
    for (uint32_t key = 0; key < KEYS; key++)
        items[key] = add(key, key, 'x');
    for (unsigned round = 0; round < 2000; round++) {
        const uint32_t key = dice_below(&dice, KEYS), old = items[key];
        items[key] = add(key, dice_below(&dice, PAYLOAD_MAX + 1), (uint8_t)round);
        batch_remove(&batch, old);
        bool whole = batch.staged <= batch.staging_room && batch.items_used == KEYS + 1;
        for (uint32_t i = 0; i < KEYS; i++) {
            const struct pointer *pointer = &batch.items[items[i]].entry.pointer;
            whole &= checksum(0, batch_payload(&batch, items[i]), pointer->length) == pointer->crc;
        }
        cr_assert(whole, "round %u", round);
    }
    struct entry entries[KEYS];
    cr_assert_eq(seal(entries), KEYS);
}

Test(batch, removing_an_entry_gives_back_all_its_room)
{
    const uint32_t empty = batch_size(&batch), small = add(1, 10, 'a'), aligned = add(2, PAGE, 'b');
    cr_assert_gt(batch_size(&batch), empty + 10 + PAGE);
    batch_remove(&batch, small);
    batch_remove(&batch, aligned);
    cr_assert(batch_is_empty(&batch) && batch_size(&batch) == empty);
}

Test(batch, whatever_is_said_to_fit_makes_a_frame_within_the_limit)
{
    for (unsigned seed = 0; seed < 30; seed++) {
        struct dice dice = {seed};
        struct entry entries[PAYLOAD_MAX];
        batch_clear(&batch);
        uint32_t count = 0;
        for (unsigned tries = 0; tries < COUNT_OF(entries); tries++) {
            const uint32_t length =
                seed % 2 && dice_one_in(&dice, 4) ? PAGE : dice_length(&dice, 1 + 30 * seed);
            struct demand demand = {0};
            demand_add(&demand, &(struct entry){{.object = count}, {BLOCK_HERE, 0, length, length, .crc = 0}},
                       PAGE);
            if (batch_fits(&batch, &demand, head.header.layout.frame_max - HEADER_SIZE))
                (void)add(count++, length, (uint8_t)tries);
        }
        cr_assert(count > 0 && count < COUNT_OF(entries) && seal(entries) == count, "seed %u", seed);
    }
}
