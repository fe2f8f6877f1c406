/* Blocks' headers, and anchors. */
#include "tests/store/rig.h"

#include <criterion/criterion.h>
#include <errno.h>

enum { SLOT_SIZE = 256 };

static physical_block skipped[] = {0, 1, 200}, found_blocks[SLOT_SIZE];
static const struct skips skips = {skipped, COUNT_OF(skipped)};
static const struct anchor anchor = {{3, 0x100000004}, 5, 6, 7, 8, .closed = true, .clean = true};

static struct header sample(void)
{
    return (struct header){
        .layout = layout_for("nor-4m"),
        .identity = {"sixteen bytes...", {0x11, 0x12, 0x13}, .birth = 0x14, .image_blocks = 0x15},
        .role = ROLE_ANCHOR,
        .number = 0x16,
        .erases = 0x17,
        .sequence = {0x18, 0x100000019},
        .next = 0x1A,
        .after = BLOCK_NONE};
}

/* What a slot decodes to. */
struct decoded {
    int status;
    struct header header;
    struct anchor anchor;
    struct skips skips;
};

static struct decoded decode(const uint8_t *slot, uint32_t length)
{
    struct decoded decoded = {.skips = {.blocks = found_blocks}};
    decoded.status = anchor_decode(slot, length, &decoded.header, &decoded.anchor, &decoded.skips);
    return decoded;
}

static int status_with(const struct header *header)
{
    uint8_t slot[SLOT_SIZE];
    cr_assert(anchor_encode(header, &anchor, &skips, slot));
    return decode(slot, sizeof slot).status;
}

Test(header, a_slot_has_the_bytes_that_the_format_gives)
{
    static const char header_bytes[] = "TPHR\1\0\x64\0sixteen bytes..."
                                       "\x11\0\0\0\x12\0\0\0\x13\0\0\0\x14\0\0\0\x15\0\0\0"
                                       "\1\0\0\0\4\0\0\0\0\0\1\0\x40\0\0\0\0\0\1\0\2\0\0\0"
                                       "\x16\0\0\0\x17\0\0\0\x18\0\0\0\x19\0\0\0\1\0\0\0"
                                       "\x1A\0\0\0\xFF\xFF\xFF\xFF";
    static const char anchor_bytes[] = "\x32\0\0\0\3\3\0\0\0\4\0\0\0\1\0\0\0\5\0\0\0\6\0\0\0"
                                       "\7\0\0\0\0\0\0\0\x08\0\0\0\0\0\0\0\3\0\0\xC6\1";
    const struct header header = sample();
    uint8_t slot[SLOT_SIZE], again[SLOT_SIZE];
    cr_assert(anchor_encode(&header, &anchor, &skips, slot));
    cr_assert_arr_eq(slot, header_bytes, sizeof header_bytes - 1);
    cr_assert_arr_eq(slot + HEADER_SIZE, anchor_bytes, sizeof anchor_bytes - 1);

    const struct decoded decoded = decode(slot, sizeof slot);
    cr_assert(decoded.status == 0 && anchor_encode(&decoded.header, &decoded.anchor, &decoded.skips, again));
    cr_assert_arr_eq(again, slot, sizeof slot);
}

Test(header, any_flipped_bit_or_missing_byte_is_noticed)
{
    const struct header header = sample();
    uint8_t slot[SLOT_SIZE];
    cr_assert(anchor_encode(&header, &anchor, &skips, slot));
    const uint32_t length = HEADER_SIZE + slot[HEADER_SIZE];
    for (uint32_t bit = 0; bit < 8 * length; bit++) {
        cr_assert_eq(decode(slot, bit / 8).status, -EMEDIUMTYPE, "%u bytes", bit / 8);
        slot[bit / 8] ^= (uint8_t)(1 << bit % 8);
        cr_assert_eq(decode(slot, sizeof slot).status, -EMEDIUMTYPE, "bit %u", bit);
        slot[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
    cr_assert_eq(decode(slot, length).status, 0);
}

Test(header, nonsense_is_refused_even_under_a_good_crc)
{
    struct header headers[] = {sample(), sample(), sample(), sample()};
    headers[0].layout.geometry.page_size = 0;
    headers[1].sequence.mount = UINT32_MAX;
    headers[2].sequence.counter = UINT64_MAX;
    headers[3].role = ROLE_LOG;
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        cr_assert_eq(status_with(&headers[i]), -EMEDIUMTYPE, "case %zu", i);
}

Test(header, too_many_skips_do_not_fit_but_an_image_lists_none)
{
    physical_block many[SLOT_SIZE];
    for (physical_block i = 0; i < COUNT_OF(many); i++)
        many[i] = i;
    const struct header header = sample();
    const struct skips all = {many, COUNT_OF(many)};
    uint8_t slot[SLOT_SIZE];
    cr_assert_not(anchor_encode(&header, &anchor, &all, slot));
    cr_assert(anchor_encode(&header, &(struct anchor){.unopened = true}, &all, slot));
    const struct decoded decoded = decode(slot, sizeof slot);
    cr_assert(decoded.status == 0 && decoded.anchor.unopened && decoded.skips.count == 0);
}
