/* The FMC's model must refuse what the hardware would get wrong. The numbers here are the hardware's own. */
#include "hal/sim/emulator/array.h"
#include "hal/sim/models/fmc/model.h"
#include "tests/hal/drivers/raw_nand_rig.h"

#include <criterion/criterion.h>

enum { ARG = 0x08, CMD = 0x0C, STATUS = 0x10, WORD = 0x14, BUFFER = 0x4000, ERR_SEEN = 4 };
enum { FMCS = 0x1C, DMA_LOW = 0x20, PORT_SIZE = 0x8000, DELIVERED = 8, DMA_FAILED = 32 };
enum { GET_PAGE = 0x3F1, SET_PAGE = 0x3F9, MOVE_PAGE = 0x00D, ERASE = 0x00E, GET_COUNTER = 0x01B };

#define ADDRESS(block, page) ((uint32_t)(block) << 6 | (page))

static void start(struct nand_rig *rig, uint32_t command, uint32_t parameter, uint32_t argument)
{
    mmio_write32(rig->bus, 0, ARG, argument);
    mmio_write32(rig->bus, 0, CMD, parameter << 10 | command);
}

/* Returns STATUS afterwards. */
static uint32_t run(struct nand_rig *rig, uint32_t command, uint32_t parameter, uint32_t argument)
{
    mmio_write32(rig->bus, 0, STATUS, 6);
    start(rig, command, parameter, argument);
    chip_advance(rig->chip, 2 * MILLISECOND);
    return mmio_read32(rig->bus, 0, STATUS);
}

Test(fmc_model, refuses_wrong_commands)
{
    static const struct {
        uint32_t command, parameter, argument;
        const char *says;
    } cases[] = {
        {SET_PAGE | 2, 0, 0, "no command"},
        {0x3E9, 0, 0, "no command"},
        {0x003, 0, 0, "no command"},
        {GET_COUNTER, 9, 0, "no counter"},
        {GET_PAGE, 1 << 21, 0, "no chip enable"},
        {GET_PAGE, ADDRESS(2 * 8192, 0), 0, "no chip enable"},
        {ERASE, ADDRESS(2, 1), 0, "names page"},
        {ERASE, ADDRESS(1, 0), 0, ""},
        {SET_PAGE, ADDRESS(1, 0), 0, ""},
        {SET_PAGE, ADDRESS(0, 0), 0, ""},
        {SET_PAGE, ADDRESS(0, 2), 0, ""},
        {MOVE_PAGE, ADDRESS(0, 0), ADDRESS(8192, 0), "a move"},
        {MOVE_PAGE, ADDRESS(0, 0), ADDRESS(3, 0), "a move"},
        {MOVE_PAGE, ADDRESS(0, 0), ADDRESS(4096, 0), "a move"},
        {MOVE_PAGE, ADDRESS(0, 0), ADDRESS(0, 1), "a move"},
    };
    const size_t count = sizeof cases / sizeof *cases;
    struct nand_rig rig = nand_rig_new("fmc-8g");

    run(&rig, SET_PAGE, ADDRESS(0, 0), 0);
    run(&rig, MOVE_PAGE, ADDRESS(0, 0), ADDRESS(2, 0));
    for (size_t i = 0; i < count; i++) {
        run(&rig, cases[i].command, cases[i].parameter, cases[i].argument);
        cr_assert_eq(chip_violations(rig.chip), i + 1, "case %zu", i);
        assert_contains(chip_last_violation(rig.chip), cases[i].says);
    }
    cr_assert_eq(nand_rig_stats(&rig).page_programs, 2);
    nand_rig_free(&rig, count);
}

Test(fmc_model, refuses_wrong_accesses)
{
    struct nand_rig rig = nand_rig_new("fmc-4g");

    mmio_read64(rig.bus, 0, BUFFER);
    assert_contains(chip_last_violation(rig.chip), "8 bytes");
    rig.card->ops->write(rig.card, 0, ARG, 2, 0);
    assert_contains(chip_last_violation(rig.chip), "2 bytes");
    mmio_read32(rig.bus, 0, WORD);
    assert_contains(chip_last_violation(rig.chip), "before it was valid");

    start(&rig, GET_PAGE, 0, 0);
    mmio_read32(rig.bus, 0, BUFFER);
    assert_contains(chip_last_violation(rig.chip), "during a command");
    start(&rig, GET_PAGE, 0, 0);
    start(&rig, GET_PAGE, 0, 0);
    assert_contains(chip_last_violation(rig.chip), "FIFO was full");
    nand_rig_free(&rig, 5);
}

Test(fmc_model, refuses_wrong_dma)
{
    struct nand_rig rig = nand_rig_new("fmc-4g");

    mmio_write32(rig.bus, 0, DMA_LOW, 0x1081);
    assert_contains(chip_last_violation(rig.chip), "not aligned");
    mmio_write32(rig.bus, 0, DMA_LOW, 0x1001);
    mmio_read32(rig.bus, 0, BUFFER);
    assert_contains(chip_last_violation(rig.chip), "with DMA on");
    cr_assert_eq(run(&rig, SET_PAGE, 0, 0), DMA_FAILED);
    assert_contains(chip_last_violation(rig.chip), "not mapped");
    cr_assert_eq(nand_rig_stats(&rig).page_programs, 0);
    mmio_write32(rig.bus, 0, DMA_LOW, 0);
    assert_contains(chip_last_violation(rig.chip), "during a command");
    nand_rig_free(&rig, 4);
}

Test(fmc_model, the_first_bridge_has_nothing_of_the_second)
{
    struct nand_rig rig = nand_rig_new("fmc-4g");

    fmc_model_faults(rig.card)->first_revision = true;
    cr_assert_eq(mmio_read32(rig.bus, 0, 0), 0x54464D31);
    cr_assert_eq(run(&rig, GET_PAGE, 0, 0), 0);
    mmio_read32(rig.bus, 0, FMCS);
    mmio_write32(rig.bus, 0, DMA_LOW, 0);
    mmio_write32(rig.bus, 0, STATUS, DELIVERED);
    nand_rig_free(&rig, 3);
}

/* Each FMC's read is ready after 25 us, and then needs the one engine for 211. */
Test(fmc_model, fmcs_take_turns_at_an_engine)
{
    struct nand_rig rig = nand_rig_new("fmc-128g");

    for (uint32_t port = 0; port < 8 * PORT_SIZE; port += PORT_SIZE)
        mmio_write32(rig.bus, 0, port + CMD, GET_PAGE);
    for (unsigned turns = 0; turns <= 8; turns++) {
        unsigned delivered = 0;
        chip_advance(rig.chip, (100 + turns * 211) * MICROSECOND - chip_now(rig.chip));
        for (uint32_t port = 0; port < 8 * PORT_SIZE; port += PORT_SIZE)
            delivered += mmio_read32(rig.bus, 0, port + STATUS) == DELIVERED;
        cr_assert_eq(delivered, turns);
    }
    nand_rig_free(&rig, 0);
}

Test(fmc_model, stores_bytes_uncorrected)
{
    struct nand_rig rig = nand_rig_new("fmc-4g");
    uint8_t raw[8448];

    mmio_write32(rig.bus, 0, BUFFER + 128, 0x04030201);
    run(&rig, SET_PAGE, 0, 0);
    cr_assert_eq(chip_read_page(rig.chip, 0, 0, raw), 0);
    cr_assert_arr_eq(raw + 127, "\0\1\2\3\4\0", 6);
    nand_rig_free(&rig, 0);
}

Test(fmc_model, shows_some_failures_only_in_the_counter)
{
    struct nand_rig rig = nand_rig_new("fmc-4g");
    unsigned signalled = 0;

    nand_rig_inject(&rig, "program-fail=1");
    for (uint32_t block = 2; block < 6; block++)
        signalled += (run(&rig, SET_PAGE, ADDRESS(block, 0), 0) & ERR_SEEN) != 0;
    run(&rig, GET_COUNTER, 4, 0);
    cr_assert_eq(mmio_read32(rig.bus, 0, WORD), 4);
    cr_assert_eq(signalled, 2);
    nand_rig_free(&rig, 0);
}
