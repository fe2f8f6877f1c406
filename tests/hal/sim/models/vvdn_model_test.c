/* The VVDN's model must refuse what the hardware would get wrong, and be as unhelpful as the hardware is. The
 * numbers here are the hardware's own. */
#include "hal/blank.h"
#include "hal/drivers/vvdn/engine.h"
#include "hal/sim/models/vvdn/model.h"
#include "tests/hal/drivers/raw_nand_rig.h"

#include <criterion/criterion.h>

enum {
    RING = 0x10000,
    CSR = 0x4000,
    SLOTS = 8,
    FPGA_OWNS = 1 << 20,
    WAIT_FIRST = 1 << 21,
    MULTI_PLANE = 1 << 22
};
enum {
    RESET = 0x10000E,
    SET_FEATURE = 0x30004C,
    READ = 0x3000F1,
    RAW_READ = 0x3000F5,
    PROGRAM = 0x300050,
    ERASE = 0x30002E,
    STATUS = 0x3000AD,
};

/* Channel 0, driven by hand. */
struct channel {
    struct nand_rig rig;
    struct mmio_buffer buffer;
    unsigned slot;
};

struct order {
    uint32_t control, row, column_word, length;
    uint32_t displacement; /* Of the buffer. */
    bool sealed;           /* It also moves the spare codeword. */
};

/* Returns at once; the descriptor's last word is then at the offset returned. */
static uint64_t submit(struct channel *channel, struct order order)
{
    const uint64_t at = RING + channel->slot++ % SLOTS * 64;
    const uint64_t words[8] = {
        [0] = (uint64_t)order.column_word << 32 | order.row,
        [1] = channel->buffer.bus_address + order.displacement,
        [5] = order.length,
        [6] = order.sealed ? UINT64_C(1024) << 52 | (channel->buffer.bus_address + 16384) : 0,
        [7] = (uint64_t)order.control << 32};
    for (size_t i = 0; i < 8; i++)
        mmio_write64(channel->rig.bus, 2, at + 8 * i, words[i]);
    return at + 60;
}

/* Returns as soon as the descriptor is done. */
static void run(struct channel *channel, struct order order)
{
    const uint64_t last_word = submit(channel, order);
    for (unsigned polls = 0; mmio_read32(channel->rig.bus, 2, last_word) & FPGA_OWNS; polls++)
        if (polls > 10000)
            cr_assert_fail("descriptor %#x never finished", order.control);
}

/* After an error, which halts the engine. */
static void resume(struct channel *channel)
{
    mmio_write32(channel->rig.bus, 4, CSR, 0x800);
}

static struct channel started_channel(void)
{
    struct channel channel = {.rig = nand_rig_new("vvdn-512g")};
    struct mmio *bus = channel.rig.bus;

    cr_assert_eq(bus->ops->allocate_buffer(bus, 20480, &channel.buffer), 0);
    cr_assert_gt(channel.buffer.bus_address, UINT32_MAX);
    mmio_write32(bus, 4, CSR + 4, 2 * SLOTS);
    mmio_write32(bus, 4, CSR, 0x800);
    run(&channel, (struct order){.control = RESET});
    return channel;
}

Test(vvdn_model, refuses_wrong_descriptors)
{
    static const struct {
        struct order order;
        const char *says;
    } cases[] = {
        {{.control = 0x300080, .length = 16384}, "do not work"},
        {{.control = 0x300058, .length = 16384}, "do not work"},
        {{.control = READ & ~1, .length = 16384}, "do not work"},
        {{.control = READ | MULTI_PLANE, .length = 16384}, "do not work"},
        {{.control = READ, .column_word = 1 << 29, .length = 1024}, "before the chip's reset"},
        {{.control = READ, .length = 512}, "whole steps"},
        {{.control = READ, .column_word = 512, .length = 1024}, "whole steps"},
        {{.control = RAW_READ, .length = 18256}, "over 16384"},
        {{.control = RAW_READ, .length = 3}, "odd"},
        {{.control = RAW_READ, .length = 4, .displacement = 2}, "not aligned"},
        {{.control = RAW_READ, .length = 8, .displacement = 20476}, "not mapped"},
        {{.control = ERASE, .row = 2096 << 9}, "past the end"},
        {{.control = ERASE, .column_word = 2U << 29}, "target above 1"},
        {{.control = ERASE, .row = 1}, "names a page"},
        {{.control = STATUS, .length = 1}, "wrong length"},
        {{.control = PROGRAM, .row = 1, .length = 16384}, ""},
        {{.control = SET_FEATURE, .row = 1, .length = 4, .displacement = 20000}, "timing mode"},
    };
    const size_t count = sizeof cases / sizeof *cases;
    struct channel channel = started_channel();

    channel.buffer.bytes[20000] = 0x15;
    for (size_t i = 0; i < count; i++) {
        run(&channel, cases[i].order);
        resume(&channel);
        cr_assert_eq(chip_violations(channel.rig.chip), i + 1, "case %zu", i);
        assert_contains(chip_last_violation(channel.rig.chip), cases[i].says);
    }
    nand_rig_free(&channel.rig, count);
}

Test(vvdn_model, refuses_wrong_stores)
{
    static const struct {
        unsigned window, offset, width;
        uint64_t value;
        const char *says;
    } cases[] = {
        {2, RING + 64, 4, 0, "4 bytes to BAR2"},
        {2, RING + 68, 8, 0, "8 bytes to BAR2"},
        {2, RING + 120, 8, (uint64_t)RESET << 32, "before the rest"},
        {2, 0, 8, 0, "BAR2+0"},
        {4, 0, 4, 0x800, "BAR4+0"},
        {4, CSR + 0x44, 4, 15, "ring size of 15"},
        {4, CSR + 0x44, 4, 256, "ring size of 256"},
        {4, CSR, 4, 0x801, "written back"},
        {5, 0x1C, 4, 0, "BAR5"},
    };
    const size_t count = sizeof cases / sizeof *cases;
    struct channel channel = started_channel();
    struct card *card = channel.rig.card;

    for (size_t i = 0; i < count; i++) {
        card->ops->write(card, cases[i].window, cases[i].offset, cases[i].width, cases[i].value);
        cr_assert_eq(chip_violations(channel.rig.chip), i + 1, "case %zu", i);
        assert_contains(chip_last_violation(channel.rig.chip), cases[i].says);
    }
    mmio_write64(channel.rig.bus, 2, submit(&channel, (struct order){.control = READ, .length = 1024}) - 60,
                 0);
    assert_contains(chip_last_violation(channel.rig.chip), "the FPGA owns");
    nand_rig_free(&channel.rig, count + 1);
}

Test(vvdn_model, is_done_before_the_chip_and_shows_failure_only_in_status)
{
    struct channel channel = started_channel();

    nand_rig_inject(&channel.rig, "erase-fail=1");
    run(&channel, (struct order){.control = ERASE});
    cr_assert_eq(mmio_read32(channel.rig.bus, 4, CSR), 2 * 1 + 1, "slot 1 has finished, with no error code");
    run(&channel, (struct order){.control = STATUS & ~WAIT_FIRST, .length = 2});
    assert_contains(chip_last_violation(channel.rig.chip), "busy LUN");
    resume(&channel);
    run(&channel, (struct order){.control = RESET});
    assert_contains(chip_last_violation(channel.rig.chip), "reset aborted");
    resume(&channel);

    memset(channel.buffer.bytes, 0x55, 5);
    run(&channel, (struct order){.control = STATUS, .length = 2});
    cr_assert_eq(channel.buffer.bytes[0], 0xE1);
    cr_assert(channel.buffer.bytes[3] != 0x55 && channel.buffer.bytes[4] == 0x55,
              "DMA is rounded up to 4 bytes");
    nand_rig_free(&channel.rig, 2);
}

Test(vvdn_model, gives_erased_and_hopeless_pages_wrong_with_no_error)
{
    struct channel channel = started_channel();
    uint8_t *bytes = channel.buffer.bytes;

    run(&channel, (struct order){.control = READ, .length = 16384});
    cr_assert_not(bytes_are_blank(bytes, 16384));
    memset(bytes, 0xFF, 16384);
    run(&channel, (struct order){.control = PROGRAM, .length = 16384});
    nand_rig_inject(&channel.rig, "kill-page=0:0");
    run(&channel, (struct order){.control = READ, .length = 16384});
    cr_assert_not(bytes_are_blank(bytes, 16384));
    cr_assert_eq(mmio_read32(channel.rig.bus, 4, CSR) >> 8, 0);
    nand_rig_free(&channel.rig, 0);
}

static void restart(struct channel *channel)
{
    mmio_write32(channel->rig.bus, 4, CSR, 0x2000);
    for (unsigned slot = 0; slot < SLOTS; slot++)
        mmio_write64(channel->rig.bus, 2, RING + slot * 64 + 56, 0);
    mmio_write32(channel->rig.bus, 4, CSR, 0x800);
    channel->slot = 0;
}

Test(vvdn_model, halts_at_a_dma_time_out_and_shows_it_until_the_next_dma)
{
    struct channel channel = started_channel();

    vvdn_model_faults(channel.rig.card)->lost_buffers = 1;
    submit(&channel, (struct order){.control = STATUS, .length = 2});
    const uint64_t next = submit(&channel, (struct order){.control = ERASE});
    chip_advance(channel.rig.chip, 2 * SECOND);
    cr_assert_eq(mmio_read32(channel.rig.bus, 4, CSR) >> 8, 1);
    cr_assert(mmio_read32(channel.rig.bus, 2, next) & FPGA_OWNS, "the engine has halted");
    vvdn_model_faults(channel.rig.card)->lost_buffers = 0;
    restart(&channel);
    run(&channel, (struct order){.control = RESET});
    cr_assert_eq(mmio_read32(channel.rig.bus, 4, CSR) >> 8, 1);
    resume(&channel);
    run(&channel, (struct order){.control = STATUS, .length = 2});
    cr_assert_eq(mmio_read32(channel.rig.bus, 4, CSR) >> 8, 0);
    nand_rig_free(&channel.rig, 0);
}

/* As when a process is killed, and the memory of its last descriptor is gone. */
Test(vvdn_model, refuses_a_reset_in_mid_dma_which_a_new_driver_waits_out)
{
    struct channel channel = started_channel();

    vvdn_model_faults(channel.rig.card)->lost_buffers = 1;
    submit(&channel, (struct order){.control = STATUS, .length = 2});
    chip_advance(channel.rig.chip, 100 * MILLISECOND);
    mmio_write32(channel.rig.bus, 4, CSR, 0x2000);
    (void)mmio_read32(channel.rig.bus, 4, CSR);
    assert_contains(chip_last_violation(channel.rig.chip), "mid-DMA");

    vvdn_model_faults(channel.rig.card)->lost_buffers = 0;
    struct vvdn_engine engine = {.bus = channel.rig.bus};
    cr_assert_eq(vvdn_engine_open(&engine, NULL), 0);
    vvdn_engine_close(&engine);
    nand_rig_free(&channel.rig, 1);
}

/* ---- Several LUNs at once ---- */

/* `lun` counts over both targets. */
static struct order to_page(uint32_t control, unsigned lun, unsigned block, unsigned page)
{
    const bool moves_page = (control & 0xFF) == (PROGRAM & 0xFF) || (control & 0xFF) == (READ & 0xFF);
    return (struct order){.control = control,
                          .row = lun % 2 << 21 | block << 9 | page,
                          .column_word = lun / 2 << 29,
                          .length = moves_page          ? 16384
                                    : control == STATUS ? 2
                                                        : 0,
                          .sealed = moves_page};
}

static uint64_t time_of(struct channel *channel, struct order order)
{
    const uint64_t started = chip_now(channel->rig.chip);
    run(channel, order);
    return chip_now(channel->rig.chip) - started;
}

Test(vvdn_model, a_read_waits_for_any_program_on_its_channel)
{
    struct channel channel = started_channel();

    cr_assert_lt(time_of(&channel, to_page(READ, 0, 0, 0)), 400000);
    run(&channel, to_page(PROGRAM, 1, 0, 0));
    cr_assert_gt(time_of(&channel, to_page(READ & ~WAIT_FIRST, 0, 0, 0)), 850000);
    nand_rig_free(&channel.rig, 0);
}

Test(vvdn_model, a_multi_plane_program_needs_the_same_page_of_the_other_plane)
{
    const struct order wrong[] = {to_page(PROGRAM, 0, 2, 0), to_page(PROGRAM, 0, 3, 1),
                                  to_page(PROGRAM, 1, 3, 0), to_page(STATUS, 0, 0, 0)};
    const size_t count = sizeof wrong / sizeof *wrong;
    struct channel channel = started_channel();

    run(&channel, to_page(PROGRAM | MULTI_PLANE, 0, 0, 0));
    for (size_t i = 0; i < count; i++) {
        run(&channel, wrong[i]);
        resume(&channel);
        cr_assert_eq(chip_violations(channel.rig.chip), i + 1, "case %zu", i);
    }
    cr_assert_eq(nand_rig_stats(&channel.rig).page_programs, 0);
    run(&channel, to_page(PROGRAM, 0, 3, 0));
    cr_assert_eq(nand_rig_stats(&channel.rig).page_programs, 2);
    nand_rig_free(&channel.rig, count);
}

/* Gives the planes one command each, and returns once the last has been done. */
static void run_batch(struct channel *channel, uint32_t control, unsigned luns, unsigned planes,
                      unsigned page)
{
    for (unsigned i = 0; i < luns * planes; i++) {
        struct order order = to_page(control, i / planes, i % planes, page);
        if (control == PROGRAM && i % planes + 1 < planes)
            order.control |= MULTI_PLANE;
        if (control == PROGRAM && i > 0)
            order.control &= ~(uint32_t)WAIT_FIRST;
        if (i + 1 < luns * planes)
            submit(channel, order);
        else
            run(channel, order);
    }
}

/* A simulation of the vendor's controller gave these, in MB/s on eight channels. Modelled time is exact. */
Test(vvdn_model, has_the_limits_of_the_vendors_controller)
{
    enum { PAGES = 512 };
    static const struct {
        uint32_t control;
        unsigned luns, planes;
        double limit;
    } cases[] = {{PROGRAM, 1, 1, 72},
                 {PROGRAM, 4, 1, 207},
                 {PROGRAM, 4, 2, 302},
                 {READ, 4, 1, 347},
                 {READ, 1, 1, 8 * 42}};

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct channel channel = started_channel();
        const unsigned luns = cases[i].luns, planes = cases[i].planes;

        run(&channel, (struct order){.control = RESET, .column_word = 1 << 29});
        const uint64_t started = chip_now(channel.rig.chip);
        for (unsigned plane = 0; cases[i].control == PROGRAM && plane < planes; plane++)
            for (unsigned lun = 0; lun < luns; lun++)
                run(&channel, to_page(lun == 0 ? ERASE : ERASE & ~WAIT_FIRST, lun, plane, 0));
        for (unsigned page = 0; page < PAGES; page++) {
            run_batch(&channel, cases[i].control, luns, planes, page);
            if (cases[i].control == PROGRAM)
                run_batch(&channel, STATUS, luns, planes, page);
        }
        const double speed =
            8e3 * luns * planes * PAGES * 16384 / (double)(chip_now(channel.rig.chip) - started);
        cr_expect_float_eq(speed, cases[i].limit, cases[i].limit * 0.03, "case %zu: %.1f", i, speed);
        nand_rig_free(&channel.rig, 0);
    }
}
