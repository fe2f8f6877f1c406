/* Little-endian numbers of 1 to 4 bytes, at any alignment. */
#ifndef HAL_LITTLE_ENDIAN_H
#define HAL_LITTLE_ENDIAN_H

#include <stddef.h>
#include <stdint.h>

static inline uint32_t little_endian_get(const uint8_t *bytes, size_t size)
{
    uint32_t value = 0;
    while (size > 0)
        value = value << 8 | bytes[--size];
    return value;
}

static inline uint32_t little_endian_get32(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static inline void little_endian_put32(uint8_t *bytes, uint32_t value)
{
    for (size_t i = 0; i < sizeof value; i++)
        bytes[i] = (uint8_t)(value >> 8 * i);
}

#endif
