/* Our command sequences against flash chips that QEMU's authors modelled, with no guest running. They show
 * that we did not misread a command set in the same way twice; those chips never fail, so no more than that.
 */
#include "hal/drivers/pci_flash2/bank.h"
#include "hal/drivers/pci_flash2/layout.h"
#include "hal/drivers/spi_nor/spi_nor.h"
#include "hal/sim/emulator/chip.h"
#include "hal/size.h"
#include "tests/rigs/qemu.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <string.h>

/* ---- AMD NOR. The Zynq's chip is a byte wide, like one lane of a bank; the other lanes mirror it. ---- */

#define ZYNQ_FLASH 0xE2000000
#define ZYNQ_SECTOR (UINT32_C(0x20000) * FLASH2_LANES)

struct lane_bus {
    struct mmio bus;
    struct qemu qemu;
};

static uint64_t lane_read(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width)
{
    cr_assert(window == FLASH2_BAR && width == MMIO_32);
    return ALL_LANES(qemu_read(&((struct lane_bus *)bus)->qemu, ZYNQ_FLASH + offset / FLASH2_LANES, 1));
}

static void lane_write(struct mmio *bus, unsigned window, uint64_t offset, enum mmio_width width,
                       uint64_t value)
{
    cr_assert(window == FLASH2_BAR && width == MMIO_32);
    qemu_write(&((struct lane_bus *)bus)->qemu, ZYNQ_FLASH + offset / FLASH2_LANES, 1, value & 0xFF);
}

static struct lane_bus lane;
static struct bank bank;

static void start_zynq(void)
{
    static const struct mmio_ops ops = {.read = lane_read, .write = lane_write};
    /* The machine must run for an erase to end, so its CPU is parked instead. */
    static const char *const command[] = {"qemu-system-arm",
                                          "-M",
                                          "xilinx-zynq-a9",
                                          "-serial",
                                          "null",
                                          "-global",
                                          "cortex-a9-arm-cpu.start-powered-off=on",
                                          NULL};
    lane = (struct lane_bus){.bus = {.ops = &ops, .clock = clock_system()}, .qemu = qemu_start(command)};
    bank = (struct bank){.bus = &lane.bus, .base = FLASH2_SRAM_SIZE};
    cr_assert_eq(bank_recover(&bank), 0);
}

static void stop_zynq(void)
{
    qemu_stop(&lane.qemu);
}

static uint8_t byte_at(uint32_t address)
{
    return (uint8_t)mmio_read32(&lane.bus, FLASH2_BAR, address);
}

static void erase_sector(uint32_t address)
{
    bank_start_erase(&bank, address);
    cr_assert_eq(bank_finish_erase(&bank), 0);
}

static void program_word(uint32_t address, uint32_t word)
{
    bank_start_program(&bank, address, word);
    struct mmio_wait wait = mmio_wait_start(&lane.bus, BANK_PROGRAM_TIMEOUT);
    int status;
    while ((status = bank_poll(&bank)) == WORD_FLASH_BUSY)
        cr_assert(mmio_wait_more(&wait));
    cr_assert_geq(status, 0);
}

/* The chip starts as zeros. */
TestSuite(amd, .init = start_zynq, .fini = stop_zynq, .timeout = 200);

Test(amd, autoselect_gives_the_id_until_a_reset)
{
    bank_autoselect(&bank);
    const struct bank_id id = bank_read_id(&bank);
    cr_assert_eq(id.manufacturer, ALL_LANES(0x66));
    cr_assert_eq(id.device, ALL_LANES(0x22));
    cr_assert_not(bank_is_protected(&bank, bank.base));
    bank_reset(&bank);
    cr_assert_eq(byte_at(bank.base), 0);
}

Test(amd, an_erase_takes_one_sector_and_programs_stay)
{
    const uint32_t sector = 3 * ZYNQ_SECTOR;
    erase_sector(sector);
    cr_assert_eq(byte_at(sector - FLASH2_LANES), 0);
    cr_assert_eq(byte_at(sector + ZYNQ_SECTOR - FLASH2_LANES), 0xFF);
    cr_assert_eq(byte_at(sector + ZYNQ_SECTOR), 0);
    for (uint32_t i = 0; i < 256; i++)
        program_word(sector + i * FLASH2_LANES, ALL_LANES(i));
    for (uint32_t i = 0; i < 256; i++)
        cr_assert_eq(byte_at(sector + i * FLASH2_LANES), i);
}

/* QEMU's chip toggles while it is armed, and a chip's modelled time lets the first wait run out at once. */
Test(amd, recovery_spares_the_data_of_a_chip_left_armed)
{
    erase_sector(bank.base);
    struct chip *timekeeper;
    cr_assert_eq(chip_new("nor-4m", NULL, &timekeeper, NULL), 0);
    lane.bus.clock = chip_clock(timekeeper);
    mmio_write32(&lane.bus, FLASH2_BAR, AMD_FIRST_UNLOCK * FLASH2_LANES, AMD_FIRST_KEY);
    mmio_write32(&lane.bus, FLASH2_BAR, AMD_SECOND_UNLOCK * FLASH2_LANES, AMD_SECOND_KEY);
    mmio_write32(&lane.bus, FLASH2_BAR, AMD_FIRST_UNLOCK * FLASH2_LANES, AMD_PROGRAM);
    cr_assert_eq(bank_recover(&bank), 0);
    cr_assert_eq(byte_at(bank.base), 0xFF);
    chip_close(timekeeper);
}

/* QEMU's erase is over in half a millisecond, so the suspend may need several tries to catch one. */
Test(amd, other_sectors_read_while_an_erase_is_suspended)
{
    const uint32_t sector = 2 * ZYNQ_SECTOR;
    erase_sector(0);
    program_word(0, ALL_LANES(0x5A));
    for (int attempt = 0;; attempt++) {
        cr_assert_lt(attempt, 2000);
        bank_start_erase(&bank, sector);
        cr_assert_eq(bank_suspend_erase(&bank), 0);
        if (bank_shows_suspend(&bank))
            break;
        bank_resume_erase(&bank);
        cr_assert_eq(bank_finish_erase(&bank), 0);
    }
    cr_assert_eq(byte_at(0), 0x5A);
    bank_resume_erase(&bank);
    cr_assert_eq(bank_finish_erase(&bank), 0);
    cr_assert_eq(byte_at(sector), 0xFF);
}

Test(amd, a_chip_erase_takes_every_sector)
{
    cr_assert_eq(bank_erase_chips(&bank), 0);
    for (uint32_t sector = 0; sector < 512; sector++)
        cr_assert_eq(byte_at(sector * ZYNQ_SECTOR), 0xFF);
}

/* ---- SPI NOR, on the Aspeed's flash controller, whose user mode shifts bytes by hand. ---- */

enum {
    ASPEED_CONFIG = 0x1E620000,
    ASPEED_WIDE_ADDRESSES = 0x1E620004,
    ASPEED_CONTROL = 0x1E620010,
    ASPEED_DATA = 0x20000000
};
enum { CONFIG_WRITABLE = 1 << 16, CONTROL_SELECTED = 3, CONTROL_RELEASED = 7 };

struct aspeed_bus {
    struct spi_bus bus;
    struct qemu qemu;
};

static int aspeed_transfer(struct spi_bus *bus, const struct spi_message *message)
{
    struct qemu *qemu = &((struct aspeed_bus *)bus)->qemu;
    qemu_write(qemu, ASPEED_CONTROL, 4, CONTROL_SELECTED);
    for (size_t i = 0; i < message->header.length; i++)
        qemu_write(qemu, ASPEED_DATA, 1, message->header.bytes[i]);
    for (size_t done = 0; done < message->length;) {
        const unsigned width = message->length - done >= 8 ? 8 : 1;
        uint64_t bytes = 0;
        if (message->out) {
            memcpy(&bytes, message->out + done, width);
            qemu_write(qemu, ASPEED_DATA, width, bytes);
        } else {
            bytes = qemu_read(qemu, ASPEED_DATA, width);
            memcpy(message->in + done, &bytes, width);
        }
        done += width;
    }
    qemu_write(qemu, ASPEED_CONTROL, 4, CONTROL_RELEASED);
    return 0;
}

static void aspeed_close(struct spi_bus *bus)
{
    qemu_stop(&((struct aspeed_bus *)bus)->qemu);
}

static void expect_bytes(struct tephra_flash *flash, uint32_t block, const uint8_t *expected, uint32_t length)
{
    uint8_t found[1024];
    cr_assert_eq(flash->ops->read(flash, block, 100, found, length), 0);
    cr_assert_arr_eq(found, expected, length, "block %u", block);
}

/* The last block would fall on the middle one if an address lost its top bit or byte. */
static void check_spi_nor(const char *machine, uint64_t size)
{
    static const struct spi_bus_ops ops = {.transfer = aspeed_transfer, .close = aspeed_close};
    const char *const command[] = {"qemu-system-arm", "-M", machine, "-S", "-serial", "null", NULL};
    struct aspeed_bus aspeed = {
        .bus = {.ops = &ops, .clock = clock_system(), .max_length = 4096, .in_lanes = 1, .out_lanes = 1},
        .qemu = qemu_start(command)};
    qemu_write(&aspeed.qemu, ASPEED_CONFIG, 4, qemu_read(&aspeed.qemu, ASPEED_CONFIG, 4) | CONFIG_WRITABLE);
    qemu_write(&aspeed.qemu, ASPEED_CONTROL, 4, CONTROL_RELEASED);
    /* QEMU's controller counts address bytes, to find the dummy byte of a fast read. */
    qemu_write(&aspeed.qemu, ASPEED_WIDE_ADDRESSES, 4, size > 16 * MIB);

    struct driver *driver;
    struct tephra_error error;
    cr_assert_eq(spi_nor_open(&aspeed.bus, &(struct driver_request){0}, &driver, &error), 0, "%s",
                 error.text);
    struct tephra_flash *flash = &driver->flash;
    cr_assert_eq((uint64_t)flash->geometry.block_count * flash->geometry.block_size, size);

    const uint32_t last = flash->geometry.block_count - 1, middle = last / 2;
    uint8_t data[1024], erased[sizeof data];
    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)(i % 251);
    memset(erased, 0xFF, sizeof erased);
    cr_assert_eq(flash->ops->program(flash, last, 100, data, sizeof data), 0);
    expect_bytes(flash, middle, erased, sizeof data);
    cr_assert_eq(flash->ops->program(flash, middle, 100, data, sizeof data), 0);
    expect_bytes(flash, last, data, sizeof data);
    cr_assert_eq(flash->ops->erase(flash, last), 0);
    expect_bytes(flash, last, erased, sizeof data);
    expect_bytes(flash, middle, data, sizeof data);
    driver->ops->close(driver);
}

TestSuite(spi_nor, .timeout = 200);

Test(spi_nor, a_chip_known_by_its_id)
{
    check_spi_nor("ast2500-evb,fmc-model=s25sl032p", 4 * MIB);
}

Test(spi_nor, a_macronix_chip_with_sfdp_and_four_address_bytes)
{
    check_spi_nor("ast2500-evb,fmc-model=mx25l25635e", 32 * MIB);
}

Test(spi_nor, a_winbond_chip_with_sfdp_and_four_address_bytes)
{
    check_spi_nor("ast2500-evb,fmc-model=w25q512jv", 64 * MIB);
}
