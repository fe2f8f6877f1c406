/* The file system on the SPI drivers, while the board or the flash fails. */
#include "fs/tephra.h"
#include "hal/blank.h"
#include "tests/hal/drivers/spi_rig.h"
#include "tests/support/dice.h"
#include "tests/support/texture.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum { FILE_SIZE = 300000, MISHAP_ROUNDS = 12, MOST_MESSAGES = 2500 };

static void count_up(void *context, void *bytes, size_t length)
{
    (void)context;
    for (size_t i = 0; i < length; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)i;
}

static const struct tephra_host host = {.random = count_up};

static struct tephra *mount(struct tephra_flash *flash)
{
    struct tephra *fs = NULL;
    struct tephra_error error;
    cr_assert_eq(tephra_mount(flash, &host, NULL, &fs, &error), 0, "%s", error.text);
    return fs;
}

/* Makes a file of noise, and syncs it. */
static int store(struct tephra *fs, const char *name)
{
    struct tephra_stat file;
    uint8_t *data = texture_make(TEXTURE_NOISE, (uint8_t)*name, FILE_SIZE);
    int64_t result = tephra_create(fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &file);
    if (result == 0)
        result = tephra_write(fs, file.ino, 0, data, FILE_SIZE);
    free(data);
    return result == FILE_SIZE ? tephra_sync(fs) : -EIO;
}

static void expect_stored(struct tephra *fs, const char *name)
{
    struct tephra_stat file;
    uint8_t *expected = texture_make(TEXTURE_NOISE, (uint8_t)*name, FILE_SIZE);
    uint8_t *found = texture_make(TEXTURE_ZEROS, 0, FILE_SIZE);
    cr_assert_eq(tephra_resolve(fs, name, &file), 0, "%s is gone", name);
    cr_assert_eq(tephra_read(fs, file.ino, 0, found, FILE_SIZE), FILE_SIZE);
    cr_assert_arr_eq(found, expected, FILE_SIZE);
    free(expected);
    free(found);
}

static void format_with_a_file(struct spi_rig *rig)
{
    cr_assert_eq(spi_rig_open(rig, ""), 0);
    cr_assert_eq(tephra_format(rig->bench.flash, &host, &(struct tephra_format_options){0}, NULL), 0);
    struct tephra *fs = mount(rig->bench.flash);
    cr_assert_eq(store(fs, "kept"), 0);
    cr_assert_eq(tephra_unmount(fs), 0);
}

static void write_through_mishap(struct spi_rig *rig, enum mishap mishap, uint32_t message)
{
    const uint32_t chip_bad_blocks = chip_bench_stats(&rig->bench).bad_blocks;
    struct tephra *fs = mount(rig->bench.flash);
    struct tephra_info before, after;
    tephra_info(fs, &before);
    rig->mishap = mishap;
    rig->messages_to_mishap = message;
    const bool was_stored = store(fs, "new") == 0;
    cr_assert_eq(rig->messages_to_mishap, 0);
    tephra_abandon(fs);

    rig->model->board = (struct spi_board){0};
    cr_assert_eq(spi_rig_open(rig, ""), 0);
    fs = mount(rig->bench.flash);
    tephra_info(fs, &after);
    cr_assert(after.bad_blocks == before.bad_blocks &&
                  chip_bench_stats(&rig->bench).bad_blocks == chip_bad_blocks,
              "mishap %d at message %u cost a block", mishap, message);
    expect_stored(fs, "kept");
    if (was_stored)
        expect_stored(fs, "new");
    const int removed = tephra_unlink(fs, TEPHRA_ROOT, "new");
    cr_assert(removed == 0 || removed == -ENOENT);
    cr_assert_eq(tephra_unmount(fs), 0);
}

static void check_mishaps(struct spi_rig *rig)
{
    struct dice dice = {1};
    format_with_a_file(rig);
    for (uint32_t round = 0; round < MISHAP_ROUNDS; round++)
        write_through_mishap(rig, round % MISHAP_RESTART, 1 + dice_below(&dice, MOST_MESSAGES));
    spi_rig_free(rig);
}

Test(spi_volume, a_mishap_on_nand_costs_neither_data_nor_a_block)
{
    check_mishaps(spi_rig_for_nand("nand-128m", NULL));
}

Test(spi_volume, a_mishap_on_nor_costs_neither_data_nor_a_block)
{
    check_mishaps(spi_rig_for_nor("nor:size=4M,block=64K", (struct spi_nor_model_options){.id = {0x5A}}));
}

Test(spi_volume, a_volume_on_a_semper_programs_each_ecc_unit_once_through_mishaps)
{
    check_mishaps(spi_rig_for_nor(
        "nor:size=32M,block=256K",
        (struct spi_nor_model_options){.id = {0x34, 0x2A, 0x19}, .family = SPI_NOR_MODEL_SEMPER}));
}

Test(spi_volume, what_failing_nand_took_through_the_driver_reads_back_directly)
{
    static const char *const names[] = {"a", "b", "c", "d", "e", "f"};
    struct spi_rig *rig = spi_rig_for_nand("nand-128m", NULL);
    format_with_a_file(rig);
    const char *const faults[] = {"seed=1", "program-fail=0.005", "erase-fail=0.1", "bitflip=0.0001"};
    cr_assert_eq(chip_inject_all(rig->bench.chip, faults, COUNT_OF(faults), NULL), 0);
    struct tephra *fs = mount(rig->bench.flash);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        cr_assert_eq(store(fs, names[i]), 0);
    cr_assert_eq(tephra_unmount(fs), 0);
    cr_assert_gt(chip_bench_stats(&rig->bench).bad_blocks, 2);

    struct tephra_flash *direct;
    cr_assert_eq(device_attach(rig->bench.chip, "", true, &direct, NULL), 0);
    fs = mount(direct);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        expect_stored(fs, names[i]);
    tephra_abandon(fs);
    tephra_device_close(direct);
    spi_rig_free(rig);
}

static struct tephra_flash *attach(struct chip *chip, const char *way, const char *window)
{
    char how[96];
    struct tephra_flash *flash;
    struct tephra_error error;
    (void)snprintf(how, sizeof how, "%s,%s", way, window);
    cr_assert_eq(device_attach(chip, how, false, &flash, &error), 0, "%s", error.text);
    return flash;
}

/* Writes more than the window holds, so that its blocks are reused, and reads the rest back both ways. */
static void check_volume_about_the_middle(const char *part)
{
    enum { BLOCKS = 24, ROUNDS = 24 };
    struct spi_rig *rig = spi_rig_for_nand_part(part);
    struct chip *chip = rig->bench.chip;
    const struct tephra_geometry *geometry = &chip_spec(chip)->geometry;
    const uint32_t middle = geometry->block_count / 2;
    char through_driver[32], window[48];
    (void)snprintf(through_driver, sizeof through_driver, "sim:,part=%s", part);
    (void)snprintf(window, sizeof window, "offset=%u,size=%u", (middle - BLOCKS / 2) * geometry->block_size,
                   BLOCKS * geometry->block_size);

    struct tephra_flash *flash = attach(chip, through_driver, window);
    cr_assert_eq(tephra_format(flash, &host, &(struct tephra_format_options){0}, NULL), 0);
    struct tephra *fs = mount(flash);
    cr_assert_eq(store(fs, "kept"), 0);
    for (uint32_t round = 0; round < ROUNDS; round++) {
        cr_assert(round == 0 || tephra_unlink(fs, TEPHRA_ROOT, "new") == 0);
        cr_assert_eq(store(fs, "new"), 0, "%s: %s", part, chip_last_violation(chip));
    }
    cr_assert_eq(tephra_unmount(fs), 0);
    tephra_device_close(flash);
    for (uint32_t block = middle - 2; block < middle + 2; block++) {
        uint8_t start[64];
        cr_assert(chip_peek(chip, block, 0, start, sizeof start) == 0 &&
                      !bytes_are_blank(start, sizeof start),
                  "%s: block %u was not used", part, block);
    }

    const char *const ways[] = {through_driver, ""};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        flash = attach(chip, ways[i], window);
        fs = mount(flash);
        expect_stored(fs, "kept");
        expect_stored(fs, "new");
        cr_assert_eq(tephra_verify(fs, NULL), 0);
        cr_assert_eq(tephra_unmount(fs), 0);
        tephra_device_close(flash);
    }
    spi_rig_free(rig);
}

Test(spi_volume, lives_on_nand_with_pages_of_4_kib)
{
    check_volume_about_the_middle("TC58CVG2S0HRAIJ");
}

Test(spi_volume, lives_on_nand_that_has_no_ecc_of_its_own)
{
    check_volume_about_the_middle("MX35LF4G24AD");
}

Test(spi_volume, spans_two_dies_however_they_are_selected)
{
    check_volume_about_the_middle("W25M02GV");
    check_volume_about_the_middle("MT29F4G01ADAGD");
    check_volume_about_the_middle("MT29F8G01ADAFD");
}
