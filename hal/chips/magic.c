#include "hal/chips/magic.h"

#include "hal/crc.h"
#include "hal/little_endian.h"

#include <string.h>

enum { CRC_AT = CHIP_HEADER_SIZE - 4 };

static const char magic[CHIP_MAGIC_SIZE] = "tephrafs chip\r\n";

/* As if the magic were right, so that a chip whose magic is damaged is never taken for a plain image. */
static uint32_t checksum(const uint8_t *bytes)
{
    return crc_extend(crc_extend(0, magic, sizeof magic), bytes + sizeof magic, CRC_AT - sizeof magic);
}

static bool has_magic(const uint8_t *bytes, size_t length)
{
    return length >= sizeof magic && memcmp(bytes, magic, sizeof magic) == 0;
}

static bool has_checksum(const uint8_t *bytes, size_t length)
{
    return length >= CHIP_HEADER_SIZE && little_endian_get32(bytes + CRC_AT) == checksum(bytes);
}

void chip_header_seal(uint8_t bytes[CHIP_HEADER_SIZE])
{
    memcpy(bytes, magic, sizeof magic);
    little_endian_put32(bytes + CRC_AT, checksum(bytes));
}

bool chip_header_is_present(const uint8_t *bytes, size_t length)
{
    return has_magic(bytes, length) || has_checksum(bytes, length);
}

bool chip_header_is_intact(const uint8_t bytes[CHIP_HEADER_SIZE])
{
    return has_magic(bytes, CHIP_HEADER_SIZE) && has_checksum(bytes, CHIP_HEADER_SIZE);
}
