#include "hal/size.h"

#include <criterion/criterion.h>
#include <errno.h>

Test(size, units_are_powers_of_1024_in_either_case)
{
    const struct {
        const char *text;
        uint64_t size;
    } cases[] = {{"0", 0},           {"010", 10},
                 {"512B", 512},      {"4K", 4096},
                 {"4k", 4096},       {"4KiB", 4096},
                 {"4kib", 4096},     {"16MB", 16 * MIB},
                 {"16mb", 16 * MIB}, {"512G", 512 * GIB},
                 {"2T", 2048 * GIB}, {"0x1B", 27},
                 {"0X10k", 16384},   {"18446744073709551615", UINT64_MAX}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        uint64_t size;
        cr_assert(size_parse(cases[i].text, &size) == 0 && size == cases[i].size, "%s", cases[i].text);
    }
}

Test(size, what_is_no_size_is_refused)
{
    const char *const wrong[] = {"",   "K",   "-1",   "+1", " 1",  "1 ",  "1.5M",
                                 "4Q", "4Ki", "4KBB", "0x", "0xK", "0x-1"};
    uint64_t size;
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        cr_assert_eq(size_parse(wrong[i], &size), -EINVAL, "%s", wrong[i]);
    cr_assert_eq(size_parse("18446744073709551616", &size), -ERANGE);
    cr_assert_eq(size_parse("16777216T", &size), -ERANGE);
    cr_assert_eq(number_parse("4K", &size), -EINVAL);
}

Test(size, sizes_print_exactly)
{
    const struct size_text texts[] = {size_format(0), size_format(1), size_format(1025),
                                      size_format(1536 * KIB), size_format(512 * GIB)};
    const char *const expected[] = {"0 bytes", "1 byte", "1025 bytes", "1536 KiB", "512 GiB"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        cr_assert_str_eq(texts[i].text, expected[i]);
}
