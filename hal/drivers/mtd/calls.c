#include "hal/drivers/mtd/calls.h"

#include "hal/drivers/stock.h"

#include <errno.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>

/* An error number that Linux means to keep to itself, and gives for an erase that the device lacks. */
enum { KERNEL_ENOTSUPP = 524 };

int mtd_control(const struct mtd *mtd, unsigned long request, void *argument)
{
    return mtd->kernel.ioctl(mtd->kernel.context, mtd->file, request, argument);
}

static uint64_t position_of(const struct mtd *mtd, uint32_t block, uint32_t offset)
{
    return (uint64_t)block * mtd->info.erasesize + offset;
}

/* For a failure that says nothing about a block. */
static int blameless(int result)
{
    switch (result) {
    case -EROFS:
    case -EPERM:
    case -EACCES:
    case -EBADF:
        return -EROFS;
    case -ENODEV:
    case -ENXIO:
    case -ESHUTDOWN:
        return -ENODEV;
    case -ETIME:
    case -ETIMEDOUT:
        return -ETIMEDOUT;
    case -EINVAL:
        return -EINVAL;
    default:
        return result < 0 ? -ECOMM : result;
    }
}

static int control_locks(const struct mtd *mtd, unsigned long request, struct block_range blocks)
{
    const uint64_t start = position_of(mtd, blocks.first, 0);
    const uint64_t length = position_of(mtd, blocks.end, 0) - start;
    struct erase_info_user range = {.start = (uint32_t)start, .length = (uint32_t)length};
    return start > UINT32_MAX || length > UINT32_MAX ? -EOPNOTSUPP : mtd_control(mtd, request, &range);
}

bool mtd_is_locked(const struct mtd *mtd, uint32_t block)
{
    return control_locks(mtd, MEMISLOCKED, (struct block_range){block, block + 1}) > 0;
}

void mtd_unlock(const struct mtd *mtd, struct block_range blocks)
{
    (void)control_locks(mtd, MEMUNLOCK, blocks);
}

/* For the result of a program or an erase. Most SPI NOR ignores one in a locked block, and Linux calls that
 * success. Some controllers give EIO for a time-out, so the block is blamed only if it still answers a read.
 */
static int judge_change(struct mtd *mtd, uint32_t block, int result)
{
    struct tephra_flash *flash = &mtd->driver.flash;
    const bool may_be_locked = result == -EIO || (result == 0 && flash->geometry.type == TEPHRA_NOR);
    if (may_be_locked && mtd_is_locked(mtd, block))
        return -EROFS;
    if (result != -EIO)
        return blameless(result);
    uint8_t byte;
    const int answer = mtd->calls->read(flash, block, 0, &byte, 1);
    return answer < 0 && answer != -EBADMSG ? answer : -EIO;
}

static int read_plainly(const struct mtd *mtd, uint64_t position, void *data, uint32_t length)
{
    const int result = mtd->kernel.pread(mtd->kernel.context, mtd->file, data, length, position);
    if (result < 0)
        return blameless(result);
    return (uint32_t)result == length ? 0 : -ECOMM;
}

static int nor_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    const struct mtd *mtd = (struct mtd *)flash;
    return read_plainly(mtd, position_of(mtd, block, offset), data, length);
}

/* read() hides what the ECC did, which shows only in the device's totals. They sum over a page's steps, so
 * the count may be too high. In slc-mode it gives none of an uncorrectable page, which is then left as zeros
 * so as not to pass for erased. */
static int read_between_totals(const struct mtd *mtd, uint64_t position, uint8_t *data, uint32_t length)
{
    struct mtd_ecc_stats before = {0};
    struct mtd_ecc_stats after = {0};
    int result = mtd_control(mtd, ECCGETSTATS, &before);
    const int count =
        result < 0 ? result : mtd->kernel.pread(mtd->kernel.context, mtd->file, data, length, position);
    result = count < 0 ? count : mtd_control(mtd, ECCGETSTATS, &after);
    if (result < 0)
        return blameless(result);
    memset(data + count, 0, length - (uint32_t)count);
    if (after.failed != before.failed)
        return -EBADMSG;
    if ((uint32_t)count != length)
        return -ECOMM;
    const uint32_t corrected = after.corrected - before.corrected;
    return (int)(corrected < mtd->ecc_strength ? corrected : mtd->ecc_strength);
}

static int read_page_by_page(const struct mtd *mtd, uint64_t position, uint8_t *data, uint32_t length)
{
    int worst = 0;
    for (uint32_t done = 0, piece; done < length; done += piece) {
        const uint32_t rest_of_page =
            mtd->info.writesize - (uint32_t)((position + done) % mtd->info.writesize);
        piece = length - done < rest_of_page ? length - done : rest_of_page;
        const int result = read_between_totals(mtd, position + done, data + done, piece);
        if (result < 0 && result != -EBADMSG)
            return result;
        worst = stock_worse_read(worst, result);
    }
    return worst;
}

static bool is_unsupported(int result)
{
    return result == -ENOTTY || result == -EOPNOTSUPP;
}

static int read_with_ecc(struct mtd *mtd, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    struct mtd_read_req request = {.start = position_of(mtd, block, offset),
                                   .len = length,
                                   .usr_data = (uintptr_t)data,
                                   .mode = MTD_OPS_PLACE_OOB};
    const int result = mtd->avoids_memread ? -ENOTTY : mtd_control(mtd, MEMREAD, &request);
    if (is_unsupported(result)) {
        mtd->avoids_memread = true;
        return read_page_by_page(mtd, request.start, data, length);
    }
    if (result == -EBADMSG)
        return result;
    if (result < 0 && result != -EUCLEAN)
        return blameless(result);
    /* EUCLEAN comes for any corrected bit. From a driver that counts none, it means that the threshold is
     * met. */
    if (result == -EUCLEAN && request.ecc_stats.max_bitflips == 0)
        return (int)mtd->driver.flash.scrub_threshold;
    return (int)request.ecc_stats.max_bitflips;
}

static int nand_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    struct mtd *mtd = (struct mtd *)flash;
    (void)pthread_mutex_lock(&mtd->reading);
    const int result = read_with_ecc(mtd, block, offset, data, length);
    (void)pthread_mutex_unlock(&mtd->reading);
    return result;
}

int mtd_read_raw(struct driver *driver, uint32_t block, uint32_t page, void *bytes)
{
    const struct mtd *mtd = (struct mtd *)driver;
    const uint32_t page_size = driver->flash.geometry.page_size;
    if (driver->flash.geometry.type == TEPHRA_NOR)
        return nor_read(&driver->flash, block, page * page_size, bytes, page_size);
    struct mtd_read_req request = {.start = position_of(mtd, block, page * page_size),
                                   .len = page_size,
                                   .ooblen = driver->spare_size,
                                   .usr_data = (uintptr_t)bytes,
                                   .usr_oob = (uintptr_t)bytes + page_size,
                                   .mode = MTD_OPS_RAW};
    const int result = mtd_control(mtd, MEMREAD, &request);
    return is_unsupported(result) ? -EOPNOTSUPP : blameless(result);
}

static int program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                   uint32_t length)
{
    struct mtd *mtd = (struct mtd *)flash;
    if (!stock_is_whole_pages(flash, offset, length))
        return -EINVAL;
    const int result =
        mtd->kernel.pwrite(mtd->kernel.context, mtd->file, data, length, position_of(mtd, block, offset));
    if (result >= 0 && (uint32_t)result != length)
        return -ECOMM;
    return judge_change(mtd, block, MIN(result, 0));
}

/* For MRAM and FRAM, in which a write sets bits as well as clearing them. */
static int fill_with_ones(struct tephra_flash *flash, uint32_t block)
{
    uint8_t ones[1024];
    memset(ones, 0xFF, sizeof ones);
    int result = 0;
    for (uint32_t done = 0; done < flash->geometry.block_size && result == 0; done += sizeof ones)
        result = program(flash, block, done, ones, MIN(flash->geometry.block_size - done, sizeof ones));
    return result;
}

static int erase(struct tephra_flash *flash, uint32_t block)
{
    struct mtd *mtd = (struct mtd *)flash;
    struct erase_info_user64 range = {.start = position_of(mtd, block, 0), .length = mtd->info.erasesize};
    const int result = mtd_control(mtd, MEMERASE64, &range);
    if (mtd->info.flags & MTD_NO_ERASE && (result == -KERNEL_ENOTSUPP || result == -EOPNOTSUPP))
        return fill_with_ones(flash, block);
    return judge_change(mtd, block, result);
}

static int control_mark(const struct mtd *mtd, unsigned long request, uint32_t block)
{
    __kernel_loff_t position = (__kernel_loff_t)position_of(mtd, block, 0);
    return mtd_control(mtd, request, &position);
}

static int nand_is_bad(struct tephra_flash *flash, uint32_t block)
{
    const int result = control_mark((struct mtd *)flash, MEMGETBADBLOCK, block);
    return result > 0 ? 1 : blameless(result);
}

static int nand_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    const int result = control_mark((struct mtd *)flash, MEMSETBADBLOCK, block);
    return result == -EOPNOTSUPP || result == -EIO ? result : blameless(result);
}

/* Linux answers the erase of a marked block as it does wear. */
static int nand_erase(struct tephra_flash *flash, uint32_t block)
{
    const int bad = nand_is_bad(flash, block);
    if (bad != 0)
        return bad < 0 ? bad : -EINVAL;
    return erase(flash, block);
}

const struct tephra_flash_ops mtd_nand_ops = {.read = nand_read,
                                              .program = program,
                                              .erase = nand_erase,
                                              .is_bad = nand_is_bad,
                                              .mark_bad = nand_mark_bad,
                                              .barrier = stock_already_durable};

const struct tephra_flash_ops mtd_nor_ops = {.read = nor_read,
                                             .program = program,
                                             .erase = erase,
                                             .is_bad = stock_never_bad,
                                             .mark_bad = stock_cannot_mark,
                                             .barrier = stock_already_durable};
