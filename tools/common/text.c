#include "tools/common/text.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdlib.h>
#include <time.h>

/* Returns the length of the UTF-8 sequence at `bytes`, or 0 if it is not a valid one. */
static size_t decode_utf8(const unsigned char *bytes, uint32_t *code_point)
{
    static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    *code_point = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC0 || bytes[0] >= 0xF8)
        return 0;

    size_t length = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;
    *code_point &= 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        *code_point = *code_point << 6 | (bytes[i] & 0x3FU);
    }
    return *code_point >= smallest[length] && *code_point <= 0x10FFFF ? length : 0;
}

static bool is_printable(uint32_t code_point)
{
    static const struct {
        uint32_t first, last;
    } hidden[] = {
        {0x0000, 0x001F}, {0x007F, 0x009F},                   /* Controls. */
        {0x061C, 0x061C}, {0x200E, 0x200F}, {0x2066, 0x2069}, /* Direction marks. */
        {0x2028, 0x202E},                                     /* Line breaks and more direction marks. */
        {0xD800, 0xDFFF}, {0xFFFE, 0xFFFF},                   /* Not characters. */
    };
    for (size_t i = 0; i < sizeof hidden / sizeof *hidden; i++)
        if (code_point >= hidden[i].first && code_point <= hidden[i].last)
            return false;
    return true;
}

void text_print(FILE *stream, const char *bytes)
{
    for (const unsigned char *next = (const unsigned char *)bytes; *next;) {
        uint32_t code_point;
        size_t length = decode_utf8(next, &code_point);
        if (length == 0 || !is_printable(code_point)) {
            (void)fprintf(stream, "\\x%02x", *next++);
            continue;
        }
        if (code_point == '\\')
            (void)fputc('\\', stream);
        (void)fwrite(next, 1, length, stream);
        next += length;
    }
}

char *text_escape(const char *bytes)
{
    char *text = NULL;
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    if (!stream)
        return NULL;
    text_print(stream, bytes);
    if (fclose(stream) == 0)
        return text;
    free(text);
    return NULL;
}

struct short_text size_text(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    size_t unit = 0;
    uint64_t scale = 1;
    for (; bytes / scale >= 1024; unit++)
        scale *= 1024;

    struct short_text size;
    (void)snprintf(size.text, sizeof size.text, "%.*f %s", bytes % scale ? 1 : 0,
                   (double)bytes / (double)scale, units[unit]);
    return size;
}

struct short_text duration_text(double seconds)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {
        {"years", 365.25 * 86400}, {"days", 86400}, {"hours", 3600}, {"minutes", 60}, {"seconds", 1}};
    size_t unit = 0;
    while (unit + 1 < sizeof units / sizeof *units && seconds < units[unit].seconds)
        unit++;
    const double number = seconds / units[unit].seconds;
    struct short_text words;
    (void)snprintf(words.text, sizeof words.text, "%.*f %s", number > 0 && number < 10 ? 1 : 0, number,
                   units[unit].name);
    return words;
}

struct short_text date_text(int64_t seconds)
{
    const time_t time = (time_t)seconds;
    struct tm date;
    struct short_text words;
    if (time != seconds || !gmtime_r(&time, &date) ||
        !strftime(words.text, sizeof words.text, "%F %T", &date))
        (void)snprintf(words.text, sizeof words.text, "@%" PRId64, seconds);
    return words;
}
