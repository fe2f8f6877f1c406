#include "tests/hal/drivers/fake_mtd.h"

#include <inttypes.h>
#include <sys/ioctl.h>
#include <sys/param.h>

enum { ECC_STEP = 512, KERNEL_ENOTSUPP = 524 };

static uint32_t block_at(const struct fake_mtd *mtd, uint64_t position)
{
    return (uint32_t)(position / mtd->info.erasesize);
}

static uint32_t lock_bit(const struct fake_mtd *mtd, uint64_t position)
{
    return block_at(mtd, position) < 32 ? 1U << block_at(mtd, position) : 0;
}

static bool is_nand(const struct fake_mtd *mtd)
{
    return mtd_type_is_nand_user(&mtd->info);
}

/* Every step of a page is taken to need as many corrections as its worst. */
static struct mtd_read_req_ecc_stats read_pages(struct fake_mtd *mtd, uint8_t *data, uint32_t length,
                                                uint64_t position)
{
    struct tephra_flash *flash = mtd->direct.flash;
    struct mtd_read_req_ecc_stats counts = {0};
    const uint32_t unit = is_nand(mtd) ? mtd->info.writesize : mtd->info.erasesize;
    for (uint32_t done = 0, piece; done < length; done += piece, position += piece) {
        const uint32_t offset = (uint32_t)(position % mtd->info.erasesize);
        piece = MIN(length - done, unit - offset % unit);
        const int result = flash->ops->read(flash, block_at(mtd, position), offset, data + done, piece);
        cr_assert(result >= 0 || result == -EBADMSG);
        counts.uncorrectable_errors += result < 0;
        counts.corrected_bitflips += (uint32_t)MAX(result, 0) * (unit / ECC_STEP);
        counts.max_bitflips = MAX(counts.max_bitflips, (uint32_t)MAX(result, 0));
    }
    mtd->totals.failed += counts.uncorrectable_errors;
    mtd->totals.corrected += counts.corrected_bitflips;
    return counts;
}

static int fake_read(struct fake_linux *fake, uint8_t *data, uint32_t length, uint64_t position)
{
    struct fake_mtd *mtd = (struct fake_mtd *)fake;
    if (mtd->bus_is_down)
        return -EIO;
    if (!(mtd->info.flags & MTD_SLC_ON_MLC_EMULATION)) {
        read_pages(mtd, data, length, position);
        return (int)length;
    }
    uint32_t done = 0;
    for (uint32_t piece; done < length; done += piece) {
        uint8_t page[RAW_PAGE_MAX];
        piece = MIN(length - done, mtd->info.writesize - (uint32_t)((position + done) % mtd->info.writesize));
        if (read_pages(mtd, page, piece, position + done).uncorrectable_errors)
            break;
        memcpy(data + done, page, piece);
    }
    return (int)done;
}

static int fake_write(struct fake_linux *fake, const uint8_t *data, uint32_t length, uint64_t position)
{
    struct fake_mtd *mtd = (struct fake_mtd *)fake;
    struct tephra_flash *flash = mtd->direct.flash;
    if (mtd->bus_is_down)
        return -EIO;
    if (mtd->locked_blocks & lock_bit(mtd, position))
        return mtd->locks_are_silent ? (int)length : -EIO;
    if (mtd->info.flags & MTD_NO_ERASE) {
        cr_assert_eq(chip_poke(mtd->direct.chip, block_at(mtd, position),
                               (uint32_t)(position % mtd->info.erasesize), data, length),
                     0);
        return (int)length;
    }
    const int result = flash->ops->program(flash, block_at(mtd, position),
                                           (uint32_t)(position % mtd->info.erasesize), data, length);
    return result < 0 ? result : (int)length;
}

static int memory_read(struct fake_mtd *mtd, struct mtd_read_req *request)
{
    const uintptr_t address = (uintptr_t)request->usr_data;
    uint8_t *data;
    memcpy(&data, &address, sizeof data);
    if (mtd->lacks_memread || !is_nand(mtd))
        return mtd->lacks_memread ? -ENOTTY : -EOPNOTSUPP;
    if (mtd->bus_is_down)
        return -EIO;
    if (request->mode == MTD_OPS_RAW) {
        cr_assert(request->ooblen == mtd->info.oobsize &&
                  request->usr_oob == request->usr_data + request->len);
        return device_read_raw(mtd->direct.flash, block_at(mtd, request->start),
                               (uint32_t)(request->start % mtd->info.erasesize / mtd->info.writesize), data);
    }
    const struct mtd_read_req_ecc_stats counts =
        read_pages(mtd, data, (uint32_t)request->len, request->start);
    cr_assert(!counts.uncorrectable_errors || !(mtd->info.flags & MTD_SLC_ON_MLC_EMULATION),
              "MEMREAD would loop for ever");
    if (!mtd->lacks_statistics)
        request->ecc_stats = counts;
    return counts.uncorrectable_errors ? -EBADMSG : counts.corrected_bitflips ? -EUCLEAN : 0;
}

static int erase(struct fake_mtd *mtd, uint64_t start, uint64_t length)
{
    struct tephra_flash *flash = mtd->direct.flash;
    if (!mtd->base.is_open_for_writing)
        return -EPERM;
    if (start % mtd->info.erasesize || length != mtd->info.erasesize)
        return -EINVAL;
    if (mtd->info.flags & MTD_NO_ERASE)
        return -KERNEL_ENOTSUPP;
    if (mtd->locked_blocks & lock_bit(mtd, start))
        return mtd->locks_are_silent ? 0 : -EIO;
    if (mtd->bus_is_down || flash->ops->is_bad(flash, block_at(mtd, start)))
        return -EIO;
    return flash->ops->erase(flash, block_at(mtd, start));
}

static int control_lock(struct fake_mtd *mtd, unsigned long request, const struct erase_info_user *range)
{
    if (is_nand(mtd))
        return -EOPNOTSUPP;
    if (request == MEMISLOCKED)
        return (mtd->locked_blocks & lock_bit(mtd, range->start)) != 0;
    uint32_t left = mtd->locked_blocks;
    for (uint32_t done = 0; done < range->length; done += mtd->info.erasesize)
        left &= ~lock_bit(mtd, range->start + done);
    if (mtd->unlocks_only_all && left)
        return -EINVAL;
    if (!mtd->locks_are_pinned)
        mtd->locked_blocks = left;
    return 0;
}

static int get_region(const struct fake_mtd *mtd, struct region_info_user *region)
{
    region->offset = 0;
    for (uint32_t i = 0; i < region->regionindex; i++)
        region->offset += mtd->region_sizes[i] * mtd->region_blocks[i];
    region->erasesize = mtd->region_sizes[region->regionindex];
    region->numblocks = mtd->region_blocks[region->regionindex];
    return 0;
}

static int control(struct fake_linux *fake, unsigned long request, void *argument)
{
    struct fake_mtd *mtd = (struct fake_mtd *)fake;
    struct tephra_flash *flash = mtd->direct.flash;
    switch (request) {
    case MEMGETINFO:
        *(struct mtd_info_user *)argument = mtd->info;
        return 0;
    case ECCGETSTATS:
        *(struct mtd_ecc_stats *)argument = mtd->totals;
        return 0;
    case MEMGETREGIONINFO:
        return get_region(mtd, argument);
    case MEMREAD:
        return memory_read(mtd, argument);
    case MEMERASE:
        return erase(mtd, ((struct erase_info_user *)argument)->start,
                     ((struct erase_info_user *)argument)->length);
    case MEMERASE64:
        return erase(mtd, ((struct erase_info_user64 *)argument)->start,
                     ((struct erase_info_user64 *)argument)->length);
    case MEMGETBADBLOCK:
        return flash->ops->is_bad(flash, block_at(mtd, *(uint64_t *)argument));
    case MEMSETBADBLOCK:
        if (!fake->is_open_for_writing)
            return -EPERM;
        return flash->ops->mark_bad(flash, block_at(mtd, *(uint64_t *)argument));
    case MEMISLOCKED:
    case MEMUNLOCK:
        return control_lock(mtd, request, argument);
    default:
        return -ENOTTY;
    }
}

struct fake_mtd fake_mtd_new(const char *chip)
{
    struct fake_mtd mtd = {
        .base = {.device_path = "/dev/mtd3", .control = control, .read = fake_read, .write = fake_write},
        .direct = chip_bench_open(chip)};
    static const uint8_t types[] = {
        [TEPHRA_NOR] = MTD_NORFLASH, [TEPHRA_NAND] = MTD_NANDFLASH, [TEPHRA_MLC] = MTD_MLCNANDFLASH};
    const struct tephra_geometry *geometry = &mtd.direct.flash->geometry;
    const struct chip_spec *spec = chip_spec(mtd.direct.chip);
    const uint64_t size = (uint64_t)geometry->block_size * geometry->block_count;
    mtd.info = (struct mtd_info_user){.type = types[geometry->type],
                                      .flags = MTD_WRITEABLE,
                                      .size = (uint32_t)size,
                                      .erasesize = geometry->block_size,
                                      .writesize = geometry->page_size,
                                      .oobsize = spec->spare_size};
    fake_linux_add_file(&mtd.base, FAKE_MTD_ATTRIBUTE("size"), "%" PRIu64 "\n", size);
    fake_linux_add_file(&mtd.base, FAKE_MTD_ATTRIBUTE("name"), "data\n");
    fake_linux_add_file(&mtd.base, FAKE_MTD_ATTRIBUTE("flags"), "0x%x\n", mtd.info.flags);
    fake_linux_add_file(&mtd.base, FAKE_MTD_ATTRIBUTE("ecc_strength"), "%u\n", spec->layout.strength);
    fake_linux_add_file(&mtd.base, FAKE_MTD_ATTRIBUTE("bitflip_threshold"), "%u\n",
                        chip_spec_scrub_threshold(spec));
    return mtd;
}
