#include "tools/common/flasher/writer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "tools/common/memory.h"

enum { WRITE_ATTEMPTS = 3, READ_ATTEMPTS = 8, SMALL_PIECE = 256, BITS_PER_STRAY_ZERO = 256 };

static int barrier(const struct area *area)
{
    const int result = area->flash->ops->barrier(area->flash);
    return result == -EIO ? -ECOMM : result;
}

/* A mount knows a block by its first sector, so that one goes last. It goes even if another has failed. */
static int erase(const struct area *area, physical_block block, bool in_order)
{
    const uint32_t count = area_units_per_block(area);
    bool has_failed = false;
    int result = 0;
    for (uint32_t index = count; index-- > 0 && result == 0;) {
        if (index == 0 && in_order)
            result = barrier(area);
        if (result == 0)
            result = area->flash->ops->erase(area->flash, area_unit(area, block) + index);
        has_failed |= result == -EIO;
        result = result == -EIO ? 0 : result;
    }
    if (result == 0 && in_order)
        result = barrier(area);
    return result == 0 && has_failed ? -EIO : result;
}

static int program(const struct area *area, physical_block block, const uint8_t *data, uint32_t from,
                   uint32_t end)
{
    struct tephra_flash *flash = area->flash;
    const uint32_t unit_size = flash->geometry.block_size;
    int result = 0;
    for (uint32_t at = from, piece; at < end && result == 0; at += piece) {
        piece = MIN(end - at, unit_size - at % unit_size);
        result = flash->ops->program(flash, area_unit(area, block) + at / unit_size, at % unit_size,
                                     data + at, piece);
    }
    return result;
}

/* Blank pages at the end stay erased. A plain image gets them too, since they are what gives it its length.
 */
static uint32_t length_to_program(const struct area *area, const uint8_t *data)
{
    const uint32_t page = area->flash->geometry.page_size;
    uint32_t length = area->block_size;
    while (!area->flash->image && length > 0 && data[length - 1] == 0xFF)
        length--;
    return roundup(length, page);
}

/* No ECC covers an erased page, so a few of its bits may read as 0. */
static bool is_nearly_blank(const uint8_t *bytes, uint32_t length)
{
    uint32_t zeros = 0;
    for (uint32_t i = 0; i < length; i++)
        zeros += (uint32_t)__builtin_popcount(bytes[i] ^ 0xFFU);
    return zeros <= length * 8 / BITS_PER_STRAY_ZERO;
}

/* Where the first reading differs, it reads again in small pieces: a noisy read is no failed write. */
static int verify(const struct area *area, physical_block block, const uint8_t *data, uint32_t programmed,
                  uint8_t *found)
{
    int result = area_read(area, block, 0, found, area->block_size);
    const uint32_t step = MAX(SMALL_PIECE, area->flash->geometry.page_size);
    for (uint32_t at = 0; at < area->block_size; at += step) {
        const uint32_t length = MIN(step, area->block_size - at);
        for (unsigned attempt = 0;; attempt++) {
            if (result < 0 && result != -EBADMSG)
                return result == -EIO ? -ECOMM : result;
            if (memcmp(found + at, data + at, length) == 0 ||
                (at >= programmed && is_nearly_blank(found + at, length)))
                break;
            if (attempt == READ_ATTEMPTS)
                return -EILSEQ;
            result = area_read(area, block, at, found + at, length);
        }
    }
    return 0;
}

static int write_once(const struct area *area, physical_block block, const uint8_t *data, uint32_t length,
                      uint32_t lead)
{
    int result = erase(area, block, lead > 0);
    if (result == 0)
        result = program(area, block, data, 0, MIN(lead, length));
    if (result == 0 && lead > 0)
        result = barrier(area);
    if (result == 0)
        result = program(area, block, data, lead, length);
    return result == 0 && lead > 0 ? barrier(area) : result;
}

int writer_put_in_order(const struct area *area, physical_block block, const uint8_t *data, uint32_t lead)
{
    uint8_t *found = must_have(malloc(area->block_size));
    const uint32_t length = length_to_program(area, data);
    int result = -EILSEQ;
    for (unsigned attempt = 0; attempt < WRITE_ATTEMPTS && result == -EILSEQ; attempt++) {
        result = write_once(area, block, data, length, lead);
        if (result == 0)
            result = verify(area, block, data, length, found);
    }
    free(found);
    return result;
}

int writer_put(const struct area *area, physical_block block, const uint8_t *data)
{
    return writer_put_in_order(area, block, data, 0);
}
