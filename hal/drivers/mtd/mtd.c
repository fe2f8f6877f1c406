#include "hal/drivers/mtd/mtd.h"
#include "hal/config.h"

#include "hal/drivers/exercise.h"
#include "hal/drivers/mtd/calls.h"
#include "hal/drivers/mtd/names.h"
#include "hal/drivers/mtd/queue.h"
#include "hal/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>

struct path {
    char text[64];
};

static struct path device_path_of(uint32_t number)
{
    struct path path;
    (void)snprintf(path.text, sizeof path.text, "/dev/mtd%u", number);
    return path;
}

static struct path attribute_path(const struct mtd *mtd, const char *attribute)
{
    struct path path;
    (void)snprintf(path.text, sizeof path.text, "/sys/class/mtd/mtd%u/%s", mtd->number, attribute);
    return path;
}

/* 0 if the device lacks it. */
static uint64_t attribute_number(const struct mtd *mtd, const char *attribute)
{
    uint64_t number;
    return kernel_read_number(&mtd->kernel, attribute_path(mtd, attribute).text, &number) < 0 ? 0 : number;
}

/* Gives the first line, or "" if the device lacks it. */
static void read_attribute(const struct mtd *mtd, const char *attribute, char *text, uint32_t size)
{
    const int result = kernel_read_text(&mtd->kernel, attribute_path(mtd, attribute).text, text, size);
    text[result < 0 ? 0 : strcspn(text, "\n")] = '\0';
}

static void mtd_close(struct driver *driver)
{
    struct mtd *mtd = (struct mtd *)driver;
    if (WITH_QUEUE)
        mtd_queue_remove(mtd);
    if (mtd->file >= 0)
        mtd->kernel.close(mtd->kernel.context, mtd->file);
    free(mtd);
}

static int mtd_describe(struct driver *driver, const struct describer *describer)
{
    const struct mtd *mtd = (struct mtd *)driver;
    describe_text(describer, "controller", "Linux MTD");
    describe_text(describer, "mtd_device", "%s", device_path_of(mtd->number).text);
    if (mtd->name[0])
        describe_text(describer, "mtd_name", "%s", mtd->name);
    if (mtd->type[0])
        describe_text(describer, "mtd_type", "%s", mtd->type);
    struct mtd_ecc_stats totals = {0};
    if (driver->flash.geometry.type == TEPHRA_NOR || mtd_control(mtd, ECCGETSTATS, &totals) < 0)
        return 0;
    describe_number(describer, "ecc_strength", mtd->ecc_strength);
    describe_number(describer, "corrected_bits", totals.corrected);
    describe_number(describer, "ecc_failures", totals.failed);
    describe_number(describer, "marked_blocks", totals.badblocks);
    return 0;
}

/* Uncorrected, and perhaps in the controller's own order, so it is not compared. */
static int read_with_spare(struct exercise *exercise)
{
    if (exercise->flash->geometry.type == TEPHRA_NOR)
        return -EOPNOTSUPP;
    return mtd_read_raw((struct driver *)exercise->flash, exercise->block, 0, exercise->buffer);
}

static int mtd_selftest(struct driver *driver, const struct selftest *test)
{
    static const struct exercise_step steps[] = {
        {"erase", exercise_erase},     {"write", exercise_program},     {"read", exercise_read},
        {"raw read", read_with_spare}, {"erase again", exercise_erase}, {NULL, NULL},
    };
    return exercise_run(driver, test, &((struct mtd *)driver)->clock, steps);
}

static const struct driver_ops driver_ops = {.close = mtd_close,
                                             .describe = mtd_describe,
                                             .selftest = WITH_SELFTEST ? mtd_selftest : NULL,
                                             .read_raw = mtd_read_raw};

/* Whether none of the region's sectors lies across the start of a block. */
static bool keeps_to_blocks(const struct region_info_user *region, uint32_t block_size)
{
    const uint64_t end = region->offset + (uint64_t)region->erasesize * region->numblocks;
    for (uint64_t start = roundup((uint64_t)region->offset, block_size); start < end; start += block_size)
        if ((start - region->offset) % region->erasesize != 0)
            return false;
    return end > region->offset;
}

/* On a chip with boot or parameter sectors, erasesize is the largest sector. Linux erases a run of smaller
 * ones in one call. */
static bool sectors_make_whole_blocks(const struct mtd *mtd)
{
    const uint64_t count = attribute_number(mtd, "numeraseregions");
    for (uint32_t index = 0; index < count; index++) {
        struct region_info_user region = {.regionindex = index};
        if (mtd_control(mtd, MEMGETREGIONINFO, &region) < 0 ||
            (region.erasesize != mtd->info.erasesize && !keeps_to_blocks(&region, mtd->info.erasesize)))
            return false;
    }
    return true;
}

static int check_kind(const struct mtd *mtd, struct tephra_error *error)
{
    const struct mtd_info_user *info = &mtd->info;
    if (info->type == MTD_MLCNANDFLASH && !(info->flags & MTD_SLC_ON_MLC_EMULATION))
        return fail(error, -EOPNOTSUPP,
                    "this is MLC NAND, and Linux does not tell which pages a power cut would ruin; "
                    "give its partition slc-mode in the device tree");
    if (info->type == MTD_ABSENT || info->type == MTD_UBIVOLUME || info->writesize == 0 ||
        info->erasesize < info->writesize || info->erasesize % info->writesize != 0)
        return fail(error, -EOPNOTSUPP, "not raw flash with erase blocks");
    if (!sectors_make_whole_blocks(mtd))
        return fail(
            error, -EOPNOTSUPP,
            "its sectors differ in size, and do not make up equal blocks; use a partition in which they do");
    return 0;
}

static void fill_in_nand(struct mtd *mtd)
{
    struct tephra_flash *flash = &mtd->driver.flash;
    flash->ops = mtd->calls = &mtd_nand_ops;
    flash->geometry.type = TEPHRA_NAND;
    mtd->driver.spare_size = mtd->info.oobsize;
    mtd->avoids_memread = mtd->info.flags & MTD_SLC_ON_MLC_EMULATION;
    mtd->ecc_strength = (uint16_t)attribute_number(mtd, "ecc_strength");
    const uint16_t threshold = (uint16_t)attribute_number(mtd, "bitflip_threshold");
    flash->scrub_threshold = threshold ? threshold : mtd->ecc_strength;
}

static void fill_in_nor(struct mtd *mtd)
{
    struct tephra_flash *flash = &mtd->driver.flash;
    flash->ops = mtd->calls = &mtd_nor_ops;
    flash->geometry.type = TEPHRA_NOR;
    flash->fails_silently = true; /* Linux does not read SPI NOR back. */
}

static int find_geometry(struct mtd *mtd, struct tephra_error *error)
{
    int result = mtd_control(mtd, MEMGETINFO, &mtd->info);
    if (result < 0)
        return fail(error, -ENODEV, "not an MTD device: %s", strerror(-result));
    result = check_kind(mtd, error);
    if (result < 0)
        return result;
    const uint64_t block_count = attribute_number(mtd, "size") / mtd->info.erasesize;
    if (block_count == 0 || block_count > UINT32_MAX)
        return fail(error, -ENODEV, "%s gives no usable size; is sysfs mounted?",
                    attribute_path(mtd, "size").text);

    mtd->driver.flash.geometry = (struct tephra_geometry){.page_size = mtd->info.writesize,
                                                          .block_size = mtd->info.erasesize,
                                                          .block_count = (uint32_t)block_count};
    if (mtd_type_is_nand_user(&mtd->info))
        fill_in_nand(mtd);
    else
        fill_in_nor(mtd);
    return 0;
}

/* A lock that the chip sets by itself at power-up is lifted. One that somebody chose is lifted only if asked.
 */
static int unlock_window(const struct mtd *mtd, const struct driver_request *request,
                         struct tephra_error *error)
{
    bool may_unlock = mtd->info.flags & MTD_POWERUP_LOCK;
    struct block_range window;
    int result = settings_flag(&request->settings, "unlock", &may_unlock, error);
    if (result == 0)
        result = driver_window(&mtd->driver.flash.geometry, request->offset, request->size, &window, error);
    if (result < 0)
        return result;
    /* SPI NOR protects one range, which often cannot shrink by a block at a time. Some chips cannot tell of
     * it. */
    if (may_unlock)
        mtd_unlock(mtd, window);
    for (uint32_t block = window.first; block < window.end; block++) {
        if (!mtd_is_locked(mtd, block))
            continue;
        if (!may_unlock)
            return fail(error, -EROFS, "locked: block %u is write-protected; add ,unlock to lift that",
                        block);
        mtd_unlock(mtd, (struct block_range){block, block + 1});
        if (mtd_is_locked(mtd, block))
            return fail(
                error, -EROFS,
                "locked: block %u cannot be unlocked; check the write-protect pin, or use flash_unlock",
                block);
    }
    return 0;
}

static int open_file(struct mtd *mtd, bool read_only, struct tephra_error *error)
{
    const struct path path = device_path_of(mtd->number);
    mtd->file = mtd->kernel.open(mtd->kernel.context, path.text, read_only ? O_RDONLY : O_RDWR);
    if (mtd->file >= 0)
        return 0;
    const uint64_t flags = attribute_number(mtd, "flags");
    if (mtd->file == -EACCES && !read_only && !(flags & MTD_WRITEABLE))
        return fail(
            error, -EROFS,
            "locked: Linux has it read-only, by the device tree or because the partition does not lie "
            "on erase block boundaries");
    return fail(error, mtd->file, "%s", strerror(-mtd->file));
}

int mtd_open(const struct kernel *kernel, uint32_t number, const struct driver_request *request,
             struct driver **driver, struct tephra_error *error)
{
    struct mtd *mtd = malloc(sizeof *mtd);
    if (!mtd)
        return fail(error, -ENOMEM, "out of memory");
    *mtd = (struct mtd){.driver = {.flash.read_only = request->read_only, .ops = &driver_ops},
                        .reading = PTHREAD_MUTEX_INITIALIZER,
                        .kernel = *kernel,
                        .clock = request->clock,
                        .number = number};
    int result = open_file(mtd, request->read_only, error);
    if (result == 0)
        result = find_geometry(mtd, error);
    if (result == 0 && !request->read_only)
        result = unlock_window(mtd, request, error);
    if (WITH_QUEUE && result == 0 && !request->read_only && mtd_queue_add(mtd) < 0)
        result = fail(error, -ENOMEM, "out of memory");
    if (result < 0) {
        mtd_close(&mtd->driver);
        return result;
    }
    read_attribute(mtd, "name", mtd->name, sizeof mtd->name);
    read_attribute(mtd, "type", mtd->type, sizeof mtd->type);
    *driver = &mtd->driver;
    return 0;
}

/* Readers exclude each other too, since the ECC's totals would mix their errors. */
static int lock_and_open(uint32_t number, struct driver_request *request, struct driver **driver,
                         struct tephra_error *error)
{
    const struct kernel kernel = kernel_system();
    const int result = driver_lock(request, device_path_of(number).text, true, error);
    return result < 0 ? result : mtd_open(&kernel, number, request, driver, error);
}

static int open_by_path(struct driver_request *request, struct driver **driver, struct tephra_error *error)
{
    uint32_t number;
    const int result = mtd_number_of_path(request->target, &number, error);
    return result < 0 ? result : lock_and_open(number, request, driver, error);
}

static int open_by_name(struct driver_request *request, struct driver **driver, struct tephra_error *error)
{
    const struct kernel kernel = kernel_system();
    uint32_t number;
    const int result = mtd_number_of_name(&kernel, request->target, &number, error);
    return result < 0 ? result : lock_and_open(number, request, driver, error);
}

const struct driver_form mtd_path_form = {.prefix = "/dev/mtd", .settings = "unlock", .open = open_by_path};
const struct driver_form mtd_name_form = {.prefix = "mtd:", .settings = "unlock", .open = open_by_name};
