/* Integers and varints, within bounds. */
#include "fs/base/bytes.h"

#include <criterion/criterion.h>
#include <string.h>

Test(bytes, integers_are_little_endian_and_varints_lowest_first)
{
    static const uint8_t expected[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 0xAC, 0x02, 5, 6};
    uint8_t bytes[sizeof expected];
    struct writer writer = writer_of(bytes, sizeof bytes);
    put_u8(&writer, 0x01);
    put_u16(&writer, 0x0302);
    put_u32(&writer, 0x07060504);
    put_u64(&writer, 0x0F0E0D0C0B0A0908);
    put_varint(&writer, 300);
    put_signed(&writer, -3);
    put_signed(&writer, 3);
    cr_assert(!writer.failed && writer_length(&writer) == sizeof expected);
    cr_assert_arr_eq(bytes, expected, sizeof expected);

    struct reader reader = reader_of(expected, sizeof expected);
    cr_assert(get_u8(&reader) == 0x01 && get_u16(&reader) == 0x0302 && get_u32(&reader) == 0x07060504);
    cr_assert(get_u64(&reader) == 0x0F0E0D0C0B0A0908 && get_varint(&reader) == 300);
    cr_assert(get_signed(&reader) == -3);
    cr_assert(get_signed(&reader) == 3 && !reader.failed);
}

Test(bytes, varints_of_every_width_come_back)
{
    for (unsigned bits = 1; bits <= 64; bits++) {
        const uint64_t value = UINT64_MAX >> (64 - bits);
        const int64_t positive = (int64_t)(value >> 1);
        uint8_t bytes[30];
        struct writer writer = writer_of(bytes, sizeof bytes);
        put_varint(&writer, value);
        cr_assert(writer_length(&writer) == (bits + 6) / 7 && varint_size(value) == (bits + 6) / 7);
        put_signed(&writer, positive);
        put_signed(&writer, -positive - 1);
        struct reader reader = reader_of(bytes, writer_length(&writer));
        cr_assert(get_varint(&reader) == value && get_signed(&reader) == positive &&
                      get_signed(&reader) == -positive - 1 && reader_left(&reader) == 0,
                  "%u bits", bits);
    }
}

Test(bytes, a_varint_that_is_cut_off_endless_or_too_wide_fails)
{
    struct reader cut_off = reader_of("\x81", 1), too_wide = reader_of("\x80\x80\x80\x80\x10", 5),
                  endless = reader_of("\x81\x80\x80\x80\x80\x80\x80\x80\x80\x80\x00", 11);
    cr_assert(get_varint(&cut_off) == 0 && cut_off.failed);
    cr_assert(get_varint(&endless) == 0 && endless.failed);
    cr_assert(get_varint32(&too_wide) == 0 && too_wide.failed);
}

Test(bytes, a_reader_that_runs_off_the_end_gives_zeros_from_then_on)
{
    uint8_t bytes[2] = {1, 1};
    struct reader reader = reader_of("abc", 3);
    cr_assert(get_u32(&reader) == 0 && reader.failed && get_u8(&reader) == 0);
    get_bytes(&reader, bytes, sizeof bytes);
    cr_assert(bytes[0] == 0 && bytes[1] == 0);
    reader = reader_of("abc", 3);
    cr_assert(get_part(&reader, ((uint64_t)1 << 32) + 1).failed && reader.failed);
}

Test(bytes, a_writer_that_runs_off_the_end_writes_no_more)
{
    char bytes[] = "....";
    struct writer writer = writer_of(bytes, 3);
    put_bytes(&writer, "ab", 2);
    put_bytes(&writer, "cd", 2);
    put_u8(&writer, 'e');
    cr_assert(writer.failed);
    cr_assert_str_eq(bytes, "ab..");
}

Test(bytes, a_tagged_field_must_end_within_its_structure)
{
    struct reader whole = reader_of("\1\2ab\2\0", 6), cut_off = reader_of("\1\3ab", 4);
    skip_tagged_fields(&whole);
    skip_tagged_fields(&cut_off);
    cr_assert(!whole.failed && reader_left(&whole) == 0 && cut_off.failed);
}

Test(bytes, the_checksum_is_crc_32_and_can_be_continued)
{
    cr_assert_eq(checksum(0, "123456789", 9), 0xCBF43926);
    cr_assert_eq(checksum(checksum(checksum(0, "1234", 4), NULL, 0), "56789", 5), 0xCBF43926);
}

Test(bytes, erased_bytes_may_have_one_bit_in_sixteen_flipped)
{
    uint8_t bytes[16];
    memset(bytes, 0xFF, sizeof bytes);
    bytes[3] = 0;
    cr_assert(looks_erased(bytes, sizeof bytes));
    bytes[15] = 0xFE;
    cr_assert_not(looks_erased(bytes, sizeof bytes));
}
