#include "fs/check/overlay.h"

#include <errno.h>

#define CRC_POLYNOMIAL 0xEDB88320U

/* A CRC is linear, so the syndrome is the CRC of the error alone. Run backwards over the bytes that follow
 * the error, the register holds nothing but the flipped bits. */
bool find_changed_byte(uint32_t syndrome, uint32_t length, struct change_of_byte *change)
{
    for (uint32_t at = length; syndrome != 0 && at-- > 0;) {
        for (unsigned bit = 0; bit < 8; bit++)
            syndrome = syndrome >> 31 ? (syndrome ^ CRC_POLYNOMIAL) << 1 | 1 : syndrome << 1;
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

static struct tephra_flash *below(struct tephra_flash *flash)
{
    return ((struct overlay *)flash)->below;
}

static int overlay_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                        uint32_t length)
{
    const struct overlay *overlay = (const struct overlay *)flash;
    const int status = below(flash)->ops->read(below(flash), block, offset, data, length);
    const uint64_t start = (uint64_t)block * flash->geometry.block_size + offset;
    for (uint32_t i = 0; i < overlay->count; i++)
        if (overlay->patches[i].address - start < length)
            ((uint8_t *)data)[overlay->patches[i].address - start] = overlay->patches[i].byte;
    return status;
}

static int overlay_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                           uint32_t length)
{
    return below(flash)->ops->program(below(flash), block, offset, data, length);
}

static int overlay_erase(struct tephra_flash *flash, uint32_t block)
{
    struct overlay *overlay = (struct overlay *)flash;
    for (uint32_t i = overlay->count; i-- > 0;)
        if (overlay->patches[i].address / flash->geometry.block_size == block)
            overlay->patches[i] = overlay->patches[--overlay->count];
    return below(flash)->ops->erase(below(flash), block);
}

static int overlay_is_bad(struct tephra_flash *flash, uint32_t block)
{
    return below(flash)->ops->is_bad(below(flash), block);
}

static int overlay_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    return below(flash)->ops->mark_bad(below(flash), block);
}

static int overlay_barrier(struct tephra_flash *flash)
{
    return below(flash)->ops->barrier(below(flash));
}

struct overlay *overlay_create(const struct tephra_host *host, struct tephra_flash *below)
{
    static const struct tephra_flash_ops ops = {overlay_read,   overlay_program,  overlay_erase,
                                                overlay_is_bad, overlay_mark_bad, overlay_barrier};
    struct overlay *overlay = host_allocate(host, sizeof *overlay);
    if (overlay) {
        overlay->flash = *below;
        overlay->flash.ops = &ops;
        overlay->below = below;
        overlay->count = 0;
    }
    return overlay;
}

bool overlay_patch(struct overlay *overlay, struct media *media, block_number block, uint32_t offset,
                   uint8_t byte)
{
    if (overlay->count == PATCHES_MAX)
        return false;
    const uint64_t address = (uint64_t)media_physical(media, block) * media->layout.block_size + offset;
    overlay->patches[overlay->count++] = (struct patch){address, byte};
    media_forget(media, block, offset, 1);
    return true;
}

int overlay_mend_record(struct overlay *overlay, struct media *media, const struct pointer *pointer,
                        uint8_t *buffer, overlay_confirm_fn *confirm, void *context)
{
    if (!media_contains(media, pointer))
        return 0;
    const int status = media_read(media, pointer->block, pointer->offset, buffer, pointer->length);
    if (status < 0 && status != -EBADMSG)
        return status;
    struct change_of_byte change;
    if (!find_changed_byte(checksum(0, buffer, pointer->length) ^ pointer->crc, pointer->length, &change))
        return 0;
    buffer[change.at] ^= change.bits;
    return confirm(context, buffer, pointer->length) &&
           overlay_patch(overlay, media, pointer->block, pointer->offset + change.at, buffer[change.at]);
}
