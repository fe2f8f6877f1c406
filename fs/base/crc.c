#include "fs/base/crc.h"

/* libdeflate computes the same CRC with the CPU's carry-less multiply, several times faster. */
#if defined(WITH_LIBDEFLATE)
#include <libdeflate.h>
#define crc32_z libdeflate_crc32
#elif WITH_ZLIB
#include <zlib.h>
#else
/* Four bits at a time, which needs a table of only 64 bytes. */
static uint32_t crc32_z(uint32_t crc, const uint8_t *bytes, size_t length)
{
    static const uint32_t table[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
                                       0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                       0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    for (crc = ~crc; length > 0; length--) {
        crc ^= *bytes++;
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}
#endif

#define CRC_POLYNOMIAL 0xEDB88320U

uint32_t checksum(uint32_t seed, const void *bytes, size_t length)
{
    return length == 0 ? seed : (uint32_t)crc32_z(seed, bytes, length);
}

/* A CRC is linear, so the syndrome is the CRC of the error alone. Run backwards to where the error starts,
 * the register holds nothing but the flipped bits. */
uint32_t find_changed_word(uint32_t syndrome, uint32_t distance)
{
    for (uint64_t bit = 0; bit < 8 * (uint64_t)distance; bit++)
        syndrome = syndrome >> 31 ? (syndrome ^ CRC_POLYNOMIAL) << 1 | 1 : syndrome << 1;
    return syndrome;
}

bool find_changed_byte(uint32_t syndrome, uint32_t length, struct change_of_byte *change)
{
    for (uint32_t at = length; syndrome != 0 && at-- > 0;) {
        syndrome = find_changed_word(syndrome, 1);
        if (syndrome <= UINT8_MAX) {
            *change = (struct change_of_byte){at, (uint8_t)syndrome};
            return true;
        }
    }
    return false;
}

bool find_changed_crc_byte(uint32_t syndrome, struct change_of_byte *change)
{
    for (uint32_t at = 0; syndrome != 0 && at < 4; at++) {
        *change = (struct change_of_byte){at, (uint8_t)(syndrome >> 8 * at)};
        if (syndrome == (uint32_t)change->bits << 8 * at)
            return true;
    }
    return false;
}
