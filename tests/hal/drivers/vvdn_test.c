#include "hal/drivers/vvdn/onfi.h"
#include "hal/drivers/vvdn/seal.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/models/vvdn/model.h"
#include "tests/hal/drivers/raw_nand_rig.h"
#include "tests/support/conformance.h"

#include <criterion/criterion.h>
#include <errno.h>

#define SMALL_CARD "vvdn-512g:blocks=64"

enum { RAW_PAGE = 18256, SEAL_AT = VVDN_STEPS * VVDN_STEP_STRIDE };
enum { SEALED_READ = 2 }; /* Reads of the array: one for the data, one for the seal. */

Test(vvdn, conforms)
{
    conformance_check_chip("vvdn-512g", "sim:");
}

Test(vvdn, the_geometry_comes_from_any_intact_parameter_page)
{
    struct nand_rig rig = nand_rig_new("vvdn-512g:blocks=96");
    vvdn_model_faults(rig.card)->damaged_parameters = 3;
    cr_assert_eq(nand_rig_open_driver(&rig, ""), 0, "%s", rig.error.text);
    cr_assert_eq(rig.flash->geometry.block_count, 96 - 8);
    cr_assert_eq(rig.flash->geometry.pair_distance, 18);
    cr_assert_eq(nand_rig_describe(&rig), 0);
    assert_contains(rig.report, "fpga_image=03.05.00\npart=MICRON MT29F512G08CKCCB\ntiming_mode=0x21\n");
    assert_contains(rig.report, "channels=8\nluns=32\nblocks_per_lun=3\n");
    nand_rig_free(&rig, 0);
}

/* The model shares the driver's CRC, so this value comes from long division of the polynomial. */
Test(vvdn, a_parameter_page_has_onfis_crc_and_printable_names)
{
    uint8_t copies[ONFI_COPIES * ONFI_PAGE_SIZE] = {'O', 'N', 'F', 'I', [44] = 0x1B, [105] = 255, 255};
    struct onfi_parameters parameters;

    cr_assert_eq(onfi_decode(copies, &parameters), -EBADMSG);
    copies[254] = 0x7B;
    copies[255] = 0x2D;
    cr_assert_eq(onfi_decode(copies, &parameters), 0);
    cr_assert_str_eq(parameters.model, "????????????????????");
    cr_assert_eq(parameters.endurance, UINT32_MAX);
}

Test(vvdn, the_seal_stays_as_it_is)
{
    static const uint8_t zeros[VVDN_PAGE_SIZE];
    uint8_t seal[VVDN_STEP_SIZE];

    vvdn_seal_make(zeros, VVDN_STEP_SIZE, seal);
    cr_assert_arr_eq(seal, "TephSea1\x2E\xAF\xB5\xEF", 12);
    cr_assert_arr_eq(seal + 68, "\x2E\xAF\xB5\xEF\xFF", 5);
}

Test(vvdn, the_selftest_reaches_all_32_luns)
{
    struct nand_rig rig = nand_rig_in_use(SMALL_CARD, "");
    cr_assert_eq(nand_rig_selftest(&rig, 0, 56), 0, "%s", rig.report);
    assert_contains(rig.report, "read each LUN: 32 of 32 LUNs\n");
    for (uint32_t block = 2; block < 32; block++)
        cr_assert_eq(chip_block_info(rig.chip, block).erase_count, 2, "block %u", block);
    cr_assert_eq(chip_block_info(rig.chip, 33).erase_count, 2, "it stands in for the bad block of its LUN");
    nand_rig_free(&rig, 0);
}

Test(vvdn, one_read_in_31_is_repeated_to_count_corrections)
{
    struct nand_rig rig = nand_rig_in_use(SMALL_CARD, "");
    const uint64_t before = nand_rig_stats(&rig).page_reads;
    int corrections = 0;

    nand_rig_inject(&rig, "always-flip=13");
    for (unsigned i = 0; i < 62; i++)
        corrections += nand_rig_read(&rig, 0, 0);
    cr_assert_eq(corrections, 2 * 13);
    cr_assert_eq(nand_rig_stats(&rig).page_reads - before, 62 * SEALED_READ + 2);

    nand_rig_close_driver(&rig);
    cr_assert_eq(nand_rig_open_driver(&rig, "count-every=1"), 0);
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 13);
    nand_rig_free(&rig, 0);
}

Test(vvdn, a_run_of_erased_pages_costs_one_read_each_and_hides_no_data_after_it)
{
    struct nand_rig rig = nand_rig_in_use(SMALL_CARD, "");
    uint8_t page[VVDN_PAGE_SIZE], found;

    memset(page, 0xFF, sizeof page);
    page[sizeof page - 1] = 0xFE;
    cr_assert_eq(rig.flash->ops->program(rig.flash, 0, VVDN_PAGE_SIZE, page, sizeof page), 0);
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);

    const uint64_t before = nand_rig_stats(&rig).page_reads;
    for (uint32_t block = 2; block < 22; block++)
        cr_assert(rig.flash->ops->read(rig.flash, block, 0, &found, 1) == 0 && found == 0xFF);
    cr_assert_eq(nand_rig_stats(&rig).page_reads - before, SEALED_READ + 20);
    cr_assert(rig.flash->ops->read(rig.flash, 0, 2 * VVDN_PAGE_SIZE - 1, &found, 1) == 0 && found == 0xFE);
    nand_rig_free(&rig, 0);
}

/* Programs page 1 of block 0 with its own contents, but with some raw bytes overwritten. */
static struct nand_rig with_changed_page(size_t at, uint8_t value, size_t length)
{
    struct nand_rig rig = nand_rig_in_use(SMALL_CARD, "");
    uint8_t first[RAW_PAGE], second[RAW_PAGE];

    cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
    cr_assert_eq(chip_read_page(rig.chip, 0, 0, first) | chip_read_page(rig.chip, 0, 1, second), 0);
    memset(second + at, value, length);
    cr_assert_eq(chip_erase(rig.chip, 0), 0);
    cr_assert_eq(chip_program_page(rig.chip, 0, 0, first) | chip_program_page(rig.chip, 0, 1, second), 0);
    return rig;
}

Test(vvdn, a_hopeless_step_fails_only_the_reads_that_touch_it)
{
    struct nand_rig rig = with_changed_page(15 * VVDN_STEP_STRIDE + 900, 0, 40);
    cr_assert_eq(nand_rig_read_part(&rig, 0, 1, 0, 15 * VVDN_STEP_SIZE), 0);
    cr_assert_eq(nand_rig_read_part(&rig, 0, 1, 15 * VVDN_STEP_SIZE, 1), -EBADMSG);
    cr_assert_eq(nand_rig_read(&rig, 0, 1), -EBADMSG);
    nand_rig_free(&rig, 0);
}

Test(vvdn, a_page_written_without_a_seal_is_read)
{
    struct nand_rig rig = with_changed_page(SEAL_AT, 0xFF, VVDN_STEP_STRIDE);
    cr_assert_eq(nand_rig_read(&rig, 0, 1), 0);
    nand_rig_free(&rig, 0);
}

Test(vvdn, a_page_whose_seal_is_ruined_is_not_trusted)
{
    struct nand_rig rig = with_changed_page(SEAL_AT, 0, 100);
    cr_assert_eq(nand_rig_read(&rig, 0, 1), -EBADMSG);
    nand_rig_free(&rig, 0);
}

Test(vvdn, a_lost_dma_gives_no_wrong_byte_and_costs_no_block)
{
    struct nand_rig rig = nand_rig_in_use(SMALL_CARD, "");
    cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);

    vvdn_model_faults(rig.card)->lost_buffers = 1 << 1;
    cr_assert_eq(nand_rig_read(&rig, 0, 0), -EBADMSG, "the card reports only the last buffer's time-out");
    vvdn_model_faults(rig.card)->lost_buffers = 1 << 4;
    cr_assert_eq(nand_rig_read(&rig, 0, 0), -ECOMM);
    cr_assert_eq(nand_rig_program(&rig, 0, 2), -ECOMM);
    vvdn_model_faults(rig.card)->lost_buffers = 1 << 0;
    cr_assert_eq(nand_rig_erase(&rig, 2), -ECOMM, "its status never came");

    vvdn_model_faults(rig.card)->lost_buffers = 0;
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    cr_assert_eq(nand_rig_erase(&rig, 2), 0);
    nand_rig_free(&rig, 0);
}

Test(vvdn, a_channel_works_again_after_any_lost_dma)
{
    struct nand_rig rig = nand_rig_in_use(SMALL_CARD, "");
    static const unsigned losses[] = {1 << 4, 1 << 3 | 1 << 4, 0x1F};

    for (size_t i = 0; i < sizeof losses / sizeof *losses; i++) {
        vvdn_model_faults(rig.card)->lost_buffers = losses[i];
        cr_assert_eq(nand_rig_read(&rig, 0, 0), -ECOMM, "case %zu", i);
        vvdn_model_faults(rig.card)->lost_buffers = 0;
        cr_assert_eq(nand_rig_read(&rig, 0, 0), 0, "case %zu", i);
    }
    vvdn_model_faults(rig.card)->lost_buffers = 1 << 4;
    cr_assert_eq(nand_rig_read(&rig, 0, 0), -ECOMM);
    vvdn_model_faults(rig.card)->lost_buffers = 0;
    nand_rig_close_driver(&rig);
    cr_assert_eq(nand_rig_open_driver(&rig, ""), 0, "%s", rig.error.text);
    nand_rig_free(&rig, 0);
}

Test(vvdn, a_stuck_channel_times_out_alone_and_recovers)
{
    struct nand_rig rig = nand_rig_in_use(SMALL_CARD, "");
    const uint64_t started = chip_now(rig.chip);

    vvdn_model_faults(rig.card)->stuck_channels = 1;
    cr_assert_eq(nand_rig_erase(&rig, 0), -ETIMEDOUT);
    cr_assert_eq(nand_rig_read(&rig, 0, 0), -ETIMEDOUT);
    cr_assert_lt(chip_now(rig.chip) - started, 7 * SECOND);
    cr_assert_eq(nand_rig_erase(&rig, 2), 0);

    vvdn_model_faults(rig.card)->stuck_channels = 0;
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0, "the erase that timed out must not run later");
    nand_rig_free(&rig, 0);
}

Test(vvdn, locked_missing_and_unplugged_each_say_so)
{
    static const struct {
        struct vvdn_faults faults;
        int result;
    } cases[] = {{{.write_protected = true}, -EROFS},
                 {{.empty_channels = 1}, -ENODEV},
                 {{.unplugged = true}, -ENODEV}};
    struct nand_rig rig = nand_rig_in_use(SMALL_CARD, "");

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        *vvdn_model_faults(rig.card) = cases[i].faults;
        cr_assert_eq(nand_rig_program(&rig, 0, 1), cases[i].result, "case %zu", i);
        cr_assert_eq(nand_rig_erase(&rig, 0), cases[i].result, "case %zu", i);
    }
    cr_assert_eq(nand_rig_read(&rig, 0, 0), -ENODEV);
    *vvdn_model_faults(rig.card) = (struct vvdn_faults){0};
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    nand_rig_free(&rig, 0);
}

Test(vvdn, a_failed_open_says_what_is_wrong)
{
    static const struct {
        struct vvdn_faults faults;
        const char *settings, *says;
        int result;
    } cases[] = {
        {{.unplugged = true}, "", "unplugged", -ENODEV},
        {{.other_version = 0x020502}, "", "image 02.05", -EOPNOTSUPP},
        {{.other_version = 0x030200}, "", "image 03.02 is unknown", -EOPNOTSUPP},
        {{.stuck_channels = 1 << 5}, "", "channel 5, target 0", -ETIMEDOUT},
        {{.empty_channels = 0xF0}, "", "channel 4, target 0: no chip", -ENODEV},
        {{.damaged_parameters = 7}, "", "parameter page", -ENODEV},
        {{0}, "count-every=0", "count-every", -EINVAL},
    };
    struct nand_rig rig = nand_rig_new(SMALL_CARD);

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        *vvdn_model_faults(rig.card) = cases[i].faults;
        cr_assert_eq(nand_rig_open_driver(&rig, cases[i].settings), cases[i].result, "%s", cases[i].says);
        assert_contains(rig.error.text, cases[i].says);
    }
    rig.bus->window_size[2] = 0x1000;
    cr_assert_eq(nand_rig_open_driver(&rig, ""), -ENODEV);
    assert_contains(rig.error.text, "card's own CPU");
    nand_rig_free(&rig, 0);
}

Test(vvdn, image_03_01_gets_its_own_timing_mode)
{
    struct nand_rig rig = nand_rig_new(SMALL_CARD);
    vvdn_model_faults(rig.card)->other_version = 0xAB030100;
    cr_assert_eq(nand_rig_open_driver(&rig, ""), 0, "%s", rig.error.text);
    cr_assert_eq(nand_rig_describe(&rig), 0);
    assert_contains(rig.report, "timing_mode=0x22\n");
    nand_rig_free(&rig, 0);
}

Test(vvdn, a_lone_read_fetches_only_its_steps_and_the_next_gets_its_own)
{
    struct nand_rig rig = nand_rig_in_use(SMALL_CARD, "");
    uint64_t started = chip_now(rig.chip);

    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    const uint64_t whole = chip_now(rig.chip) - started;
    cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
    cr_assert_eq(nand_rig_erase(&rig, 8), 0);
    started = chip_now(rig.chip);
    cr_assert_eq(nand_rig_read_part(&rig, 0, 0, 3000, 100), 0);
    cr_assert_lt(chip_now(rig.chip) - started, whole / 2);
    cr_assert_eq(nand_rig_read_part(&rig, 0, 0, 3100, 2000), 0);
    nand_rig_free(&rig, 0);
}
