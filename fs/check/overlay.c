#include "fs/check/overlay.h"

#include "fs/check/syndrome.h"

#include <errno.h>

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
    if (!pointer_on_flash(pointer) || (uint64_t)pointer->offset + pointer->length > media->layout.block_size)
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
