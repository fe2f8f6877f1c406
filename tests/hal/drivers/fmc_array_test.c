/* Several FMCs as one device, and their queue. */
#include "hal/device.h"
#include "hal/drivers/fmc/fmc.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/models/fmc/model.h"
#include "tests/hal/drivers/raw_nand_rig.h"
#include "tests/support/queue_conformance.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <errno.h>

enum { FMCS = 8, FMC_BLOCKS = 32768, PAGE = 8192, PAGES = 16, LENGTH = PAGES * PAGE, GOOD = 2 };

/* An operation for each FMC, with data of its own. */
struct array {
    struct nand_rig rig;
    struct tephra_queue *queue;
    struct tephra_operation operations[FMCS];
    uint64_t took[FMCS];
    uint8_t *written, *read;
};

static uint32_t block_on(unsigned fmc)
{
    return fmc * FMC_BLOCKS + GOOD;
}

/* ignore-marks spares the reading of half a million pages. */
static struct array open_array(const char *settings)
{
    struct array array = {.rig = nand_rig_in_use("fmc-128g", settings),
                          .written = texture_make(TEXTURE_NOISE, 1, FMCS * LENGTH),
                          .read = texture_make(TEXTURE_ZEROS, 0, FMCS * LENGTH)};
    array.queue = ((struct driver *)array.rig.flash)->queue;
    return array;
}

static void close_array(struct array *array)
{
    free(array->written);
    free(array->read);
    nand_rig_free(&array->rig, 0);
}

static void submit(struct array *array, enum tephra_operation_type type, unsigned fmcs)
{
    for (unsigned fmc = 0; fmc < fmcs; fmc++) {
        array->operations[fmc] = (struct tephra_operation){
            sizeof(struct tephra_operation), type, block_on(fmc), .length = type == TEPHRA_ERASE ? 0 : LENGTH,
            .data = (type == TEPHRA_READ ? array->read : array->written) + fmc * LENGTH};
        array->queue->submit(array->queue, &array->operations[fmc]);
    }
}

/* Returns the nanoseconds that the slowest took. */
static uint64_t reap_all(struct array *array)
{
    const uint64_t started = chip_now(array->rig.chip);
    for (const struct tephra_operation *done; (done = array->queue->reap(array->queue, TEPHRA_FOREVER));)
        array->took[done - array->operations] = chip_now(array->rig.chip) - started;
    return chip_now(array->rig.chip) - started;
}

/* Returns kB/s. */
static uint64_t run_well(struct array *array, enum tephra_operation_type type, unsigned fmcs)
{
    submit(array, type, fmcs);
    const uint64_t took = reap_all(array);
    for (unsigned fmc = 0; fmc < fmcs; fmc++)
        cr_assert_eq(array->operations[fmc].result, 0, "FMC %u", fmc);
    if (type == TEPHRA_READ)
        cr_assert_arr_eq(array->read, array->written, fmcs * LENGTH);
    return fmcs * LENGTH * MILLISECOND / took;
}

#define assert_between(value, least, most)                                                                   \
    do {                                                                                                     \
        const uint64_t found = (value);                                                                      \
        cr_assert(found >= (least) && found <= (most), "%s is %llu", #value, (unsigned long long)found);     \
    } while (0)

Test(fmc_array, its_queue_conforms)
{
    queue_conformance_check_chip("fmc-128g", "sim:,ignore-marks");
}

Test(fmc_array, the_queue_conforms_without_dma_and_on_the_first_bridge)
{
    queue_conformance_check_chip("fmc-128g:blocks=65536", "sim:,ignore-marks,nodma");
    queue_conformance_check_chip("fmc-4g", "sim:,ignore-marks,bridge=1");
}

Test(fmc_array, each_fmc_is_a_lane_and_a_range_of_the_chip)
{
    struct array array = open_array("ignore-marks");
    cr_assert_eq(array.queue->lanes, FMCS);
    run_well(&array, TEPHRA_PROGRAM, FMCS);
    for (unsigned fmc = 0; fmc < FMCS; fmc++) {
        cr_assert_eq(array.queue->lane_of(array.queue, fmc * FMC_BLOCKS), fmc);
        cr_assert_eq(array.queue->lane_of(array.queue, (fmc + 1) * FMC_BLOCKS - 1), fmc);
        cr_assert_eq(chip_peek(array.rig.chip, block_on(fmc), 0, array.read + fmc * LENGTH, LENGTH), 0);
    }
    cr_assert_arr_eq(array.read, array.written, FMCS * LENGTH);
    close_array(&array);
}

Test(fmc_array, keeps_the_engines_busy_and_cannot_outrun_them)
{
    struct array array = open_array("ignore-marks");
    assert_between(run_well(&array, TEPHRA_PROGRAM_CHECKED, FMCS), 37500, 38800);
    for (unsigned fmc = 0; fmc < FMCS; fmc++)
        cr_assert_gt(array.took[fmc], 12 * FMCS * 211 * MICROSECOND, "FMC %u had more than its share", fmc);
    assert_between(run_well(&array, TEPHRA_READ, FMCS), 38000, 38800);
    assert_between(run_well(&array, TEPHRA_READ, 2), 38000, 38800);
    assert_between(run_well(&array, TEPHRA_READ, 1), 33500, 34700);

    run_well(&array, TEPHRA_ERASE, FMCS);
    assert_between(array.took[FMCS - 1], 1500 * MICROSECOND, 1600 * MICROSECOND);
    assert_between(run_well(&array, TEPHRA_PROGRAM, 1), 19000, 19900);
    close_array(&array);
}

Test(fmc_array, without_dma_the_host_sets_the_pace)
{
    struct array array = open_array("ignore-marks,nodma");
    assert_between(run_well(&array, TEPHRA_PROGRAM, FMCS), 30000, 38800);
    assert_between(run_well(&array, TEPHRA_READ, 2), 3500, 3880);
    close_array(&array);
}

Test(fmc_array, a_fault_of_one_fmc_neither_fails_nor_delays_the_others)
{
    enum { FAULTY = 3 };
    static const struct {
        struct fmc_faults faults;
        int result;
    } cases[] = {
        {{.stuck = true}, -ETIMEDOUT},  {{.flash_missing = true}, -ENODEV}, /* The probe after that time-out
                                                                               finds it. */
        {{.drop_commands = 1}, -ECOMM}, {{.dma_fails = true}, -ECOMM},      {{.dead_devices = 1}, -EIO},
    };
    struct array array = open_array("ignore-marks");

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct fmc_faults *faults = fmc_model_faults(array.rig.card);
        *faults = cases[i].faults;
        faults->spared = ~(1U << FAULTY);
        submit(&array, TEPHRA_PROGRAM, FMCS);
        reap_all(&array);
        for (unsigned fmc = 0; fmc < FMCS; fmc++) {
            cr_assert_eq(array.operations[fmc].result, fmc == FAULTY ? cases[i].result : 0, "case %zu", i);
            cr_assert(fmc == FAULTY || array.took[fmc] < 26 * MILLISECOND, "case %zu", i);
        }
        *faults = (struct fmc_faults){.stuck = faults->stuck, .spared = faults->spared};
        submit(&array, TEPHRA_ERASE, FMCS);
        reap_all(&array);
        cr_assert_eq(array.operations[FAULTY].result, faults->stuck ? -ETIMEDOUT : 0, "case %zu", i);
        cr_assert_lt(array.took[FMCS - 1], 2 * MILLISECOND, "case %zu", i);
    }
    run_well(&array, TEPHRA_PROGRAM, FMCS);
    run_well(&array, TEPHRA_READ, FMCS);
    close_array(&array);
}

Test(fmc_array, a_read_whose_dma_fails_gives_no_stale_page)
{
    struct array array = open_array("ignore-marks");
    fmc_model_faults(array.rig.card)->dma_fails = true;
    cr_assert_eq(nand_rig_read(&array.rig, 0, 0), -ECOMM);
    fmc_model_faults(array.rig.card)->dma_fails = false;
    cr_assert_eq(nand_rig_read(&array.rig, 0, 0), 0);
    close_array(&array);
}

Test(fmc_array, a_call_passes_a_long_operation_on_its_lane)
{
    struct array array = open_array("ignore-marks");
    submit(&array, TEPHRA_PROGRAM_CHECKED, FMCS);
    cr_assert_null(array.queue->reap(array.queue, MILLISECOND));
    const uint64_t started = chip_now(array.rig.chip);
    cr_assert_eq(nand_rig_read(&array.rig, 0, 0), 0);
    cr_assert_lt(chip_now(array.rig.chip) - started, 3 * MILLISECOND);
    cr_assert_eq(nand_rig_describe(&array.rig), 0);
    reap_all(&array);
    run_well(&array, TEPHRA_READ, FMCS);
    close_array(&array);
}

Test(fmc_array, a_checked_program_finds_a_page_that_stayed_blank)
{
    struct array array = open_array("ignore-marks");
    memset(array.written, 0xFF, PAGE - 1); /* Only its last byte tells it from an erased page. */
    nand_rig_inject(&array.rig, "false-success=1");
    const uint64_t reads = nand_rig_stats(&array.rig).page_reads;
    submit(&array, TEPHRA_PROGRAM_CHECKED, 1);
    reap_all(&array);
    cr_assert_eq(array.operations[0].result, -EIO);
    cr_assert_eq(nand_rig_stats(&array.rig).page_reads, reads + 1, "it stops at the first page");
    close_array(&array);
}

Test(fmc_array, reading_goes_on_without_an_fmc_and_writing_needs_its_own)
{
    struct array array = open_array("ignore-marks");
    struct nand_rig *rig = &array.rig;
    const struct fmc_faults faults = {.stuck = true, .spared = ~(1U << 5)};
    struct driver *driver;

    nand_rig_close_driver(rig);
    *fmc_model_faults(rig->card) = faults;
    cr_assert_eq(nand_rig_open_driver(rig, ""), -ETIMEDOUT);
    assert_contains(rig->error.text, "FMC 5 does not answer");

    *fmc_model_faults(rig->card) = faults;
    cr_assert_eq(fmc_open(rig->bus, &(struct driver_request){.read_only = true}, &driver, NULL), 0);
    rig->flash = &driver->flash;
    cr_assert_eq(nand_rig_read(rig, 0, 0), 0);
    cr_assert_eq(nand_rig_read(rig, block_on(5), 0), -ETIMEDOUT);
    cr_assert_eq(nand_rig_describe(rig), 0);
    assert_contains(rig->report, "fmcs=8\n");
    assert_contains(rig->report, "\nreads=17\n"); /* Ours, 6 empty homes and 2 copies of 5 pages. */
    assert_contains(rig->report, "fmc_4_state=ready\nfmc_4_device_errors=0\n");
    assert_contains(rig->report, "fmc_5_state=the device is stuck");

    nand_rig_close_driver(rig);
    *fmc_model_faults(rig->card) = faults;
    cr_assert_eq(fmc_open(rig->bus, &(struct driver_request){.size = 16 << 20}, &driver, NULL), 0);
    rig->flash = &driver->flash;
    close_array(&array);
}

Test(fmc_array, the_selftest_tries_each_fmc_that_it_may_and_names_one_that_fails)
{
    struct nand_rig rig = nand_rig_in_use("fmc-128g", "ignore-marks");
    *fmc_model_faults(rig.card) = (struct fmc_faults){.dead_devices = 1, .spared = ~(1U << 2)};
    cr_assert_eq(nand_rig_selftest(&rig, 2 * FMC_BLOCKS - 1, FMC_BLOCKS + 2), -EIO);
    assert_contains(rig.report, "FMC 1 get counters: reads 3, writes 2, moves 1, erases 2\n");
    assert_contains(rig.report, "FMC 2 first erase failed: block 65536\n");
    assert_contains(rig.report, "FMC 3 get counters: reads 3, writes 2, moves 1, erases 2\n");
    cr_assert(!strstr(rig.report, "FMC 0") && !strstr(rig.report, "FMC 4"), "%s", rig.report);
    nand_rig_free(&rig, 0);
}

Test(fmc_array, its_table_of_five_pages_keeps_marks_at_both_ends)
{
    static const uint32_t marked[] = {GOOD, FMCS * FMC_BLOCKS - 9};
    struct nand_rig rig = nand_rig_in_use("fmc-128g", "ignore-marks");

    for (size_t i = 0; i < 2; i++)
        cr_assert_eq(rig.flash->ops->mark_bad(rig.flash, marked[i]), 0);
    nand_rig_close_driver(&rig);
    cr_assert_eq(nand_rig_open_driver(&rig, ""), 0);
    for (size_t i = 0; i < 2; i++)
        cr_assert_eq(rig.flash->ops->is_bad(rig.flash, marked[i]), 1);
    cr_assert_eq(nand_rig_describe(&rig), 0);
    assert_contains(rig.report, "table_bad_blocks=2\n");
    nand_rig_free(&rig, 0);
}

Test(fmc_array, a_bridge_must_have_room_for_its_fmcs)
{
    struct nand_rig rig = nand_rig_new("fmc-128g");
    struct tephra_flash *flash;

    cr_assert_eq(device_attach(rig.chip, "sim:,bridge=1", false, &flash, &rig.error), -EINVAL);
    assert_contains(rig.error.text, "revision 1 has one FMC");
    rig.bus->window_size[0] /= 2;
    cr_assert_eq(nand_rig_open_driver(&rig, ""), -ENODEV);
    assert_contains(rig.error.text, "too small for the bridge's 8 FMCs");
    nand_rig_free(&rig, 0);
}
