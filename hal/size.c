#include "hal/size.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static int parse_digits(const char *text, uint64_t *number, const char **rest)
{
    if (!isdigit((unsigned char)text[0]))
        return -EINVAL;
    bool hex = strncasecmp(text, "0x", 2) == 0;
    char *end;
    errno = 0;
    *number = strtoull(text, &end, hex ? 16 : 10);
    *rest = end;
    return errno == ERANGE ? -ERANGE : 0;
}

int number_parse(const char *text, uint64_t *number)
{
    const char *rest;
    int result = parse_digits(text, number, &rest);
    if (result < 0)
        return result;
    return *rest ? -EINVAL : 0;
}

/* Returns the power of two that a unit stands for, or -EINVAL. */
static int unit_shift(const char *unit)
{
    static const char prefixes[] = "KMGT";
    if (!*unit || strcasecmp(unit, "B") == 0)
        return 0;
    const char *prefix = strchr(prefixes, toupper((unsigned char)*unit));
    if (!prefix || (unit[1] && strcasecmp(unit + 1, "B") != 0 && strcasecmp(unit + 1, "iB") != 0))
        return -EINVAL;
    return 10 * (int)(prefix - prefixes + 1);
}

int size_parse(const char *text, uint64_t *size)
{
    uint64_t count;
    const char *unit;
    int result = parse_digits(text, &count, &unit);
    if (result < 0)
        return result;
    int shift = unit_shift(unit);
    if (shift < 0)
        return shift;
    if (count > UINT64_MAX >> shift)
        return -ERANGE;
    *size = count << shift;
    return 0;
}

struct size_text size_format(uint64_t size)
{
    static const char *const units[] = {"bytes", "KiB", "MiB", "GiB", "TiB"};
    size_t unit = 0;
    for (; size && size % KIB == 0 && unit + 1 < sizeof units / sizeof *units; unit++)
        size /= KIB;
    struct size_text result;
    (void)snprintf(result.text, sizeof result.text, "%" PRIu64 " %s", size,
                   size == 1 && !unit ? "byte" : units[unit]);
    return result;
}
