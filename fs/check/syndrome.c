#include "fs/check/syndrome.h"

#define CRC_POLYNOMIAL 0xEDB88320U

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
