#include "tests/fuzz/blind_crc.h"

#include <stdint.h>
#include <zlib.h>

enum { ANY_CRC = 0x5A5A5A5A };

/* The linker's --wrap chooses the names, and passes no context. */
uLong real_crc32_z(uLong crc, const Bytef *bytes, z_size_t length) __asm__("__real_crc32_z");
uLong blind_crc32_z(uLong crc, const Bytef *bytes, z_size_t length) __asm__("__wrap_crc32_z");
uLong blind_crc32(uLong crc, const Bytef *bytes, uInt length) __asm__("__wrap_crc32");

static bool sighted;

void blind_crc_set(bool blind)
{
    sighted = !blind;
}

/* The libraries have no sanitizer in them. Reading the last byte lets one see a length that is too long. */
static void touch(const void *bytes, size_t length)
{
    if (length > 0)
        (void)((const volatile uint8_t *)bytes)[length - 1];
}

uLong blind_crc32_z(uLong crc, const Bytef *bytes, z_size_t length)
{
    touch(bytes, length);
    return sighted ? real_crc32_z(crc, bytes, length) : ANY_CRC;
}

uLong blind_crc32(uLong crc, const Bytef *bytes, uInt length)
{
    return blind_crc32_z(crc, bytes, length);
}

#ifdef WITH_LIBDEFLATE
uint32_t real_libdeflate_crc32(uint32_t crc, const void *bytes,
                               size_t length) __asm__("__real_libdeflate_crc32");
uint32_t blind_libdeflate_crc32(uint32_t crc, const void *bytes,
                                size_t length) __asm__("__wrap_libdeflate_crc32");

uint32_t blind_libdeflate_crc32(uint32_t crc, const void *bytes, size_t length)
{
    touch(bytes, length);
    return sighted ? real_libdeflate_crc32(crc, bytes, length) : ANY_CRC;
}
#endif
