#include "fs/store/media/overlay.h"

enum { KEPT_MAX = 1024, KEPT_BYTES_MAX = 4 * MIB };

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
    for (const struct kept_bytes *kept = overlay->kept; kept; kept = kept->next) {
        const uint64_t from = max64(start, kept->address),
                       to = min64(start + length, kept->address + kept->length);
        if (from < to)
            memcpy((uint8_t *)data + (from - start), kept->bytes + (from - kept->address),
                   (size_t)(to - from));
    }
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

static void drop_kept(struct overlay *overlay, uint64_t from, uint64_t to)
{
    for (struct kept_bytes **link = &overlay->kept; *link;) {
        struct kept_bytes *kept = *link;
        if (kept->address >= to || kept->address + kept->length <= from) {
            link = &kept->next;
            continue;
        }
        *link = kept->next;
        overlay->kept_count--;
        overlay->kept_bytes -= kept->length;
        host_release(&overlay->host, kept);
    }
}

void overlay_keep(struct overlay *overlay, uint64_t address, const uint8_t *bytes, uint32_t length)
{
    for (const struct kept_bytes *kept = overlay->kept; kept; kept = kept->next)
        if (kept->address == address && kept->length == length)
            return;
    const bool has_room = overlay->kept_count < KEPT_MAX && overlay->kept_bytes + length <= KEPT_BYTES_MAX;
    struct kept_bytes *kept = has_room ? host_allocate(&overlay->host, sizeof *kept + length) : NULL;
    if (!kept)
        return;
    *kept = (struct kept_bytes){overlay->kept, address, length};
    memcpy(kept->bytes, bytes, length);
    overlay->kept = kept;
    overlay->kept_count++;
    overlay->kept_bytes += length;
}

static int overlay_erase(struct tephra_flash *flash, uint32_t block)
{
    struct overlay *overlay = (struct overlay *)flash;
    const uint64_t start = (uint64_t)block * flash->geometry.block_size;
    drop_kept(overlay, start, start + flash->geometry.block_size);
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

static const struct tephra_flash_ops ops = {overlay_read,   overlay_program,  overlay_erase,
                                            overlay_is_bad, overlay_mark_bad, overlay_barrier};

struct overlay *overlay_create(const struct host *host, struct tephra_flash *below)
{
    struct overlay *overlay = host_allocate_zeroed(host, 1, sizeof *overlay);
    if (overlay) {
        overlay->flash = *below;
        overlay->flash.ops = &ops;
        overlay->below = below;
        overlay->host = *host;
        overlay->users = 1;
    }
    return overlay;
}

struct overlay *overlay_retain(struct tephra_flash *flash)
{
    /* One call is enough to know it by, and a program that makes no overlay then links no other. */
    struct overlay *overlay = flash->ops->barrier == overlay_barrier ? (struct overlay *)flash : NULL;
    if (overlay)
        overlay->users++;
    return overlay;
}

void overlay_release(struct overlay *overlay)
{
    if (!overlay || --overlay->users > 0)
        return;
    const struct host host = overlay->host;
    drop_kept(overlay, 0, UINT64_MAX);
    host_release(&host, overlay);
}
