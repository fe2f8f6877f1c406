#include "hal/crc.h"

#include "hal/config.h"

#if WITH_ZLIB
#include <zlib.h>

uint32_t crc_extend(uint32_t crc, const void *bytes, size_t length)
{
    return (uint32_t)crc32_z(crc, bytes, length);
}
#else
#define POLYNOMIAL UINT32_C(0xEDB88320)
#define SHIFT(crc) ((crc) >> 1 ^ ((crc)&1 ? POLYNOMIAL : 0))
#define NIBBLE(value) SHIFT(SHIFT(SHIFT(SHIFT((uint32_t)(value)))))
#define FOUR_NIBBLES(first) NIBBLE(first), NIBBLE((first) + 1), NIBBLE((first) + 2), NIBBLE((first) + 3)

uint32_t crc_extend(uint32_t crc, const void *bytes, size_t length)
{
    static const uint32_t table[16] = {FOUR_NIBBLES(0), FOUR_NIBBLES(4), FOUR_NIBBLES(8), FOUR_NIBBLES(12)};
    crc = ~crc;
    for (size_t i = 0; i < length; i++) {
        crc ^= ((const uint8_t *)bytes)[i];
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}
#endif
