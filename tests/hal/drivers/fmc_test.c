#include "hal/device.h"
#include "hal/sim/models/fmc/model.h"
#include "tests/hal/drivers/raw_nand_rig.h"
#include "tests/support/conformance.h"

#include <criterion/criterion.h>
#include <errno.h>

enum { REVISIONS = 2 };

/* As nand_rig_in_use. Revision 2 has DMA. */
static struct nand_rig rig_with_bridge(unsigned revision, struct fmc_faults faults)
{
    struct nand_rig rig = nand_rig_new("fmc-4g");
    faults.first_revision = revision == 1;
    *fmc_model_faults(rig.card) = faults;
    cr_assert_eq(nand_rig_open_driver(&rig, "ignore-marks"), 0, "%s", rig.error.text);
    cr_assert(nand_rig_erase(&rig, 0) == 0 && nand_rig_program(&rig, 0, 0) == 0);
    return rig;
}

Test(fmc, conforms_with_the_first_bridge)
{
    conformance_check_chip("fmc-4g", "sim:,bridge=1");
}

Test(fmc, conforms_with_4_gib)
{
    conformance_check_chip("fmc-4g", "sim:");
}

Test(fmc, conforms_with_8_gib)
{
    conformance_check_chip("fmc-8g", "sim:");
}

Test(fmc, conforms_with_16_gib)
{
    conformance_check_chip("fmc-16g", "sim:");
}

Test(fmc, describes_its_attributes_and_nine_counters)
{
    static const char *const lines[] = {"bridge_revision=2\npages_move_by=DMA\nfmcs=1\n",
                                        "chip_enables=1\n",
                                        "flash_attributes=0x589551d3\n",
                                        "fmc_attributes=",
                                        "table_bad_blocks=1\n",
                                        "\nreads=8\n",
                                        "\nwrites=1\n",
                                        "\nmoves=0\n",
                                        "\nerases=2\n",
                                        "device_errors=1\n",
                                        "arbitration_time=",
                                        "busy_time=",
                                        "arbitration_timeouts=0\n",
                                        "command_congestion=3\n"};
    struct nand_rig rig = nand_rig_in_use("fmc-4g", "");

    nand_rig_close_driver(&rig);
    cr_assert_eq(nand_rig_open_driver(&rig, ""), 0);
    cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
    cr_assert_eq(nand_rig_erase(&rig, 2), 0);
    nand_rig_inject(&rig, "erase-fail=1");
    cr_assert_eq(nand_rig_erase(&rig, 3), -EIO);
    cr_assert_eq(nand_rig_describe(&rig), 0);
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++)
        assert_contains(rig.report, lines[i]);
    nand_rig_free(&rig, 0);
}

Test(fmc, the_selftest_moves_a_page_with_and_without_the_erase_transfer)
{
    for (unsigned revision = 1; revision <= REVISIONS; revision++) {
        struct nand_rig rig = rig_with_bridge(revision, (struct fmc_faults){0});
        for (unsigned transfers = 0; transfers < 2; transfers++) {
            fmc_model_faults(rig.card)->erase_transfers = transfers;
            cr_assert_eq(nand_rig_selftest(&rig, 4097, 1), 0, "%s", rig.report);
            assert_contains(rig.report, "get counters: reads 3, writes 2, moves 1, erases 2\n");
        }
        nand_rig_free(&rig, 0);
    }
}

Test(fmc, counts_the_bytes_that_it_corrects)
{
    struct nand_rig rig = nand_rig_in_use("fmc-4g", "");
    nand_rig_inject(&rig, "always-flip=1");
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 1);
    nand_rig_free(&rig, 0);
}

Test(fmc, a_short_read_moves_only_the_code_blocks_up_to_its_own)
{
    struct nand_rig rig = nand_rig_in_use("fmc-4g", "");
    uint64_t started = chip_now(rig.chip);
    cr_assert_eq(nand_rig_read_part(&rig, 0, 0, 130, 100), 0);
    cr_assert_lt(chip_now(rig.chip) - started, 40 * MICROSECOND);

    started = chip_now(rig.chip);
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    cr_assert_geq(chip_now(rig.chip) - started, 236 * MICROSECOND, "25 us to read and 211 on the bus");
    cr_assert_lt(chip_now(rig.chip) - started, 243 * MICROSECOND);
    nand_rig_free(&rig, 0);
}

Test(fmc, a_dropped_command_costs_no_block)
{
    for (unsigned revision = 1; revision <= REVISIONS; revision++) {
        struct nand_rig rig = rig_with_bridge(revision, (struct fmc_faults){.erase_transfers = true});
        fmc_model_faults(rig.card)->drop_commands = 3;
        cr_assert_eq(nand_rig_program(&rig, 0, 1), -ECOMM);
        cr_assert_eq(nand_rig_read(&rig, 0, 0), -ECOMM);
        cr_assert_eq(nand_rig_erase(&rig, 2), -ECOMM);
        cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
        cr_assert_eq(nand_rig_read(&rig, 0, 1), 0);
        nand_rig_free(&rig, 0);
    }
}

Test(fmc, counters_may_wrap)
{
    for (unsigned revision = 1; revision <= REVISIONS; revision++) {
        struct nand_rig rig = rig_with_bridge(revision, (struct fmc_faults){.counters_start = UINT32_MAX});
        cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
        fmc_model_faults(rig.card)->drop_commands = 1;
        cr_assert_eq(nand_rig_program(&rig, 0, 2), -ECOMM);
        nand_rig_inject(&rig, "fail-block=2");
        cr_assert_eq(nand_rig_erase(&rig, 2), -EIO);
        cr_assert_eq(nand_rig_erase(&rig, 3), 0);
        nand_rig_free(&rig, 0);
    }
}

Test(fmc, one_dead_device_of_four_gives_errors_and_loses_no_block_for_good)
{
    struct nand_rig rig = nand_rig_in_use("fmc-4g", "");
    fmc_model_faults(rig.card)->dead_devices = 1 << 2;
    cr_assert_eq(nand_rig_read(&rig, 0, 0), -EBADMSG);
    cr_assert_eq(nand_rig_erase(&rig, 2), -EIO);
    cr_assert_eq(rig.flash->ops->mark_bad(rig.flash, 2), -EROFS);

    nand_rig_close_driver(&rig);
    cr_assert_eq(nand_rig_open_driver(&rig, ""), 0);
    cr_assert_eq(nand_rig_describe(&rig), 0);
    assert_contains(rig.report, "table_bad_blocks=1\n");
    nand_rig_free(&rig, 0);
}

Test(fmc, a_stuck_core_times_out_and_its_command_never_runs)
{
    for (unsigned revision = 1; revision <= REVISIONS; revision++) {
        struct nand_rig rig = rig_with_bridge(revision, (struct fmc_faults){0});
        const uint64_t started = chip_now(rig.chip);
        fmc_model_faults(rig.card)->stuck = true;
        cr_assert_eq(nand_rig_erase(&rig, 0), -ETIMEDOUT);
        cr_assert_eq(nand_rig_program(&rig, 0, 1), -ETIMEDOUT);
        cr_assert_lt(chip_now(rig.chip) - started, SECOND);
        fmc_model_faults(rig.card)->stuck = false;
        cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
        nand_rig_free(&rig, 0);
    }
}

Test(fmc, an_unplugged_board_does_not_read_as_erased)
{
    struct nand_rig rig = rig_with_bridge(1, (struct fmc_faults){0});
    cr_assert_eq(nand_rig_read_part(&rig, 0, 0, 0, 100), 0);
    cr_assert_eq(nand_rig_read_part(&rig, 0, 0, 200, 100), 0);
    fmc_model_faults(rig.card)->unplugged = true;
    cr_assert_eq(nand_rig_read_part(&rig, 0, 0, 400, 100), -ENODEV, "this comes from the bridge's buffer");
    cr_assert_eq(nand_rig_program(&rig, 0, 1), -ENODEV);
    cr_assert_eq(nand_rig_erase(&rig, 2), -ENODEV);
    cr_assert_eq(nand_rig_describe(&rig), -ENODEV);
    nand_rig_free(&rig, 0);
}

Test(fmc, a_board_that_is_plugged_in_again_gets_its_dma_address_again)
{
    struct nand_rig rig = rig_with_bridge(2, (struct fmc_faults){0});
    fmc_model_faults(rig.card)->unplugged = true;
    cr_assert_eq(nand_rig_read(&rig, 0, 0), -ENODEV);
    cr_assert_eq(nand_rig_program(&rig, 0, 1), -ENODEV);
    fmc_model_faults(rig.card)->unplugged = false;
    cr_assert_eq(nand_rig_erase(&rig, 2), 0);
    cr_assert_eq(nand_rig_program(&rig, 2, 0), 0);
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    nand_rig_free(&rig, 0);
}

Test(fmc, an_error_that_a_read_has_counted_costs_no_block)
{
    struct nand_rig rig = rig_with_bridge(2, (struct fmc_faults){0});
    fmc_model_faults(rig.card)->reads_count_errors = true;
    cr_assert_eq(nand_rig_read(&rig, 0, 0), 0);
    cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
    nand_rig_free(&rig, 0);
}

Test(fmc, the_first_bridge_costs_a_load_or_store_for_every_word)
{
    struct nand_rig rig = rig_with_bridge(1, (struct fmc_faults){0});
    uint64_t started = chip_now(rig.chip);
    cr_assert_eq(nand_rig_program(&rig, 0, 1), 0);
    cr_assert_eq((chip_now(rig.chip) - started) / (20 * MICROSECOND), (211 + 211 + 200) / 20);
    started = chip_now(rig.chip);
    cr_assert_eq(nand_rig_read(&rig, 0, 1), 0);
    cr_assert_eq((chip_now(rig.chip) - started) / (20 * MICROSECOND), (25 + 211 + 2112) / 20);
    cr_assert_eq(nand_rig_describe(&rig), 0);
    assert_contains(rig.report, "bridge_revision=1\npages_move_by=loads and stores\n");
    nand_rig_free(&rig, 0);
}

Test(fmc, a_failed_open_says_what_is_wrong)
{
    static const struct {
        struct fmc_faults faults;
        const char *settings, *says;
        int result;
    } cases[] = {
        {{.unplugged = true}, "", "nothing answers", -ENODEV},
        {{.stuck = true}, "", "FMC 0 does not answer", -ETIMEDOUT},
        {{.flash_missing = true}, "", "flash is missing", -ENODEV},
        {{.drop_commands = 1}, "", "cannot read the bad-block table", -ECOMM},
        {{0}, "verify=maybe", "verify", -EINVAL},
    };
    struct nand_rig rig = nand_rig_new("fmc-4g");

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        *fmc_model_faults(rig.card) = cases[i].faults;
        cr_assert_eq(nand_rig_open_driver(&rig, cases[i].settings), cases[i].result, "%s", cases[i].says);
        assert_contains(rig.error.text, cases[i].says);
    }
    rig.bus->window_size[0] = 0x1000;
    cr_assert_eq(nand_rig_open_driver(&rig, ""), -ENODEV);
    assert_contains(rig.error.text, "too small");
    nand_rig_free(&rig, 0);
}

Test(fmc, verify_asks_the_caller_to_read_back)
{
    struct nand_rig rig = nand_rig_new("fmc-4g");
    cr_assert_eq(nand_rig_open_driver(&rig, "verify"), 0);
    cr_assert(rig.flash->fails_silently);
    cr_assert_eq(((struct driver *)rig.flash)->queue->abilities, 0);
    nand_rig_free(&rig, 0);
}

Test(fmc, a_chip_of_no_real_size_cannot_be_simulated)
{
    struct nand_rig rig = nand_rig_new("fmc-4g:blocks=64");
    struct tephra_flash *flash;
    cr_assert_eq(device_attach(rig.chip, "sim:", false, &flash, &rig.error), -EINVAL);
    assert_contains(rig.error.text, "8192 blocks");
    nand_rig_free(&rig, 0);
}
