/* The one lane of SPI NAND, and what its commands cost. */
#include "hal/size.h"
#include "tests/hal/drivers/findings.h"
#include "tests/hal/drivers/queued.h"
#include "tests/hal/drivers/spi_rig.h"
#include "tests/support/queue_conformance.h"

enum { PAGE = 2048 };

static struct spi_rig *rig;
static struct tephra_queue *queue;
static struct tephra_flash *flash;
static struct tephra_operation change, other;
static uint8_t data[64 * PAGE], found[64 * PAGE];

static void start(const char *part)
{
    rig = spi_rig_for_nand_part(part);
    cr_assert_eq(spi_rig_open(rig, ""), 0);
    queue = rig->driver->queue;
    flash = rig->bench.flash;
    page_contents(1, 0, data, sizeof data);
}

static uint64_t programs(void)
{
    return chip_bench_stats(&rig->bench).page_programs;
}

Test(spi_nand_queue, conforms)
{
    queue_conformance_check_chip("nand-128m", "sim:");
}

Test(spi_nand_queue, each_command_costs_10_us_besides_its_clocks)
{
    start("HYF1GQ4UAA");
    const uint64_t started = chip_now(rig->bench.chip);
    cr_assert_geq(spi_rig_play(rig, "06, 0F C0 <1"), 0);
    cr_expect_eq(chip_now(rig->bench.chip) - started, 2 * 10000 + 4 * 8 * 16);
    spi_rig_free(rig);
}

Test(spi_nand_queue, the_caller_is_free_while_the_chip_erases)
{
    start("HYF1GQ4UAA");
    const uint64_t started = chip_now(rig->bench.chip);
    queued_erase(queue, &change, 1);
    queued_run(queue, 0);
    cr_expect(spi_model_is_busy(rig->model));
    cr_expect_lt(chip_now(rig->bench.chip) - started, 500 * MICROSECOND);
    queued_expect(queue, &change, 0);
    spi_rig_free(rig);
}

Test(spi_nand_queue, a_read_passes_a_program_after_one_page_even_on_another_die)
{
    start("W25M02GV");
    const uint32_t last = flash->geometry.block_count - 1;
    cr_assert_eq(program_pages(&rig->bench, last, 0, 1), 0);
    queued_program(queue, &change, 1, data, sizeof data);
    queued_run(queue, 0);
    cr_expect_eq(look_at(&rig->bench, last, 0), 'c');
    cr_expect_eq(programs(), 1 + 1);

    queued_read(queue, &other, last, found, PAGE);
    queued_expect(queue, &other, 0);
    cr_expect_eq(programs(), 1 + 2);
    queued_expect(queue, &change, 0);
    cr_assert_eq(flash->ops->read(flash, 1, 0, found, sizeof found), 0);
    cr_expect_arr_eq(found, data, sizeof data);
    spi_rig_free(rig);
}

Test(spi_nand_queue, endless_reads_do_not_starve_a_program)
{
    start("HYF1GQ4UAA");
    queued_program(queue, &change, 1, data, 4 * PAGE);
    for (int page = 0; page < 4; page++) {
        queued_read(queue, &other, 2, found, PAGE);
        queued_expect(queue, &other, 0);
    }
    queued_read(queue, &other, 2, found, PAGE);
    queued_expect(queue, &change, 0);
    queued_expect(queue, &other, 0);
    spi_rig_free(rig);
}

Test(spi_nand_queue, marks_wait_for_the_chip_and_take_their_turn_on_their_block)
{
    start("HYF1GQ4UAA");
    queued_program(queue, &change, 1, data, 4 * PAGE);
    queued_run(queue, 0);
    cr_expect_eq(flash->ops->is_bad(flash, 5), 1);
    cr_expect_eq(programs(), 1);
    queued_run(queue, 0);
    expect_words(findings_of_describe(rig->driver), "status_register=0x00");
    cr_expect_eq(flash->ops->mark_bad(flash, 1), 0);
    queued_expect(queue, &change, 0);
    queued_erase(queue, &other, 1);
    queued_expect(queue, &other, -EINVAL);
    spi_rig_free(rig);
}
