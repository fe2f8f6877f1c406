#include "hal/drivers/mtd/names.h"

#include "hal/error.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { LIST_SIZE = 65536 };

/* Reads "mtdN" and returns what follows it, or NULL. */
static const char *parse_device(const char *text, uint32_t *number)
{
    if (strncmp(text, "mtd", 3) != 0 || !isdigit((unsigned char)text[3]))
        return NULL;
    char *end;
    const unsigned long value = strtoul(text + 3, &end, 10);
    *number = (uint32_t)value;
    return value <= INT32_MAX ? end : NULL;
}

static bool is_device_path(const char *path, uint32_t *number)
{
    const char *end = strncmp(path, "/dev/", 5) == 0 ? parse_device(path + 5, number) : NULL;
    return end && *end == '\0';
}

int mtd_number_of_path(const char *path, uint32_t *number, struct tephra_error *error)
{
    char resolved[PATH_MAX];
    if (is_device_path(path, number) || (realpath(path, resolved) && is_device_path(resolved, number)))
        return 0;
    return fail(error, -EINVAL,
                "not an MTD character device; name it as /dev/mtdN, with no \"block\" or \"ro\"");
}

/* A line reads: mtd3: 00400000 00010000 "NAME" */
static bool line_names(const char *line, const char *name, uint32_t *number)
{
    const char *quoted = parse_device(line, number) ? strchr(line, '"') : NULL;
    const size_t length = strlen(name);
    return quoted && strncmp(quoted + 1, name, length) == 0 && strcmp(quoted + 1 + length, "\"") == 0;
}

static int search_list(char *list, const char *name, uint32_t *number, struct tephra_error *error)
{
    bool found = false;
    for (const char *line; (line = strsep(&list, "\n"));) {
        uint32_t candidate;
        if (!line_names(line, name, &candidate))
            continue;
        if (found)
            return fail(error, -ENOTUNIQ, "both /dev/mtd%u and /dev/mtd%u have this name; use one of those",
                        *number, candidate);
        *number = candidate;
        found = true;
    }
    return found ? 0 : fail(error, -ENODEV, "missing: no MTD device has this name; /proc/mtd lists them");
}

int mtd_number_of_name(const struct kernel *kernel, const char *name, uint32_t *number,
                       struct tephra_error *error)
{
    char *list = malloc(LIST_SIZE);
    if (!list)
        return fail(error, -ENOMEM, "out of memory");
    int result = kernel_read_text(kernel, "/proc/mtd", list, LIST_SIZE);
    if (result < 0)
        result =
            fail(error, -ENODEV, "missing: /proc/mtd: %s; is the flash's driver loaded?", strerror(-result));
    else
        result = search_list(list, name, number, error);
    free(list);
    return result;
}
