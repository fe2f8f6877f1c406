/* The SPI NOR driver on models with the habits of real families. The IDs and tables are the chips' own,
 * unless a comment says otherwise. */
#include "hal/size.h"
#include "tests/hal/drivers/findings.h"
#include "tests/hal/drivers/spi_rig.h"
#include "tests/support/conformance.h"

#include <stdio.h>

enum { SMALL = 4096 };

struct part {
    const char *chip;
    struct spi_nor_model_options options;
};

#define MAP(dwords) .sector_map = (dwords), .sector_map_length = sizeof(dwords) / sizeof *(dwords)

/* Three questions, then the layouts with parameter sectors at the bottom, at the top, at both ends and
 * nowhere. */
static const uint32_t s25hl512t_map[] = {
    0x08FF65FC, 0x00800004, 0x40FF65FC, 0x00800002, 0x04FF65FD, 0x00800002, 0xFF0200FE, 0x0001FFF1,
    0x0001FFF8, 0x03FBFFF8, 0xFF0203FE, 0x03FBFFF8, 0x0001FFF8, 0x0001FFF1, 0xFF0401FE, 0x0000FFF1,
    0x0002FFF8, 0x03F7FFF8, 0x0002FFF8, 0x0000FFF1, 0xFF0004FF, 0x03FFFFF8};

static const uint32_t s25hl02gt_map[] = {
    0x08FF65FC, 0x00800004, 0x04FF65FC, 0x00800002, 0x08FF65FC, 0x08800004, 0x04FF65FD, 0x08800002,
    0xFF0202FE, 0x0001FFF1, 0x0001FFF8, 0x0FFBFFF8, 0xFF0209FE, 0x0FFBFFF8, 0x0001FFF8, 0x0001FFF1,
    0xFF0401FE, 0x0001FFF1, 0x0001FFF8, 0x0FF7FFF8, 0x0001FFF8, 0x0001FFF1, 0xFF000AFF, 0x0FFFFFF8};

/* These two are written from the layouts that the S25FS-S can have. The last question is whether D8 erases
 * 256 KiB. */
#define S25FS_QUESTIONS 0x08FF65FC, 0x00000004, 0x04FF65FC, 0x00000002, 0x02FF65FD, 0x00000004
static const uint32_t s25fs512s_map[] = {S25FS_QUESTIONS, 0xFF0201FE, 0x00007FF1, 0x00037FF4,
                                         0x03FBFFF4,      0xFF0203FE, 0x03FBFFF4, 0x00037FF4,
                                         0x00007FF1,      0xFF0005FF, 0x03FFFFF4};
static const uint32_t s25fs128s_map[] = {S25FS_QUESTIONS, 0xFF0200FE, 0x00007FF1, 0x00007FF2,
                                         0x00FEFFF2,      0xFF0201FE, 0x00007FF1, 0x00037FF4,
                                         0x00FBFFF4,      0xFF0004FF, 0x00FFFFF2};

static struct part s25hl512t(void)
{
    return (struct part){"nor:size=64M,block=4K",
                         {.id = {0x34, 0x2A, 0x1A},
                          .more_id = {0x0F, 0x03, 0x90},
                          .family = SPI_NOR_MODEL_SEMPER,
                          .large_sector = 256 * KIB,
                          .parameter_size = 128 * KIB,
                          .claims = {.erases = {0xFF00200C, 0xD812FF00},
                                     .four_byte_table = {0xFE0F927B, 0xDCFFFF21},
                                     MAP(s25hl512t_map)}}};
}

/* Early ones declare 512-byte pages, and 3-byte opcodes as their 4-byte erases. */
static struct part s25hs512t(void)
{
    struct part part = s25hl512t();
    part.options.id[1] = 0x2B;
    part.options.claims.page_size = 512;
    part.options.claims.four_byte_table[1] = 0xD8FFFF20;
    return part;
}

static struct part s25hl02gt(bool in_four_byte_mode)
{
    struct part part = s25hl512t();
    part.chip = "nor:size=256M,block=4K";
    part.options.id[2] = 0x1C;
    part.options.starts_in_four_byte_mode = in_four_byte_mode;
    part.options.parameter_size = 0;
    part.options.registers[4] = 0x08;
    part.options.claims.sector_map = s25hl02gt_map;
    part.options.claims.sector_map_length = sizeof s25hl02gt_map / sizeof *s25hl02gt_map;
    return part;
}

static struct part s25fs512s(void)
{
    return (struct part){"nor:size=64M,block=4K",
                         {.id = {0x01, 0x02, 0x20},
                          .more_id = {0x4D, 0x00, 0x81},
                          .family = SPI_NOR_MODEL_S25FS_S,
                          .large_sector = 256 * KIB,
                          .parameter_size = 32 * KIB,
                          .claims = {.page_size = 512,
                                     .erases = {0xD810200C, 0xFF00D812},
                                     .four_byte_table = {0xFFFF8E6B, 0xFFDCDC21},
                                     MAP(s25fs512s_map)}}};
}

static struct part s25fs128s(uint32_t sector)
{
    return (struct part){
        "nor:size=16M,block=4K",
        {.id = {0x01, 0x20, 0x18},
         .more_id = {0x4D, 0x01, 0x81},
         .family = SPI_NOR_MODEL_S25FS_S,
         .registers[4] = sector == 256 * KIB ? 0x02 : 0,
         .large_sector = sector,
         .parameter_size = 32 * KIB,
         .claims = {.page_size = 512, .erases = {0xD810200C, 0xFF00D812}, MAP(s25fs128s_map)}}};
}

static struct part s25fl512s(void)
{
    return (struct part){"nor:size=64M,block=256K",
                         {.id = {0x01, 0x02, 0x20},
                          .more_id = {0x4D, 0x00, 0x80},
                          .family = SPI_NOR_MODEL_S25FL_S,
                          .lacks_sfdp = true}};
}

static struct part s25fl064l(void)
{
    return (struct part){"nor:size=8M,block=64K",
                         {.id = {0x01, 0x60, 0x17}, .family = SPI_NOR_MODEL_S25FL_L}};
}

static struct part n25q512(void)
{
    return (struct part){
        "nor:size=64M,block=64K",
        {.id = {0x20, 0xBA, 0x20}, .family = SPI_NOR_MODEL_MICRON, .reach = SPI_NOR_MODEL_MODE}};
}

static struct spi_rig *open_part(struct part part, const char *settings)
{
    struct spi_rig *rig = spi_rig_for_nor(part.chip, part.options);
    cr_assert_eq(spi_rig_open(rig, settings), 0, "%s", rig->error.text);
    return rig;
}

static uint8_t byte_at(const struct spi_rig *rig, uint64_t address)
{
    const uint32_t size = chip_spec(rig->bench.chip)->geometry.block_size;
    uint8_t byte;
    cr_assert_eq(chip_peek(rig->bench.chip, (uint32_t)(address / size), (uint32_t)(address % size), &byte, 1),
                 0);
    return byte;
}

/* On a chip of small blocks, the erase must reach each of them, and neither neighbour. Returns how many times
 * it erased one. */
static uint64_t expect_exact_erase(struct spi_rig *rig, uint32_t block)
{
    struct chip *chip = rig->bench.chip;
    const uint32_t count = rig->bench.flash->geometry.block_size / SMALL, first = block * count;
    const uint32_t low = first ? first - 1 : 0;
    const uint32_t end = first + count + (first + count < chip_spec(chip)->geometry.block_count);
    for (uint32_t small = low; small < end; small++)
        cr_assert_eq(chip_poke(chip, small, 0, "", 1), 0);
    const uint64_t before = chip_bench_stats(&rig->bench).block_erases;
    cr_assert_eq(erase_block(&rig->bench, block), 0, "block %u: %s", block, chip_last_violation(chip));
    for (uint32_t small = low; small < end; small++)
        cr_assert_eq(byte_at(rig, (uint64_t)small * SMALL), small - first < count ? 0xFF : 0);
    return chip_bench_stats(&rig->bench).block_erases - before;
}

static void check_layout(struct part part, uint32_t block_size)
{
    struct spi_rig *rig = open_part(part, "");
    cr_assert_eq(rig->bench.flash->geometry.block_size, block_size);
    cr_assert_eq(expect_exact_erase(rig, 0), block_size / SMALL);
    cr_assert_eq(expect_exact_erase(rig, 1), block_size / SMALL);
    cr_assert_eq(expect_exact_erase(rig, rig->bench.flash->geometry.block_count - 1), block_size / SMALL);
    conformance_check(rig->bench.flash);
    cr_assert_eq(findings_of_selftest(rig->driver, 0, 1).result, 0);
    cr_assert_eq(spi_nor_model_can_boot(rig->model), !part.options.starts_in_four_byte_mode);
    spi_rig_free(rig);
}

Test(spi_nor_family, a_semper_has_large_blocks_wherever_its_parameter_sectors_lie)
{
    check_layout(s25hl512t(), 256 * KIB);
    check_layout(s25hs512t(), 256 * KIB);

    struct part part = s25hl512t();
    part.options.starts_in_four_byte_mode = true;
    part.options.registers[2] = 0x04; /* At the top, for which the table names the wrong layout. */
    part.options.parameter_start = 64 * MIB - 128 * KIB;
    check_layout(part, 256 * KIB);
    part.options.registers[4] = 0x08; /* Uniform, but with that bit left set the table names none. */
    part.options.parameter_size = 0;
    check_layout(part, 256 * KIB);
}

Test(spi_nor_family, an_s25fs_s_is_asked_how_much_it_erases_and_wraps_at_256_bytes)
{
    check_layout(s25fs512s(), 256 * KIB);
    check_layout(s25fs128s(64 * KIB), 64 * KIB);
    check_layout(s25fs128s(256 * KIB), 256 * KIB);

    struct part part = s25fs128s(64 * KIB);
    part.options.starts_in_four_byte_mode = true;
    check_layout(part, 64 * KIB);
}

Test(spi_nor_family, a_chip_whose_answers_name_no_layout_gets_blocks_that_suit_all)
{
    for (uint32_t sector = 64 * KIB; sector <= 256 * KIB; sector *= 4) {
        struct part part = s25fs128s(sector);
        part.options.registers[2] = 0x04;
        struct spi_rig *rig = open_part(part, "");
        cr_assert_eq(rig->bench.flash->geometry.block_size, 256 * KIB);
        expect_exact_erase(rig, 0);
        expect_exact_erase(rig, 1);
        spi_rig_free(rig);
    }
}

Test(spi_nor_family, of_two_erases_with_one_opcode_and_no_map_the_larger_is_believed)
{
    check_layout((struct part){"nor:size=8M,block=4K",
                               {.id = {0x5A}, .large_sector = 128 * KIB, .claims.erases = {0xD810D811}}},
                 128 * KIB);
}

Test(spi_nor_family, small_erases_serve_only_a_window_that_has_them_throughout)
{
    const struct part part = s25hl512t();
    struct spi_rig *rig = spi_rig_for_nor(part.chip, part.options);
    cr_assert_eq(spi_rig_open(rig, "erase=4K"), -EINVAL);
    expect_words(rig->error, "erase=262144");
    rig->request.size = 128 * KIB;
    cr_assert_eq(spi_rig_open(rig, ""), 0);
    cr_assert_eq(rig->bench.flash->geometry.block_size, SMALL);
    expect_exact_erase(rig, 31);
    spi_rig_free(rig);
}

Test(spi_nor_family, an_s25fs256t_is_refused_unless_its_sectors_are_uniform)
{
    struct part part = {
        "nor:size=32M,block=128K",
        {.id = {0x34, 0x2B, 0x19}, .more_id = {0x0F, 0x08, 0x90}, .family = SPI_NOR_MODEL_SEMPER}};
    spi_rig_free(open_part(part, ""));
    part.options.registers[6] = 1;
    struct spi_rig *rig = spi_rig_for_nor(part.chip, part.options);
    cr_assert_eq(spi_rig_open(rig, ""), -EOPNOTSUPP);
    expect_words(rig->error, "uniform");
    spi_rig_free(rig);
}

Test(spi_nor_family, a_semper_is_programmed_in_whole_ecc_units)
{
    struct spi_rig *rig = open_part(s25hl512t(), "transfer=100");
    cr_assert_eq(rig->bench.flash->geometry.page_size, 16);
    cr_assert_eq(program_pages(&rig->bench, 1, 0, 2), 0);
    cr_assert_eq(spi_rig_open(rig, "page=1"), -EINVAL);
    expect_words(rig->error, "page=16");
    rig->request.read_only = true;
    cr_assert_eq(spi_rig_open(rig, "page=1"), 0);
    spi_rig_expect_refusal(rig, "06, 12 00 10 00 00 =00, wait, 06, 12 00 10 00 01 =00", "second program");
}

/* The block is the driver's. */
static void wear_out(struct spi_rig *rig, uint32_t block)
{
    const uint32_t ratio =
        rig->bench.flash->geometry.block_size / chip_spec(rig->bench.chip)->geometry.block_size;
    char fault[32];
    (void)snprintf(fault, sizeof fault, "fail-block=%u", block * ratio);
    chip_bench_inject(&rig->bench, fault);
}

Test(spi_nor_family, a_failure_that_the_chip_reports_costs_one_block_and_no_more)
{
    const struct part parts[] = {s25fl512s(),     s25fs512s(),      s25fl064l(), s25hl512t(),
                                 s25hl02gt(true), s25hl02gt(false), n25q512()};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        struct spi_rig *rig = open_part(parts[i], "");
        const uint32_t worn = rig->bench.flash->geometry.block_count - 2;
        wear_out(rig, worn);
        cr_assert_eq(program_pages(&rig->bench, worn, 0, 1), -EIO, "part %zu", i);
        cr_assert_eq(erase_block(&rig->bench, worn), -EIO, "part %zu", i);
        cr_assert_lt(chip_now(rig->bench.chip), SECOND);

        /* The next failure comes only after the driver has given up. */
        rig->model->board.stuck = true;
        cr_assert_eq(erase_block(&rig->bench, worn), -ETIMEDOUT, "part %zu", i);
        rig->model->board.stuck = false;
        conformance_check(rig->bench.flash);
        spi_rig_free(rig);
    }
}

Test(spi_nor_family, a_failure_that_a_killed_process_left_is_cleared)
{
    const struct part parts[] = {s25fl512s(), s25fl064l(), s25hl512t(), s25hl02gt(true), n25q512()};
    static const char *const erases[] = {"06, DC 00 10 00 00", "06, D8 10 00 00", "06, DC 00 10 00 00",
                                         "06, DC 08 10 00 00", "06, D8 10 00 00"};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        struct spi_rig *rig = spi_rig_for_nor(parts[i].chip, parts[i].options);
        chip_bench_inject(&rig->bench, "erase-fail=1");
        cr_assert_eq(spi_rig_play(rig, erases[i]), 0);
        chip_bench_inject(&rig->bench, "none");
        cr_assert_eq(spi_rig_open(rig, ""), 0, "part %zu: %s", i, rig->error.text);
        cr_assert_eq(program_pages(&rig->bench, 1, 0, 1), 0);
        spi_rig_free(rig);
    }
}

Test(spi_nor_family, a_protected_sector_is_told_from_a_worn_one_beside_it)
{
    struct part parts[] = {s25fl512s(), n25q512(), {"nor:size=4M,block=64K", {.id = {0xEF, 0x40, 0x16}}}};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        parts[i].options.protection = 0x04;
        struct spi_rig *rig = spi_rig_for_nor(parts[i].chip, parts[i].options);
        rig->request.size = MIB;
        cr_assert_eq(spi_rig_open(rig, ""), 0);
        cr_assert_eq(program_pages(&rig->bench, 0, 0, 1), -EROFS, "part %zu", i);
        wear_out(rig, 1);
        cr_assert_eq(program_pages(&rig->bench, 1, 0, 1), -EIO, "part %zu", i);
        cr_assert_eq(program_pages(&rig->bench, 2, 0, 1), 0);
        spi_rig_free(rig);
    }
}

Test(spi_nor_family, a_mishap_at_any_message_is_named_and_passes)
{
    struct part parts[] = {
        {"nor:size=1M,block=4K", {.id = {0x01, 0x60, 0x17}, .family = SPI_NOR_MODEL_S25FL_L}},
        {"nor:size=32M,block=4K",
         {.id = {0x20, 0xBA, 0x19}, .family = SPI_NOR_MODEL_MICRON, .reach = SPI_NOR_MODEL_MODE}},
        {"nor:size=32M,block=4K", {.id = {0x5A}, .reach = SPI_NOR_MODEL_EXTENDED}},
    };
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        struct spi_rig *rig = open_part(parts[i], "");
        spi_rig_try_every_mishap(rig);
        spi_rig_free(rig);
    }
}

Test(spi_nor_family, every_way_past_16_mib_reaches_the_last_block_and_leaves_the_chip_bootable)
{
    static const struct spi_nor_model_options chips[] = {
        {.id = {0x5A}, .reach = SPI_NOR_MODEL_BANK},
        {.id = {0x5A}, .reach = SPI_NOR_MODEL_EXTENDED, .claims.three_bytes_only = true},
        {.id = {0x5A}, .reach = SPI_NOR_MODEL_OPCODES, .claims.lacks_four_byte_table = true},
        {.id = {0x5A}, .reach = SPI_NOR_MODEL_MODE, .claims.lacks_four_byte_methods = true},
        {.id = {0x9D, 0x60, 0x19}, /* IS25LP256 */
         .claims = {.three_bytes_only = true,
                    .lacks_four_byte_table = true,
                    .lacks_four_byte_methods = true}},
        {.id = {0x01, 0x02, 0x19}, .more_id = {0x4D, 0x01, 0x80}, .lacks_sfdp = true}, /* S25FL256S */
        {.id = {0xC2, 0x20, 0x19}, .reach = SPI_NOR_MODEL_MODE, .lacks_sfdp = true},   /* MX25L25635E */
    };
    for (size_t i = 0; i < sizeof chips / sizeof *chips; i++) {
        struct spi_rig *rig = open_part((struct part){"nor:size=32M,block=64K", chips[i]}, "");
        struct tephra_flash *flash = rig->bench.flash;
        cr_assert_eq(flash->ops->program(flash, 511, 65535, "x", 1), 0, "chip %zu", i);
        cr_assert_eq(byte_at(rig, 32 * MIB - 1), 'x');
        cr_assert(spi_nor_model_can_boot(rig->model));
        conformance_check(flash);
        spi_rig_free(rig);
    }
}

Test(spi_nor_family, the_bits_of_the_status_that_protect_differ_by_maker)
{
    static const struct {
        uint8_t id[3], status;
        int result;
    } cases[] = {
        {{0xC2, 0x20, 0x18}, 0x20, -EROFS}, {{0xC2, 0x20, 0x18}, 0x40, 0}, /* BP3 and QE. */
        {{0x9D, 0x60, 0x18}, 0x20, -EROFS}, {{0xEF, 0x40, 0x18}, 0x60, 0}, /* BP3; TB and SEC. */
        {{0xEF, 0x40, 0x19}, 0x20, -EROFS}, {{0xEF, 0x40, 0x19}, 0x40, 0}, /* BP3 and TB. */
        {{0xC8, 0x40, 0x19}, 0x20, -EROFS}, {{0x1F, 0x47, 0x01}, 0x10, 0}, /* BP3; the WP# pin. */
        {{0x20, 0xBA, 0x18}, 0x40, -EROFS}, {{0x20, 0xBA, 0x18}, 0x20, 0}, /* BP3 and TB. */
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct spi_nor_model_options options = {.family = cases[i].id[0] == 0x20 ? SPI_NOR_MODEL_MICRON
                                                                                 : SPI_NOR_MODEL_PLAIN,
                                                .other_status = cases[i].status};
        memcpy(options.id, cases[i].id, sizeof options.id);
        struct spi_rig *rig = spi_rig_for_nor("nor:size=16M,block=64K", options);
        cr_expect_eq(spi_rig_open(rig, ""), cases[i].result, "case %zu", i);
        spi_rig_free(rig);
    }
}

Test(spi_nor_family, a_chip_that_powers_up_protected_is_opened_for_writing_and_again_after_a_restart)
{
    const struct part parts[] = {
        {"nor:size=4M,block=64K",
         {.id = {0x1F, 0x47, 0x01}, .protection = 0x8C, .other_status = 0x10}}, /* AT25DF321A */
        {"nor:size=2M,block=4K",
         {.id = {0xBF, 0x25, 0x41}, .protection = 0x1C, .programs_single_bytes = true}}, /* SST25VF016B */
        {"nor:size=8M,block=64K", {.id = {0xBF, 0x25, 0x4B}, .protection = 0x3C}},       /* SST25VF064C */
        {"nor:size=4M,block=64K", {.id = {0x8C, 0x20, 0x16}, .protection = 0x1C}},       /* F25L32PA */
        {"nor:size=4M,block=64K", {.id = {0x89, 0x89, 0x12}, .protection = 0x1C}},       /* 320S33B */
    };
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        struct spi_nor_model_options options = parts[i].options;
        options.lacks_sfdp = options.protection_is_volatile = true;
        struct spi_rig *rig = spi_rig_for_nor(parts[i].chip, options);
        rig->request.read_only = true;
        cr_assert_eq(spi_rig_open(rig, ""), 0, "part %zu", i);
        cr_assert_eq(spi_rig_play(rig, "05 <1"), options.protection | options.other_status);
        rig->request.read_only = false;
        rig->model->board.write_protected = true;
        cr_assert_eq(spi_rig_open(rig, ""), -EROFS);
        expect_words(rig->error, "locked");
        rig->model->board.write_protected = false;
        cr_assert_eq(spi_rig_open(rig, ""), 0, "part %zu", i);

        spi_nor_model_restart(rig->model);
        cr_assert_eq(program_pages(&rig->bench, 0, 0, 1), -EROFS);
        conformance_check(rig->bench.flash);
        wear_out(rig, 3);
        cr_assert_eq(program_pages(&rig->bench, 3, 0, 1), -EIO);
        spi_rig_free(rig);
    }
}

/* The sizes are those that Linux 6.12 has for these IDs. The block is the largest erase. */
Test(spi_nor_family, a_chip_without_sfdp_has_the_size_and_sector_of_its_id)
{
    static const struct {
        uint8_t id[5];
        uint32_t kibibytes, sector;
    } cases[] = {
        {{0x01, 0x02, 0x12}, 512, 64},
        {{0x01, 0x02, 0x16, 0x4D, 0x00}, 8192, 64},
        {{0x01, 0x20, 0x18, 0x03, 0x00}, 16384, 256},
        {{0x01, 0x20, 0x18, 0x4D, 0x01}, 16384, 64},
        {{0x01, 0x40, 0x14}, 1024, 64},
        {{0x20, 0x20, 0x11}, 128, 32},
        {{0x20, 0x20, 0x18}, 16384, 256},
        {{0x20, 0x40, 0x15}, 2048, 64},
        {{0x20, 0x71, 0x17}, 8192, 64},
        {{0x20, 0x80, 0x12}, 256, 64},
        {{0xC2, 0x20, 0x12}, 256, 64},
        {{0xC2, 0x25, 0x37}, 8192, 64},
        {{0xEF, 0x30, 0x13}, 512, 64},
        {{0xEF, 0x60, 0x16}, 4096, 64},
        {{0x1C, 0x70, 0x18}, 16384, 64},
        {{0xC8, 0x40, 0x15}, 2048, 64},
        {{0x9D, 0x60, 0x17}, 8192, 64},
        {{0x7F, 0x9D, 0x46}, 4096, 64},
        {{0x1F, 0x44, 0x01}, 512, 64},
        {{0x1F, 0x48, 0x00}, 8192, 64},
        {{0xBF, 0x25, 0x8E}, 1024, 64},
        {{0x62, 0x16, 0x13}, 512, 64},
        {{0x8C, 0x41, 0x17}, 8192, 64},
        {{0x89, 0x89, 0x11}, 2048, 64},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct spi_nor_model_options options = {.more_id = {cases[i].id[3], cases[i].id[4]},
                                                .lacks_sfdp = true};
        memcpy(options.id, cases[i].id, sizeof options.id);
        char erase[32];
        (void)snprintf(erase, sizeof erase, "erase=%uK", cases[i].sector);
        struct spi_rig *rig = open_part((struct part){"nor:size=1M,block=4K", options}, erase);
        cr_expect_eq(rig->bench.flash->geometry.block_count, cases[i].kibibytes / cases[i].sector, "case %zu",
                     i);
        spi_rig_free(rig);
    }
}
