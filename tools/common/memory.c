#include "tools/common/memory.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/common/program.h"

void *must_have(void *memory)
{
    if (!memory)
        exit(failure("out of memory"));
    return memory;
}

void *array_extend(void *array, size_t count, size_t item_size)
{
    /* The capacity is always a power of two, so it need not be stored. */
    bool is_full = (count & (count - 1)) == 0;
    return must_have(is_full ? reallocarray(array, count ? 2 * count : 1, item_size) : array);
}

char *string_format(const char *format, ...)
{
    char *string;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&string, format, arguments);
    va_end(arguments);
    return must_have(length < 0 ? NULL : string);
}
