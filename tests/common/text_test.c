#include <criterion/criterion.h>
#include <stdlib.h>

#include "tools/common/text.h"

static void check_escape(const char *bytes, const char *expected)
{
    char *text = text_escape(bytes);
    cr_assert_str_eq(text, expected);
    free(text);
}

Test(text, printable_utf8_is_kept)
{
    check_escape("", "");
    check_escape("plain \"name\" <1>", "plain \"name\" <1>");
    check_escape("na\xc3\xafve \xe2\x82\xac \xf0\x9f\x8c\x8b", "na\xc3\xafve \xe2\x82\xac \xf0\x9f\x8c\x8b");
}

Test(text, nothing_can_drive_a_terminal_or_reorder_a_line)
{
    check_escape("\033[2J\r\n\x7f", "\\x1b[2J\\x0d\\x0a\\x7f");
    check_escape("\xc2\x9b", "\\xc2\\x9b");
    check_escape("\xe2\x80\x8f", "\\xe2\\x80\\x8f");
}

Test(text, invalid_utf8_is_shown_as_bytes)
{
    check_escape("\xff\x80", "\\xff\\x80");
    check_escape("\xc0\xaf", "\\xc0\\xaf");                   /* Overlong. */
    check_escape("\xed\xa0\x80", "\\xed\\xa0\\x80");          /* A surrogate. */
    check_escape("\xf4\x90\x80\x80", "\\xf4\\x90\\x80\\x80"); /* Past the last code point. */
    check_escape("\xe2\x82", "\\xe2\\x82");                   /* Cut short. */
}

Test(text, a_name_cannot_pass_for_an_escaped_one)
{
    check_escape("\\x1b", "\\\\x1b");
}

Test(text, sizes_use_the_largest_unit)
{
    const struct {
        uint64_t bytes;
        const char *text;
    } cases[] = {
        {0, "0 B"}, {1023, "1023 B"}, {4096, "4 KiB"}, {3 << 19, "1.5 MiB"}, {UINT64_MAX, "16.0 EiB"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const struct short_text size = size_text(cases[i].bytes);
        cr_assert_str_eq(size.text, cases[i].text);
    }
}
