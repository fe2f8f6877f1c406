/* What a mount reads first is mended, byte for byte, with no need for a rebuild. */
#include "fs/check/rescue.h"
#include "tests/check/damage.h"

#include <criterion/criterion.h>
#include <inttypes.h>

Test(mend, the_syndrome_points_to_any_changed_byte)
{
    uint8_t bytes[300] = {1, 2, 3};
    const uint32_t crc = checksum(0, bytes, sizeof bytes);
    struct change_of_byte change;
    cr_assert(!find_changed_byte(0, sizeof bytes, &change));
    for (uint32_t at = 0; at < sizeof bytes; at++) {
        const uint8_t bits = (uint8_t)(1 + at % UINT8_MAX);
        bytes[at] ^= bits;
        cr_assert(find_changed_byte(crc ^ checksum(0, bytes, sizeof bytes), sizeof bytes, &change));
        cr_assert(change.at == at && change.bits == bits);
        bytes[at] ^= bits;
    }
    bytes[7] = bytes[8] = 1;
    cr_assert(!find_changed_byte(crc ^ checksum(0, bytes, sizeof bytes), sizeof bytes, &change));
}

/* Returns how many of the bytes needed it. */
static uint32_t mend_each_byte(struct fixture *fixture, uint64_t start, uint32_t length)
{
    uint32_t mended = 0;
    for (uint64_t address = start; address < start + length; address++) {
        const uint8_t bits = (uint8_t)(1 + address * 37 % UINT8_MAX);
        struct rescue rescue = {0};
        flip_byte(fixture, address, bits);
        cr_assert_eq(rescue_mount(&rescue, fixture->flash, &(struct host){.calls = fixture->host.calls},
                                  &(struct tephra_mount_options){0}, NULL),
                     0);
        cr_assert_neq(rescue.outcome, RESCUE_REBUILT, "at %" PRIu64, address);
        cr_assert_eq(tephra_getattr(rescue.fs, TEPHRA_ROOT, NULL), 0);
        mended += rescue.outcome == RESCUE_MENDED;
        tephra_abandon(rescue.fs);
        flip_byte(fixture, address, bits);
    }
    return mended;
}

Test(mend, any_byte_of_a_header_a_head_a_root_or_a_summary)
{
    struct fixture fixture;
    fixture_init(&fixture, &(struct trial){.chip = TINY_NAND}, NULL);
    fixture_format(&fixture, NULL);
    const struct landmarks landmarks = find_landmarks(&fixture);
    cr_assert_eq(mend_each_byte(&fixture, landmarks.checkpoint - landmarks.checkpoint % landmarks.block_size,
                                HEADER_SIZE),
                 HEADER_SIZE);
    /* A mount does not read the root's prefix. */
    cr_assert_eq(mend_each_byte(&fixture, landmarks.checkpoint, landmarks.checkpoint_length),
                 landmarks.checkpoint_length - NODE_PREFIX_SIZE);
    fixture_finish(&fixture);
}
