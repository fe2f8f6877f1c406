#include "tools/common/keys/exported.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "tools/common/keys/secret.h"

enum { DIGITS_AT = sizeof EXPORTED_PREFIX - 1, DIGITS_END = DIGITS_AT + 2 * TEPHRA_KEY_SIZE, LINE_SIZE };

static void encode(const uint8_t key[TEPHRA_KEY_SIZE], uint8_t line[LINE_SIZE])
{
    static const uint8_t prefix[] = EXPORTED_PREFIX, digits[] = "0123456789abcdef";
    memcpy(line, prefix, DIGITS_AT);
    for (size_t i = 0; i < TEPHRA_KEY_SIZE; i++) {
        line[DIGITS_AT + 2 * i] = digits[key[i] >> 4];
        line[DIGITS_AT + 2 * i + 1] = digits[key[i] & 0xF];
    }
    line[DIGITS_END] = '\n';
}

int exported_write(int file, const uint8_t key[TEPHRA_KEY_SIZE])
{
    uint8_t *line = secret_allocate(LINE_SIZE);
    if (!line)
        return -ENOMEM;
    encode(key, line);
    int result = 0;
    for (size_t done = 0; done < LINE_SIZE && result == 0;) {
        const ssize_t count = write(file, line + done, LINE_SIZE - done);
        result = count < 0 && errno != EINTR ? -errno : 0;
        done += count > 0 ? (size_t)count : 0;
    }
    secret_free(line, LINE_SIZE);
    return result;
}

static int digit_value(uint8_t digit)
{
    return isdigit(digit) ? digit - '0' : tolower(digit) - 'a' + 10;
}

/* What an editor or a mail program may have put before the line. */
static size_t count_leading(const uint8_t *bytes, size_t length)
{
    static const uint8_t byte_order_mark[] = {0xEF, 0xBB, 0xBF};
    size_t count = sizeof byte_order_mark;
    if (length < count || memcmp(bytes, byte_order_mark, count) != 0)
        count = 0;
    while (count < length && isspace(bytes[count]))
        count++;
    return count;
}

int exported_decode(uint8_t *bytes, size_t length)
{
    const uint8_t *line = bytes + count_leading(bytes, length);
    length -= (size_t)(line - bytes);
    if (length < DIGITS_AT || strncasecmp((const char *)line, EXPORTED_PREFIX, DIGITS_AT) != 0)
        return 0;
    if (length < DIGITS_END)
        return -EINVAL;
    for (size_t at = DIGITS_AT; at < length; at++)
        if (at < DIGITS_END ? !isxdigit(line[at]) : !isspace(line[at]))
            return -EINVAL;
    for (size_t i = 0; i < TEPHRA_KEY_SIZE; i++) {
        const uint8_t *pair = line + DIGITS_AT + 2 * i;
        bytes[i] = (uint8_t)(digit_value(pair[0]) << 4 | digit_value(pair[1]));
    }
    return 1;
}
