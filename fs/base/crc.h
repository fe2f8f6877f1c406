/* The CRC that guards everything on flash, and what a failed one tells of the error. */
#ifndef FS_BASE_CRC_H
#define FS_BASE_CRC_H

#include "fs/base/platform.h"

/* zlib's CRC-32 of the bytes, continued from `seed`. */
uint32_t checksum(uint32_t seed, const void *bytes, size_t length);

/* The bits that have flipped in one byte. */
struct change_of_byte {
    uint32_t at;
    uint8_t bits;
};

/* Finds the one byte among `length` that explains a syndrome: the CRC expected, xor the CRC found. Noise
 * passes for such a byte about `length` times in 2^24, so the caller must confirm the result. */
bool find_changed_byte(uint32_t syndrome, uint32_t length, struct change_of_byte *change);

/* Like find_changed_byte, for when the changed byte is one of the four of the stored CRC itself. */
bool find_changed_crc_byte(uint32_t syndrome, struct change_of_byte *change);

/* The flipped bits, provided that all lie in the little-endian word `distance` bytes before the end. */
uint32_t find_changed_word(uint32_t syndrome, uint32_t distance);

#endif
