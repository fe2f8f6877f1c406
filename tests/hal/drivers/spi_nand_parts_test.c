/* The SPI NAND driver against each part that the model can be. */
#include "hal/drivers/spi_nand/part.h"
#include "hal/sim/models/spi/nand_parts.h"
#include "tests/hal/drivers/findings.h"
#include "tests/hal/drivers/spi_rig.h"
#include "tests/support/conformance.h"
#include "tests/support/dice.h"

#include <stdio.h>

enum { FIRST_FACTORY_BAD = 5 };

typedef void part_check(struct spi_rig *rig, const struct modelled_nand *part);

static struct spi_rig *open_part(const char *name, const char *settings)
{
    struct spi_rig *rig = spi_rig_for_nand_part(name);
    cr_assert_eq(spi_rig_open(rig, settings), 0, "%s: %s %s", name, rig->error.text,
                 chip_last_violation(rig->bench.chip));
    return rig;
}

static uint32_t page_size_of(const struct modelled_nand *part)
{
    struct chip_spec spec;
    cr_assert_eq(chip_spec_parse(part->chip, &spec, NULL), 0);
    return spec.geometry.page_size;
}

/* Whether every earlier part differs in more than its ID and size. */
static bool is_first_of_its_kind(const struct modelled_nand *part)
{
    for (const struct modelled_nand *other = modelled_nand_at(0); other < part; other++)
        if (other->family == part->family && other->planes == part->planes && other->dies == part->dies &&
            page_size_of(other) == page_size_of(part))
            return false;
    return true;
}

static void for_each_part(const char *settings, part_check *check)
{
    const struct modelled_nand *part;
    for (size_t i = 0; (part = modelled_nand_at(i)); i++) {
        struct spi_rig *rig = open_part(part->name, settings);
        check(rig, part);
        spi_rig_free(rig);
    }
}

static void check_identity(struct spi_rig *rig, const struct modelled_nand *part)
{
    char line[48];
    (void)snprintf(line, sizeof line, "part=%s\n", part->name);
    expect_words(findings_of_describe(rig->driver), line);
    const struct chip_spec *spec = chip_spec(rig->bench.chip);
    const struct tephra_geometry geometry = chip_spec_geometry(spec);
    cr_assert_arr_eq(&rig->bench.flash->geometry, &geometry, sizeof geometry, "%s", part->name);
    cr_assert_eq(rig->driver->spare_size, spec->spare_size, "%s", part->name);
    cr_assert_eq(rig->bench.flash->scrub_threshold, chip_spec_scrub_threshold(spec), "%s", part->name);
}

Test(spi_nand_parts, each_is_known_by_its_id)
{
    for_each_part("", check_identity);
}

Test(spi_nand_parts, the_driver_knows_none_that_the_model_cannot_be)
{
    const struct spi_nand_part *part;
    for (size_t i = 0; (part = spi_nand_part_at(i)); i++)
        cr_expect_not_null(modelled_nand_named(part->name), "%s", part->name);
}

static const char *name_for(const char *id, unsigned dummy_size)
{
    const struct spi_nand_part *part = spi_nand_part_of((const uint8_t *)id, dummy_size);
    return part ? part->name : "unknown";
}

Test(spi_nand_parts, ids_that_begin_alike_are_told_apart)
{
    cr_expect_str_eq(name_for("\xC8\x51\xC8\x51\xC8", 1), "GD5F1GQ5UE");
    cr_expect_str_eq(name_for("\xC8\x51\x00\x00\x00", 1), "GD5F1GQ5UE");
    cr_expect_str_eq(name_for("\xC8\x51\x7F\x7F\x7F", 1), "F50D2G41KA");
    cr_expect_str_eq(name_for("\xC8\x21\xC8\x21\xC8", 1), "GD5F1GQ5RExxH");
    cr_expect_str_eq(name_for("\xC8\x21\x7F\x7F\x7F", 1), "unknown");
    cr_expect_str_eq(name_for("\xC8\x91\xC8\x91\xC8", 1), "GD5F1GM7UE");
    cr_expect_str_eq(name_for("\xC8\x91\x01\xC8\x91", 1), "GD5F1GM9UE");
    cr_expect_str_eq(name_for("\xC8\xB1\x48\xC8\xB1", 0), "GD5F1GQ4UF");
    /* A Macronix NOR gives its ID at once, and that begins like MX35LF2G14AC's. */
    cr_expect_str_eq(name_for("\xC2\x20\x18\xC2\x20", 0), "unknown");
}

Test(spi_nand_parts, each_kind_conforms)
{
    const struct modelled_nand *part;
    for (size_t i = 0; (part = modelled_nand_at(i)); i++) {
        char how[64];
        (void)snprintf(how, sizeof how, "sim:,part=%s", part->name);
        if (is_first_of_its_kind(part))
            conformance_check_chip(part->chip, how);
    }
}

/* Both planes at each end of each die, checked in the cells. */
static void check_addresses(struct spi_rig *rig, const struct modelled_nand *part)
{
    const struct chip_bench *bench = &rig->bench;
    const uint32_t count = bench->flash->geometry.block_count;
    const uint32_t blocks[] = {0, count / 2, 1, count / 2 - 1, count - 1, count / 2 + 1};
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        uint8_t expected[4096], found[sizeof expected];
        cr_assert(erase_block(bench, blocks[i]) == 0 && program_pages(bench, blocks[i], 0, 2) == 0, "%s: %s",
                  part->name, chip_last_violation(bench->chip));
        page_contents(blocks[i], 1, expected, bench->page);
        cr_assert_eq(chip_peek(bench->chip, blocks[i], bench->page, found, bench->page), 0);
        cr_assert_arr_eq(found, expected, bench->page, "%s, block %u", part->name, blocks[i]);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        cr_assert_eq(look_at(bench, blocks[i], 1), 'c', "%s, block %u", part->name, blocks[i]);
    uint8_t odd_byte = 0, first_bytes[2];
    page_contents(0, 0, first_bytes, sizeof first_bytes);
    cr_assert(bench->flash->ops->read(bench->flash, 0, 1, &odd_byte, 1) == 0 && odd_byte == first_bytes[1],
              "%s", part->name);
}

Test(spi_nand_parts, each_keeps_data_in_its_place_on_any_lanes_and_in_short_messages)
{
    for_each_part("lanes=1,transfer=333", check_addresses);
    for_each_part("lanes=2,transfer=100", check_addresses);
    for_each_part("lanes=4,transfer=2048", check_addresses);
}

/* The most flips that this part reports just as it does these. */
static int most_that_look_like(const struct modelled_family *family, int flips, int strength)
{
    const char *codes = family->ecc_codes, *counts = family->ecc_counts;
    int most = flips;
    while (codes && most < strength && codes[most + 1] == codes[flips] &&
           (!counts || counts[most + 1] == counts[flips]))
        most++;
    return most;
}

static void flip_bits(const struct spi_rig *rig, int flips)
{
    char fault[32];
    (void)snprintf(fault, sizeof fault, "always-flip=%d", flips);
    chip_bench_inject(&rig->bench, fault);
}

static void check_ecc_codes(struct spi_rig *rig, const struct modelled_nand *part)
{
    const int strength = (int)chip_spec(rig->bench.chip)->layout.strength;
    cr_assert_eq(program_pages(&rig->bench, 1, 0, 1), 0);
    for (int flips = 0; flips <= strength; flips++) {
        flip_bits(rig, flips);
        const int result = read_page(&rig->bench, 1, 0);
        cr_expect_eq(result, most_that_look_like(part->family, flips, strength), "%s gives %d for %d flips",
                     part->name, result, flips);
        cr_assert_eq(look_at(&rig->bench, 1, 0), 'c', "%s, %d flips", part->name, flips);
    }
    flip_bits(rig, strength + 1);
    cr_assert_eq(look_at(&rig->bench, 1, 0), 'x', "%s", part->name);
    cr_assert_eq(erase_block(&rig->bench, 1), 0, "%s takes its ECC code for a failure", part->name);
}

Test(spi_nand_parts, corrections_are_counted_as_finely_as_each_can_and_never_too_low)
{
    for_each_part("", check_ecc_codes);
}

static void check_marks(const struct modelled_nand *part)
{
    struct chip_spec spec;
    cr_assert_eq(chip_spec_parse(part->chip, &spec, NULL), 0);
    const uint32_t middle = spec.geometry.block_count / 2;
    const uint32_t bad[] = {3, 4, 5, middle, middle + 1, middle + 2};
    struct chip *chip;
    struct tephra_flash *flash;
    char how[64];
    (void)snprintf(how, sizeof how, "sim:,part=%s", part->name);
    cr_assert_eq(chip_new(part->chip, &(struct chip_factory){1, COUNT_OF(bad), bad}, &chip, NULL), 0);
    cr_assert_eq(device_attach(chip, how, false, &flash, NULL), 0, "%s", part->name);
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        cr_assert_eq(flash->ops->is_bad(flash, bad[i]), 1, "%s, block %u", part->name, bad[i]);
    cr_assert_eq(flash->ops->is_bad(flash, middle + 3), 0, "%s", part->name);
    cr_assert_eq(flash->ops->mark_bad(flash, middle + 7), 0, "%s", part->name);
    cr_assert(chip_block_info(chip, middle + 7).marked && !chip_block_info(chip, 7).marked, "%s", part->name);
    cr_assert_eq(chip_violations(chip), 0, "%s: %s", part->name, chip_last_violation(chip));
    tephra_device_close(flash);
    chip_close(chip);
}

Test(spi_nand_parts, a_mark_is_found_in_whichever_page_and_die_the_factory_chose)
{
    const struct modelled_nand *part;
    for (size_t i = 0; (part = modelled_nand_at(i)); i++)
        check_marks(part);
}

static void expect_step(const struct findings *findings, const struct modelled_nand *part, const char *step,
                        bool is_possible)
{
    char line[64];
    (void)snprintf(line, sizeof line, "%s=%s", step, is_possible ? "passed" : "skipped");
    cr_assert(strstr(findings->text, line), "%s lacks %s in %s", part->name, line, findings->text);
}

static void check_selftest(struct spi_rig *rig, const struct modelled_nand *part)
{
    const struct modelled_family *family = part->family;
    const struct findings findings = findings_of_selftest(rig->driver, FIRST_FACTORY_BAD, 3);
    cr_assert_eq(findings.result, 0, "%s: %s%s", part->name, findings.text,
                 chip_last_violation(rig->bench.chip));
    const bool is_wide = rig->bus.in_lanes == 4;
    expect_step(&findings, part, "read x2", is_wide && !family->lacks_x2);
    expect_step(&findings, part, "read x4", is_wide && !family->lacks_x4);
    expect_step(&findings, part, "read dual I/O", is_wide && family->dual_io_dummies);
    expect_step(&findings, part, "read quad I/O", is_wide && family->quad_io_dummies);
    expect_step(&findings, part, "read without ECC",
                family->ecc_switch == MODELLED_ECC_IN_B0 || family->ecc_switch == MODELLED_NO_ECC);
    expect_step(&findings, part, "amended move, read back", family->ecc_switch != MODELLED_NO_ECC);
    expect_step(&findings, part, "OTP read", !family->lacks_otp_pages);
    expect_words(findings_of_describe(rig->driver),
                 is_wide && !family->lacks_x4_load ? "program_lanes=4" : "program_lanes=1");
    cr_assert_eq(chip_block_info(rig->bench.chip, FIRST_FACTORY_BAD + 2).erase_count, 2);
    cr_assert_eq(chip_bench_stats(&rig->bench).block_erases, 2);
    cr_assert_eq(program_pages(&rig->bench, 1, 0, 1), 0);
    expect_pages(&rig->bench, 1, "ce");
}

Test(spi_nand_parts, the_selftest_tries_every_command_that_each_has_on_one_good_block)
{
    for_each_part("lanes=4", check_selftest);
    for_each_part("lanes=1,transfer=333", check_selftest);
}

Test(spi_nand_parts, the_selftest_works_in_the_second_die_and_passes_flipped_bits_without_ecc)
{
    static const char *const names[] = {"W25M02GV", "MT29F8G01ADAFD", "MX35LF2G24AD"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct spi_rig *rig = open_part(names[i], "");
        const uint32_t last = rig->bench.flash->geometry.block_count - 1;
        flip_bits(rig, 1);
        const struct findings findings = findings_of_selftest(rig->driver, last, 1);
        cr_assert_eq(findings.result, 0, "%s: %s", names[i], findings.text);
        cr_assert_eq(chip_block_info(rig->bench.chip, last).erase_count, 2);
        spi_rig_free(rig);
    }
}

Test(spi_nand_parts, a_mishap_at_any_message_of_a_makers_own_costs_no_block)
{
    static const char *const names[] = {"W25M02GV",     "MT29F4G01ADAGD", "GD5F1GQ4UE",
                                        "MX35LF2GE4AD", "MX35LF1G24AD",   "S35ML01G301"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct spi_rig *rig = open_part(names[i], "");
        flip_bits(rig, 1);
        spi_rig_try_every_mishap(rig);
        spi_rig_free(rig);
    }
}

Test(spi_nand_parts, a_chip_that_restarted_is_not_read_from_the_wrong_die)
{
    struct spi_rig *rig = open_part("MT29F4G01ADAGD", "lanes=1");
    const uint32_t block = rig->bench.flash->geometry.block_count / 2 + 1;
    cr_assert_eq(program_pages(&rig->bench, block, 0, 1), 0);
    spi_nand_model_restart(rig->model);
    expect_pages(&rig->bench, block, "c");
    spi_rig_free(rig);
}

Test(spi_nand_parts, a_page_that_has_drifted_is_read_at_another_level_and_then_moved)
{
    static const char *const names[] = {"MX35LF2GE4AD", "MX35LF1G24AD"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct spi_rig *rig = open_part(names[i], "");
        cr_assert_eq(program_pages(&rig->bench, 1, 0, 1), 0);
        for (uint8_t mode = 1; mode <= 5; mode++) {
            spi_nand_model_drift(rig->model, mode);
            cr_assert_eq(read_page(&rig->bench, 1, 0), 8, "%s, mode %u", names[i], mode);
            expect_pages(&rig->bench, 1, "c");
        }
        spi_nand_model_drift(rig->model, 0);
        cr_assert_eq(read_page(&rig->bench, 1, 0), 0);

        /* As a process that was killed would leave it. */
        cr_assert_eq(spi_rig_play(rig, "1F 70 =03"), 0);
        cr_assert_eq(spi_rig_open(rig, ""), 0);
        cr_assert_eq(read_page(&rig->bench, 1, 0), 0);
        spi_rig_free(rig);
    }
}

Test(spi_nand_parts, a_chip_opened_without_a_name_stays_the_same_part)
{
    static const char *const names[] = {"HYF1GQ4UAA", "HYF2GQ4UAA", "W25N01GV",   "W25N02KV",
                                        "GD5F1GQ4xA", "GD5F1GQ4UE", "GD5F1GQ5UE", "MX35LF1GE4AB"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct chip_spec spec;
        cr_assert_eq(chip_spec_parse(modelled_nand_named(names[i])->chip, &spec, NULL), 0);
        cr_expect_str_eq(modelled_nand_for(&spec, NULL)->name, names[i]);
    }
}

Test(spi_nand_parts, a_part_on_the_wrong_chip_says_which_it_needs)
{
    struct chip_bench bench = chip_bench_open(BENCH_NAND);
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_expect_eq(device_attach(bench.chip, "sim:,part=w25m02gv", false, &flash, &error), -EOPNOTSUPP);
    expect_words(error, "nand:size=256M,block=128K,page=2K,spare=64,ecc=1");
    cr_expect_eq(device_attach(bench.chip, "sim:,part=W25", false, &flash, &error), -EOPNOTSUPP);
    expect_words(error, "that name");
    chip_bench_close(&bench);
}
