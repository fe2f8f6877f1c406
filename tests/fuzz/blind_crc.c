/* The fuzz targets are linked with these in place of zlib's CRC, so every checksum that they write or check
 * has the same value, and a changed image gets past them all. */
#include <stdint.h>
#include <zlib.h>

enum { ANY_CRC = 0x5A5A5A5A };

/* The linker's --wrap chooses the names. */
uLong blind_crc32(uLong crc, const Bytef *bytes, uInt length) __asm__("__wrap_crc32");
uLong blind_crc32_z(uLong crc, const Bytef *bytes, z_size_t length) __asm__("__wrap_crc32_z");

uLong blind_crc32_z(uLong crc, const Bytef *bytes, z_size_t length)
{
    /* Reading the last byte lets a sanitizer see a length that runs past its buffer. */
    if (length > 0)
        (void)((const volatile Bytef *)bytes)[length - 1];
    (void)crc;
    return ANY_CRC;
}

uLong blind_crc32(uLong crc, const Bytef *bytes, uInt length)
{
    return blind_crc32_z(crc, bytes, length);
}

uint32_t blind_libdeflate_crc32(uint32_t crc, const void *bytes,
                                size_t length) __asm__("__wrap_libdeflate_crc32");

uint32_t blind_libdeflate_crc32(uint32_t crc, const void *bytes, size_t length)
{
    return (uint32_t)blind_crc32_z(crc, bytes, length);
}
