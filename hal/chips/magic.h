/* Telling an emulated chip's file from any other, by the magic that begins its header and the CRC-32 that
 * ends it. A build without the emulator needs this much, so as never to take a chip for a plain image. */
#ifndef HAL_CHIPS_MAGIC_H
#define HAL_CHIPS_MAGIC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CHIP_HEADER_SIZE 512
#define CHIP_MAGIC_SIZE 16

/* Writes the magic and the CRC, around the other fields. */
void chip_header_seal(uint8_t bytes[CHIP_HEADER_SIZE]);

/* Whether a file that begins with these bytes is a chip, even a damaged one or one of a later version. */
bool chip_header_is_present(const uint8_t *bytes, size_t length);

/* Whether both the magic and the CRC are right. */
bool chip_header_is_intact(const uint8_t bytes[CHIP_HEADER_SIZE]);

#endif
