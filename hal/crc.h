/* The CRC-32 of zlib, gzip and xz, in a build with zlib or without. */
#ifndef HAL_CRC_H
#define HAL_CRC_H

#include <stddef.h>
#include <stdint.h>

/* Extends `crc`, which starts as 0, over these bytes. */
uint32_t crc_extend(uint32_t crc, const void *bytes, size_t length);

#endif
