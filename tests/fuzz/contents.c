#include "tests/fuzz/contents.h"

/* The loops are the harness's hottest, and the callers own the buffers. */
#define UNCHECKED __attribute__((no_sanitize("address", "undefined")))

UNCHECKED static inline uint8_t byte_at(tephra_ino ino, uint64_t offset)
{
    const uint32_t low = (uint32_t)offset, text = low - CONTENTS_TEXT < CONTENTS_NOISE - CONTENTS_TEXT;
    const uint32_t seed = (text ? low % 32 + low / 1024 : low) + (uint32_t)ino * 0x9E3779B9U;
    const uint32_t mixed = seed * 0x85EBCA6BU;
    return (uint8_t)((mixed ^ mixed >> 15) * 0xC2B2AE35U >> 24);
}

UNCHECKED void contents_fill(tephra_ino ino, uint64_t offset, uint8_t *bytes, size_t length)
{
    for (uint32_t i = 0; i < length; i++)
        bytes[i] = byte_at(ino, offset + i);
}

UNCHECKED bool contents_match(tephra_ino ino, uint64_t offset, const uint8_t *bytes, size_t length)
{
    uint8_t wrong = 0;
    for (size_t i = 0; i < length; i++)
        wrong |= (uint8_t)((bytes[i] != 0) & (bytes[i] != byte_at(ino, offset + i)));
    return !wrong;
}
