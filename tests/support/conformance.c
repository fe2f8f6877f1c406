#include "tests/support/conformance.h"

#include "hal/blank.h"
#include "hal/device.h"
#include "hal/sim/emulator/faults.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#define expect_result(call, expected)                                                                        \
    do {                                                                                                     \
        int result_ = (call);                                                                                \
        cr_assert_eq(result_, (expected), "%s gave %d, not %d", #call, result_, (expected));                 \
    } while (0)

#define PIECES 4         /* How many of them a check writes to a block. */
#define LEAST_PIECE 384U /* On NOR this crosses a write buffer. */
#define SPARED_PIECES 2
#define CUT_POINTS 2

/* The checks write pieces of whole pages. */
static uint32_t piece_size(const struct tephra_flash *flash)
{
    return roundup(LEAST_PIECE, flash->geometry.page_size);
}

/* Returns the nth block that is not bad. */
static uint32_t good_block(struct tephra_flash *flash, uint32_t nth)
{
    for (uint32_t block = 0;; block++) {
        cr_assert_lt(block, flash->geometry.block_count, "too few good blocks");
        int bad = flash->ops->is_bad(flash, block);
        cr_assert(bad == 0 || bad == 1, "is_bad gave %d", bad);
        if (!bad && nth-- == 0)
            return block;
    }
}

static uint32_t last_good_block(struct tephra_flash *flash)
{
    uint32_t block = flash->geometry.block_count - 1;
    while (block > 0 && flash->ops->is_bad(flash, block) != 0)
        block--;
    return block;
}

/* Each block has contents of its own. This programs `count` pieces of them in one call. */
static int program_pieces(struct tephra_flash *flash, uint32_t block, uint32_t first, uint32_t count)
{
    uint32_t size = piece_size(flash);
    uint8_t *contents = texture_make(TEXTURE_NOISE, block, (first + count) * size);
    int result = flash->ops->program(flash, block, first * size, contents + first * size, count * size);
    free(contents);
    return result;
}

static void write_block(struct tephra_flash *flash, uint32_t block, uint32_t pieces)
{
    expect_result(flash->ops->erase(flash, block), 0);
    expect_result(program_pieces(flash, block, 0, 1), 0);
    expect_result(program_pieces(flash, block, 1, pieces - 1), 0);
}

/* Reads into a buffer of just that size, which the caller frees. */
static uint8_t *read_run(struct tephra_flash *flash, uint32_t block, uint32_t offset, uint32_t length,
                         int *result)
{
    uint8_t *data = texture_make(TEXTURE_ZEROS, 0, length);
    *result = flash->ops->read(flash, block, offset, data, length);
    return data;
}

static bool is_contents(uint32_t block, uint32_t offset, const uint8_t *data, uint32_t length)
{
    uint8_t *contents = texture_make(TEXTURE_NOISE, block, offset + length);
    bool same = memcmp(data, contents + offset, length) == 0;
    free(contents);
    return same;
}

static void expect_contents(struct tephra_flash *flash, uint32_t block, uint32_t offset, uint32_t length)
{
    int result;
    uint8_t *data = read_run(flash, block, offset, length, &result);
    cr_assert(result >= 0 && is_contents(block, offset, data, length),
              "%u bytes at %u of block %u are wrong; read gave %d", length, offset, block, result);
    free(data);
}

static void expect_erased(struct tephra_flash *flash, uint32_t block, uint32_t offset, uint32_t length)
{
    int result;
    uint8_t *data = read_run(flash, block, offset, length, &result);
    cr_assert(result >= 0 && bytes_are_blank(data, length),
              "%u bytes at %u of block %u are not erased; read gave %d", length, offset, block, result);
    free(data);
}

static void check_geometry(const struct tephra_flash *flash)
{
    const struct tephra_geometry *geometry = &flash->geometry;
    cr_assert(geometry->page_size > 0 && geometry->block_size % geometry->page_size == 0);
    cr_assert_gt(geometry->block_size, PIECES * piece_size(flash),
                 "the blocks are too small for these checks");
    cr_assert_lt(geometry->pair_distance, geometry->block_size / geometry->page_size);
    cr_assert_eq(geometry->pair_distance > 0, geometry->type == TEPHRA_MLC);
}

static void check_any_run_reads_back(struct tephra_flash *flash, uint32_t block)
{
    uint32_t piece = piece_size(flash), end = PIECES * piece;
    write_block(flash, block, PIECES);
    expect_contents(flash, block, 0, end);
    expect_contents(flash, block, 0, 1);
    expect_contents(flash, block, 3, 6);
    expect_contents(flash, block, piece - 1, 2);
    expect_contents(flash, block, piece / 2 + 1, 2 * piece + 1);
    expect_contents(flash, block, end - 1, 1);
    expect_erased(flash, block, end, MIN(piece, flash->geometry.block_size - end));
    expect_erased(flash, block, flash->geometry.block_size - 5, 5);
}

static void check_blocks_are_apart(struct tephra_flash *flash)
{
    const uint32_t blocks[] = {good_block(flash, 0), good_block(flash, 1), good_block(flash, 2),
                               last_good_block(flash)};
    uint32_t length = PIECES * piece_size(flash);
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        write_block(flash, blocks[i], PIECES);
    expect_result(flash->ops->erase(flash, blocks[1]), 0);
    expect_result(flash->ops->barrier(flash), 0);
    expect_contents(flash, blocks[0], 0, length);
    expect_erased(flash, blocks[1], 0, length);
    expect_contents(flash, blocks[2], 0, length);
    expect_contents(flash, blocks[3], 0, length);
}

/* As a flasher leaves them: a page of 0xFF is a page like any other. */
static void check_blank_pages(struct tephra_flash *flash, uint32_t block)
{
    uint32_t piece = piece_size(flash);
    uint8_t *blank = texture_make(TEXTURE_ERASED, 0, piece);
    expect_result(flash->ops->erase(flash, block), 0);
    expect_result(flash->ops->program(flash, block, 0, blank, piece), 0);
    expect_result(program_pieces(flash, block, 1, 1), 0);
    expect_erased(flash, block, 0, piece);
    expect_contents(flash, block, piece, piece);
    free(blank);
}

/* Zeros land where some controllers look for a bad mark. */
static void check_data_is_no_mark(struct tephra_flash *flash, uint32_t block)
{
    uint32_t length = 2 * piece_size(flash);
    uint8_t *zeros = texture_make(TEXTURE_ZEROS, 0, length);
    expect_result(flash->ops->erase(flash, block), 0);
    expect_result(flash->ops->program(flash, block, 0, zeros, length), 0);
    expect_result(flash->ops->is_bad(flash, block), 0);
    free(zeros);
}

static void check_marking(struct tephra_flash *flash, uint32_t block, uint32_t neighbour)
{
    int result = flash->ops->mark_bad(flash, block);
    cr_assert(result == 0 || result == -EOPNOTSUPP, "mark_bad gave %d", result);
    expect_result(flash->ops->is_bad(flash, block), result == 0);
    expect_result(flash->ops->is_bad(flash, neighbour), 0);
    expect_result(flash->ops->barrier(flash), 0);
}

void conformance_check(struct tephra_flash *flash)
{
    cr_assert(!flash->read_only);
    check_geometry(flash);
    check_any_run_reads_back(flash, good_block(flash, 0));
    check_blocks_are_apart(flash);
    check_blank_pages(flash, good_block(flash, 1));
    check_data_is_no_mark(flash, good_block(flash, 1));
    check_marking(flash, good_block(flash, 2), good_block(flash, 1));
}

void conformance_check_read_only(struct tephra_flash *flash)
{
    cr_assert(flash->read_only);
    uint32_t block = good_block(flash, 0), length = (PIECES + 1) * piece_size(flash);
    int result;
    uint8_t *before = read_run(flash, block, 0, length, &result);
    cr_assert_geq(result, 0);
    expect_result(program_pieces(flash, block, PIECES, 1), -EROFS);
    expect_result(flash->ops->erase(flash, block), -EROFS);
    result = flash->ops->mark_bad(flash, block);
    cr_assert(result == -EROFS || result == -EOPNOTSUPP, "mark_bad gave %d", result);
    uint8_t *after = read_run(flash, block, 0, length, &result);
    cr_assert(result >= 0 && memcmp(before, after, length) == 0, "a read-only device changed");
    expect_result(flash->ops->is_bad(flash, block), 0);
    free(before);
    free(after);
}

/* ---- What takes an emulated chip ---- */

static struct tephra_flash *attach(struct chip *chip, const char *how, bool read_only)
{
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_assert_eq(device_attach(chip, how, read_only, &flash, &error), 0, "%s", error.text);
    return flash;
}

static void detach(struct tephra_flash *flash)
{
    const struct chip *chip = device_chip(flash);
    tephra_device_close(flash);
    cr_assert_eq(chip_violations(chip), 0, "violation: %s", chip_last_violation(chip));
}

static void inject(struct chip *chip, const char *fault)
{
    struct tephra_error error;
    cr_assert_eq(chip_inject(chip, fault, &error), 0, "%s", error.text);
}

/* What one way of opening a chip writes and marks, the other sees. */
static void check_agreement(struct chip *chip, const char *writer_how, const char *reader_how)
{
    struct tephra_flash *writer = attach(chip, writer_how, false);
    const struct tephra_geometry geometry = writer->geometry;
    uint32_t first = good_block(writer, 0), marked = good_block(writer, 1), last = last_good_block(writer);
    write_block(writer, first, PIECES);
    write_block(writer, last, PIECES);
    bool has_marks = writer->ops->mark_bad(writer, marked) == 0;
    expect_result(writer->ops->barrier(writer), 0);
    detach(writer);

    struct tephra_flash *reader = attach(chip, reader_how, true);
    cr_assert_arr_eq(&reader->geometry, &geometry, sizeof geometry, "the geometries differ");
    expect_contents(reader, first, 0, PIECES * piece_size(reader));
    expect_contents(reader, last, 0, PIECES * piece_size(reader));
    expect_result(reader->ops->is_bad(reader, marked), has_marks);
    detach(reader);
}

static void check_corrections(struct chip *chip, const char *how)
{
    struct tephra_flash *flash = attach(chip, how, false);
    uint32_t block = good_block(flash, 0), page = flash->geometry.page_size;
    write_block(flash, block, PIECES);
    inject(chip, "always-flip=1");
    expect_contents(flash, block, 0, PIECES * page);
    inject(chip, "none");

    char fault[48];
    (void)snprintf(fault, sizeof fault, "kill-page=%u:1", block);
    inject(chip, fault);
    int result;
    uint8_t *data = read_run(flash, block, 0, 3 * page, &result);
    cr_assert_eq(result, -EBADMSG, "a dead page gave %d", result);
    cr_assert(is_contents(block, 0, data, page) && is_contents(block, 2 * page, data + 2 * page, page),
              "the pages around a dead one were not delivered");
    free(data);
    inject(chip, "none");
    detach(flash);
}

/* A device that fails silently may return 0 instead. */
static void expect_failure(const struct tephra_flash *flash, int result)
{
    cr_assert(result == -EIO || (result == 0 && flash->fails_silently), "a failed block gave %d", result);
}

static void check_failures(struct chip *chip, const char *how)
{
    struct tephra_flash *flash = attach(chip, how, false);
    uint32_t block = good_block(flash, 0), other = good_block(flash, 1);
    write_block(flash, block, 2);
    char fault[48];
    (void)snprintf(fault, sizeof fault, "fail-block=%u", block + chip_spec(chip)->hidden_first);
    inject(chip, fault);
    expect_failure(flash, program_pieces(flash, block, 2, 1));
    expect_failure(flash, flash->ops->erase(flash, block));
    expect_contents(flash, block, 0, 2 * piece_size(flash));
    write_block(flash, other, 2);
    expect_contents(flash, other, 0, 2 * piece_size(flash));
    check_marking(flash, block, other);
    detach(flash);
}

/* Cuts the erase of a block, or the program that follows it. */
static void check_cut(struct chip *chip, const char *how, uint32_t after, enum chip_tear tear)
{
    struct tephra_flash *flash = attach(chip, how, false);
    uint32_t spared = good_block(flash, 0), torn = good_block(flash, 1);
    write_block(flash, spared, SPARED_PIECES);
    expect_result(flash->ops->barrier(flash), 0);
    chip_arm_cut(chip, after, tear);
    int result = flash->ops->erase(flash, torn);
    if (result == 0)
        result = program_pieces(flash, torn, 0, 1);
    if (result == 0)
        result = flash->ops->barrier(flash);
    cr_assert(!chip_has_power(chip), "the cut did not come");
    cr_assert(result < 0 && result != -EIO, "a power cut gave %d", result);
    detach(flash);

    flash = attach(chip, how, false);
    expect_contents(flash, spared, 0, SPARED_PIECES * piece_size(flash));
    expect_result(flash->ops->is_bad(flash, torn), 0);
    write_block(flash, torn, 2);
    expect_contents(flash, torn, 0, 2 * piece_size(flash));
    detach(flash);
}

void conformance_check_chip(const char *chip_text, const char *how)
{
    struct chip_spec spec;
    struct chip *chip;
    struct tephra_error error;
    cr_assert_eq(chip_spec_parse(chip_text, &spec, &error), 0, "%s", error.text);
    bool is_nand = spec.geometry.type != TEPHRA_NOR;
    const uint32_t bad_blocks[] = {0, 3};
    const struct chip_factory factory = {.seed = 1, .bad_count = is_nand ? 2 : 0, .bad_blocks = bad_blocks};
    cr_assert_eq(chip_new(chip_text, &factory, &chip, &error), 0, "%s", error.text);

    struct tephra_flash *flash = attach(chip, how, false);
    for (uint32_t i = 0; i < factory.bad_count; i++)
        expect_result(flash->ops->is_bad(flash, bad_blocks[i]), 1);
    conformance_check(flash);
    detach(flash);
    flash = attach(chip, how, true);
    conformance_check_read_only(flash);
    detach(flash);

    check_agreement(chip, how, "");
    check_agreement(chip, "", how);
    if (is_nand)
        check_corrections(chip, how);
    for (enum chip_tear tear = CHIP_TEAR_NOTHING; tear < CHIP_TEAR_COUNT; tear++)
        check_cut(chip, how, tear % CUT_POINTS, tear);
    check_failures(chip, how);
    chip_close(chip);
}
