/* Frames' heads. */
#include "fs/format/frame.h"
#include "tests/store/rig.h"

#include <criterion/criterion.h>

enum { PAGE = 512, START = 2 * PAGE, HEAD_ROOM = 128 };

static const uint32_t lengths[] = {10, PAGE, 20, 2 * PAGE};
static struct header header;
static struct frame written, found;
static uint8_t head[HEAD_ROOM];

static void seal(void)
{
    struct writer writer = writer_of(head + FRAME_PREFIX_SIZE, sizeof head - FRAME_PREFIX_SIZE);
    struct entry_coder coder = {0};
    frame_put_fields(&writer, &written);
    for (size_t i = 0; i < COUNT_OF(lengths) && written.type != FRAME_INDEX; i++)
        put_entry(&writer, &coder,
                  &(struct entry){{.object = i}, {BLOCK_HERE, .length = lengths[i], .size = lengths[i]}});
    written.head_length = FRAME_PREFIX_SIZE + writer_length(&writer);
    frame_seal(&written, &header, head);
}

static void start(void)
{
    header =
        (struct header){.layout = layout_for(TINY_NAND), .role = ROLE_LOG, .number = 9, .sequence = {2, 100}};
    written = (struct frame){.type = FRAME_LOG,
                             .sequence = {2, 400},
                             .lag = 3,
                             .start = START,
                             .end = START + 4 * PAGE,
                             .touched = reader_of("\5\1", 2),
                             .small_bytes = 30};
    seal();
}

TestSuite(frame, .init = start);

static bool decodes(void)
{
    return frame_head_length(&header, START, head) <= sizeof head &&
           frame_decode(&found, &header, START, head);
}

Test(frame, small_payloads_follow_the_head_and_whole_pages_the_next_boundary)
{
    cr_assert(decodes());
    cr_assert(found.type == FRAME_LOG && found.sequence.counter == 400 && found.lag == 3 &&
              found.end == written.end && reader_left(&found.touched) == 2);
    const uint32_t body = START + written.head_length;
    const uint32_t offsets[] = {body, START + PAGE, body + 10, START + 2 * PAGE};
    struct frame_cursor cursor = frame_entries(&found, PAGE);
    struct entry entry;
    for (size_t i = 0; i < COUNT_OF(offsets); i++)
        cr_assert(frame_next_entry(&cursor, &entry) && cursor.holds_payload && entry.pointer.block == 9 &&
                      entry.pointer.offset == offsets[i],
                  "entry %zu", i);
    cr_assert_not(frame_next_entry(&cursor, &entry));
    cr_assert_eq(frame_data_end(&found, PAGE), written.end);
}

Test(frame, any_flipped_bit_in_a_head_is_noticed)
{
    for (uint32_t bit = 0; bit < 8 * written.head_length; bit++) {
        head[bit / 8] ^= (uint8_t)(1 << bit % 8);
        cr_assert_not(decodes(), "bit %u", bit);
        head[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
    cr_assert(decodes());
}

Test(frame, a_head_holds_only_at_its_place_in_this_use_of_its_block)
{
    struct header others[] = {header, header, header, header};
    others[0].identity.uuid[15]++;
    others[1].number++;
    others[2].sequence.mount++;
    others[3].sequence.counter++;
    for (size_t i = 0; i < COUNT_OF(others); i++)
        cr_assert_not(frame_decode(&found, &others[i], START, head), "case %zu", i);
    cr_assert_not(frame_decode(&found, &header, START - PAGE, head));
}

static bool decodes_with(uint32_t *field, uint32_t value)
{
    start();
    *field = value;
    seal();
    return decodes();
}

Test(frame, contents_that_do_not_fit_are_refused_even_under_a_good_crc)
{
    cr_assert(decodes_with(&written.end, START + 5 * PAGE));
    cr_assert_not(decodes_with(&written.end, START + 3 * PAGE));
    cr_assert_not(decodes_with(&written.end, START + 4 * PAGE + 1));
    cr_assert_not(decodes_with(&written.end, header.layout.block_size + PAGE));
    cr_assert_not(decodes_with(&written.small_bytes, 29));
    cr_assert_not(decodes_with(&written.small_bytes, UINT32_MAX));
    written.type = FRAME_INDEX;
    written.node_bytes = written.summary_bytes = 1U << 31;
    seal();
    cr_assert_not(decodes());
}

Test(frame, a_cold_frame_counts_only_in_a_cold_block)
{
    header.role = ROLE_COLD;
    cr_assert_not(decodes());
    written.type = FRAME_COLD;
    written.as_of = 77;
    seal();
    cr_assert(decodes() && found.as_of == 77);
    header.role = ROLE_LOG;
    cr_assert_not(decodes());
}

Test(frame, a_table_without_macs_is_malformed_on_an_encrypted_volume)
{
    header.layout.encrypted = written.has_mac = true;
    seal();
    cr_assert_not(decodes());
}
