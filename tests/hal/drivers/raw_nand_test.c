/* What the FMC and VVDN drivers both promise. Each check runs on one and then the other. */
#include "hal/blank.h"
#include "hal/device.h"
#include "hal/drivers/bbt.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/emulator/faults.h"
#include "tests/hal/drivers/raw_nand_rig.h"

#include <criterion/criterion.h>
#include <errno.h>

#define ON_BOTH(name)                                                                                        \
    static void name(const char *chip);                                                                      \
    Test(fmc, name)                                                                                          \
    {                                                                                                        \
        name("fmc-4g");                                                                                      \
    }                                                                                                        \
    Test(vvdn, name)                                                                                         \
    {                                                                                                        \
        name("vvdn-512g:blocks=64");                                                                         \
    }                                                                                                        \
    static void name(const char *chip)

enum { LARGEST_RAW_PAGE = 18256 };

static int is_bad(const struct nand_rig *rig, uint32_t block)
{
    return rig->flash->ops->is_bad(rig->flash, block);
}

static void reopen(struct nand_rig *rig)
{
    nand_rig_close_driver(rig);
    chip_power_up(rig->chip);
    cr_assert_eq(nand_rig_open_driver(rig, ""), 0, "%s", rig->error.text);
}

ON_BOTH(opening_and_describing_write_nothing)
{
    struct nand_rig rig = nand_rig_new(chip);
    cr_assert_eq(nand_rig_open_driver(&rig, ""), 0, "%s", rig.error.text);
    cr_assert_eq(nand_rig_describe(&rig), 0);
    assert_contains(rig.report, "bad_block_table=not yet stored\n");
    cr_assert_eq(is_bad(&rig, 1), 1);
    cr_assert_eq(nand_rig_stats(&rig).page_programs + nand_rig_stats(&rig).block_erases, 0);
    nand_rig_free(&rig, 0);
}

ON_BOTH(opening_reads_under_20_pages)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    const uint64_t before = nand_rig_stats(&rig).page_reads;
    reopen(&rig);
    cr_assert_eq(is_bad(&rig, 0), 0);
    cr_assert_eq(is_bad(&rig, 1), 1);
    cr_assert_lt(nand_rig_stats(&rig).page_reads - before, 20);
    nand_rig_free(&rig, 0);
}

ON_BOTH(flipped_bits_condemn_no_block)
{
    struct nand_rig rig = nand_rig_new(chip);
    nand_rig_inject(&rig, "bitflip=1e-4");
    cr_assert_eq(nand_rig_open_driver(&rig, ""), 0, "%s", rig.error.text);
    for (uint32_t block = 0; block < 56; block++)
        cr_assert_eq(is_bad(&rig, block), block == 1, "block %u", block);
    nand_rig_free(&rig, 0);
}

ON_BOTH(losing_the_table_condemns_no_used_block)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    for (uint32_t hidden = 0; hidden < BBT_BLOCKS; hidden++)
        cr_assert_eq(chip_erase(rig.chip, rig.flash->geometry.block_count + hidden), 0);
    reopen(&rig);
    cr_assert_eq(is_bad(&rig, 0), 0);
    cr_assert_eq(is_bad(&rig, 1), 1);
    nand_rig_free(&rig, 0);
}

ON_BOTH(flash_full_of_foreign_data_is_overwritten_only_on_request)
{
    struct nand_rig rig = nand_rig_new(chip);
    const uint32_t used = chip_spec(rig.chip)->geometry.block_count / 4;
    uint8_t raw[LARGEST_RAW_PAGE];

    memset(raw, 0x42, sizeof raw);
    for (uint32_t block = 2; block < 2 + used; block++)
        cr_assert_eq(chip_program_page(rig.chip, block, 0, raw), 0);
    cr_assert_eq(nand_rig_open_driver(&rig, ""), -EROFS);
    assert_contains(rig.error.text, "add ,ignore-marks");
    cr_assert_eq(nand_rig_stats(&rig).block_erases, 0);

    cr_assert_eq(nand_rig_open_driver(&rig, "ignore-marks"), 0);
    cr_assert_eq(nand_rig_erase(&rig, 2), 0);
    reopen(&rig);
    cr_assert_eq(is_bad(&rig, 3), 0);
    nand_rig_free(&rig, 0);
}

ON_BOTH(a_cut_at_any_step_of_marking_keeps_the_table)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    uint32_t block = 2;
    nand_rig_inject(&rig, "lose-unsynced=1");
    for (enum chip_tear tear = CHIP_TEAR_NOTHING; tear < CHIP_TEAR_COUNT; tear++) {
        for (unsigned step = 0; step < 4; step++, block++) {
            chip_arm_cut(rig.chip, step, tear);
            cr_assert_eq(rig.flash->ops->mark_bad(rig.flash, block), -ENODEV);
            reopen(&rig);
            for (uint32_t earlier = 0; earlier < block; earlier++)
                cr_assert_eq(is_bad(&rig, earlier), earlier > 0, "%s at step %u", chip_tear_name(tear), step);
            cr_assert_eq(rig.flash->ops->mark_bad(rig.flash, block), 0);
        }
    }
    nand_rig_free(&rig, 0);
}

ON_BOTH(reading_a_page_in_order_fetches_it_once_and_reading_again_asks_again)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    const uint32_t size = rig.flash->geometry.page_size;
    cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);

    cr_assert_eq(nand_rig_read_part(&rig, 0, 1, 0, 500), 0);
    const uint64_t before = nand_rig_stats(&rig).page_reads;
    for (uint32_t offset = 512; offset < size; offset += 512)
        cr_assert_eq(nand_rig_read_part(&rig, 0, 1, offset, 500), 0);
    cr_assert_eq(nand_rig_stats(&rig).page_reads, before);
    nand_rig_inject(&rig, "kill-page=0:1");
    cr_assert_eq(nand_rig_read(&rig, 0, 1), -EBADMSG);
    nand_rig_free(&rig, 0);
}

ON_BOTH(a_page_programmed_or_erased_between_two_reads_is_fetched_again)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    const uint32_t size = rig.flash->geometry.page_size;
    uint8_t data[100];

    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    cr_assert_eq(rig.flash->ops->read(rig.flash, 0, size, data, sizeof data), 0);
    cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
    cr_assert_eq(nand_rig_read_part(&rig, 0, 1, 100, 100), 0);
    cr_assert_eq(nand_rig_erase(&rig, 0), 0);
    cr_assert_eq(rig.flash->ops->read(rig.flash, 0, size + 200, data, sizeof data), 0);
    cr_assert(bytes_are_blank(data, sizeof data));
    nand_rig_free(&rig, 0);
}

ON_BOTH(an_erased_page_with_flipped_bits_reads_as_erased)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    const uint32_t size = rig.flash->geometry.page_size;
    uint8_t data[LARGEST_RAW_PAGE];

    nand_rig_inject(&rig, "always-flip=1");
    cr_assert_geq(rig.flash->ops->read(rig.flash, 0, size, data, size), 0);
    cr_assert(bytes_are_blank(data, size));
    nand_rig_free(&rig, 0);
}

ON_BOTH(the_driver_and_the_direct_path_lay_a_page_out_alike)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    struct driver *driver = (struct driver *)rig.flash;
    const uint32_t size = rig.flash->geometry.page_size;
    uint8_t data[LARGEST_RAW_PAGE], by_driver[LARGEST_RAW_PAGE], by_direct[LARGEST_RAW_PAGE];
    struct tephra_flash *direct;

    cr_assert_eq(device_attach(rig.chip, "", false, &direct, NULL), 0);
    cr_assert_eq(direct->ops->read(direct, 0, 0, data, size), 0);
    cr_assert_eq(direct->ops->program(direct, 0, size, data, size), 0);
    cr_assert_eq(device_read_raw(direct, 0, 1, by_direct), 0);
    cr_assert_eq(driver->spare_size, device_spare_size(direct));
    cr_assert_eq(rig.flash->scrub_threshold, direct->scrub_threshold);
    cr_assert_eq(rig.flash->endurance, direct->endurance);
    tephra_device_close(direct);

    cr_assert_eq(driver->ops->read_raw(driver, 0, 0, by_driver), 0);
    cr_assert_arr_eq(by_driver, by_direct, size + driver->spare_size);
    nand_rig_free(&rig, 0);
}

ON_BOTH(every_failure_of_the_flash_is_reported)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    for (uint32_t block = 2; block < 6; block++)
        cr_assert_eq(nand_rig_erase(&rig, block), 0);
    nand_rig_inject(&rig, "program-fail=1");
    nand_rig_inject(&rig, "erase-fail=1");
    for (uint32_t block = 2; block < 6; block++) {
        cr_assert_eq(nand_rig_program(&rig, block, 0), -EIO);
        cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    }
    cr_assert_eq(nand_rig_erase(&rig, 6), -EIO);
    nand_rig_inject(&rig, "none");
    cr_assert_eq(nand_rig_erase(&rig, 7), 0);
    nand_rig_free(&rig, 0);
}

ON_BOTH(a_wrong_call_does_nothing_and_costs_no_block)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    const struct tephra_geometry *geometry = &rig.flash->geometry;
    uint8_t data[LARGEST_RAW_PAGE] = {0};

    cr_assert_eq(rig.flash->ops->program(rig.flash, 0, geometry->page_size, data, 512), -EINVAL);
    cr_assert_eq(rig.flash->ops->program(rig.flash, 0, geometry->page_size + 4, data, geometry->page_size),
                 -EINVAL);
    cr_assert_eq(rig.flash->ops->read(rig.flash, 0, geometry->block_size - 1, data, 2), -EINVAL);
    cr_assert_eq(nand_rig_erase(&rig, geometry->block_count), -EINVAL);
    cr_assert_eq(nand_rig_program(&rig, 0, 5), -ECOMM, "only the model knows the order of pages");
    cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
    nand_rig_free(&rig, 1);
}

ON_BOTH(the_selftest_stays_within_its_blocks_and_names_the_step_that_fails)
{
    struct nand_rig rig = nand_rig_in_use(chip, "");
    cr_assert_eq(nand_rig_selftest(&rig, 1, 3), 0, "%s", rig.report);
    assert_contains(rig.report, "erase block: block 2\n");
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    cr_assert_eq(chip_block_info(rig.chip, 4).erase_count, 0);

    cr_assert_eq(nand_rig_selftest(&rig, 1, 1), -ENOSPC);
    nand_rig_inject(&rig, "program-fail=1");
    cr_assert_eq(nand_rig_selftest(&rig, 1, 3), -EIO);
    assert_contains(rig.report, " page failed");
    nand_rig_free(&rig, 0);
}
