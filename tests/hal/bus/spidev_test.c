#include "hal/bus/spidev.h"
#include "hal/drivers/spi_nand/spi_nand.h"
#include "hal/drivers/spi_nor/spi_nor.h"
#include "tests/hal/bus/fake_spidev.h"
#include "tests/hal/drivers/findings.h"
#include "tests/hal/drivers/spi_rig.h"
#include "tests/support/conformance.h"

#include <linux/spi/spidev.h>

enum { ALL_LANES = SPI_TX_DUAL | SPI_TX_QUAD | SPI_RX_DUAL | SPI_RX_QUAD };

/* Opens the rig's driver through the fake. */
static int open_through(struct fake_spidev *spidev, struct spi_rig *rig, const char *settings)
{
    const struct kernel kernel = fake_linux_kernel(&spidev->base);
    struct driver_request request = {.target = FAKE_SPIDEV_PATH, .clock = chip_clock(rig->bench.chip)};
    cr_assert_eq(settings_parse(settings, &request.settings, NULL), 0);
    struct spi_bus *bus;
    int result = spidev_open(&kernel, &request, &bus, &rig->error);
    const bool is_nor = chip_spec(rig->bench.chip)->geometry.type == TEPHRA_NOR;
    if (result == 0)
        result = (is_nor ? spi_nor_open : spi_nand_open)(bus, &request, &rig->driver, &rig->error);
    rig->bench.flash = (struct tephra_flash *)rig->driver;
    return result;
}

static void check_nand(uint32_t buffer_size, uint32_t lane_modes, const char *settings,
                       const char *lanes_used)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    struct fake_spidev spidev = fake_spidev_on(&rig->model->bus, buffer_size, lane_modes);
    cr_assert_eq(open_through(&spidev, rig, settings), 0, "%s", rig->error.text);
    expect_words(findings_of_describe(rig->driver), lanes_used);
    cr_expect_eq(findings_of_selftest(rig->driver, 0, 1).result, 0);
    conformance_check(rig->bench.flash);
    spi_rig_free(rig);
    cr_expect_eq(spidev.base.open_count, 0);
}

Test(spidev, uses_the_lanes_asked_for)
{
    check_nand(4096, ALL_LANES, "", "read_lanes=1\nprogram_lanes=1");
    check_nand(4096, ALL_LANES, "lanes=2", "read_lanes=2\nprogram_lanes=1");
    check_nand(4096, ALL_LANES, "lanes=4", "read_lanes=4\nprogram_lanes=4");
}

Test(spidev, does_without_lanes_that_the_controller_drops)
{
    check_nand(4096, 0, "lanes=4", "read_lanes=1\nprogram_lanes=1");
    check_nand(4096, SPI_RX_QUAD, "lanes=4", "read_lanes=4\nprogram_lanes=1");
}

Test(spidev, no_message_outgrows_the_buffer)
{
    check_nand(1000, ALL_LANES, "lanes=4", "read_lanes=4");
    check_nand(2176, ALL_LANES, "lanes=4", "read_lanes=4");

    struct spi_rig *rig =
        spi_rig_for_nor("nor:size=4M,block=64K", (struct spi_nor_model_options){.id = {0x5A}});
    struct fake_spidev spidev = fake_spidev_on(&rig->model->bus, 4096, 0);
    uint8_t block[65536];
    cr_assert_eq(open_through(&spidev, rig, ""), 0, "%s", rig->error.text);
    conformance_check(rig->bench.flash);
    cr_expect_eq(rig->bench.flash->ops->read(rig->bench.flash, 0, 0, block, sizeof block), 0);
    spi_rig_free(rig);
}

static uint32_t speed_with(uint32_t board_speed, const char *settings)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    struct fake_spidev spidev = fake_spidev_on(&rig->model->bus, 4096, 0);
    spidev.max_speed = board_speed;
    cr_assert_eq(open_through(&spidev, rig, settings), 0);
    spi_rig_free(rig);
    return spidev.last_speed;
}

Test(spidev, is_slow_unless_told_a_speed)
{
    cr_expect_eq(speed_with(125000000, ""), 10000000);
    cr_expect_eq(speed_with(1000000, ""), 1000000);
    cr_expect_eq(speed_with(1000000, "speed=40000000"), 40000000);
}

Test(spidev, a_failure_of_the_bus_blames_no_block)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    struct fake_spidev spidev = fake_spidev_on(&rig->model->bus, 4096, 0);
    cr_assert_eq(open_through(&spidev, rig, ""), 0);
    spidev.base.failure = -EIO;
    cr_expect_eq(erase_block(&rig->bench, 1), -ECOMM);
    spidev.base.failure = -ETIMEDOUT;
    cr_expect_eq(erase_block(&rig->bench, 1), -ETIMEDOUT);
    spidev.base.failure = -ESHUTDOWN;
    cr_expect_eq(erase_block(&rig->bench, 1), -ENODEV);
    spi_rig_free(rig);
}

Test(spidev, a_wrong_device_or_setting_is_named)
{
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    struct fake_spidev spidev = fake_spidev_on(&rig->model->bus, 4096, 0);
    cr_expect_eq(open_through(&spidev, rig, "lanes=3"), -EINVAL);
    expect_words(rig->error, "lanes");
    cr_expect_eq(open_through(&spidev, rig, "transfer=0"), -EINVAL);
    expect_words(rig->error, "transfer");
    spidev.base.failure = -ENOTTY;
    cr_expect_eq(open_through(&spidev, rig, ""), -ENODEV);
    expect_words(rig->error, "not an SPI device");
    cr_expect_eq(spidev.base.open_count, 0);

    spidev = fake_spidev_on(&rig->model->bus, 64, 0);
    cr_expect_eq(open_through(&spidev, rig, ""), -EMSGSIZE);
    expect_words(rig->error, "bufsiz");
    spi_rig_free(rig);
}
