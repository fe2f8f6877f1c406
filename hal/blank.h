/* Erased flash. */
#ifndef HAL_BLANK_H
#define HAL_BLANK_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static inline bool bytes_are_blank(const uint8_t *bytes, size_t length)
{
    return length == 0 || (bytes[0] == 0xFF && memcmp(bytes, bytes + 1, length - 1) == 0);
}

#endif
