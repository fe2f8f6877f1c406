#include "tests/support/queue_conformance.h"

#include "hal/blank.h"
#include "hal/device.h"
#include "hal/sim/emulator/faults.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

enum { MOST_LANES = 4, BLOCKS_A_LANE = 2, MOST_BLOCKS = MOST_LANES * BLOCKS_A_LANE, MOST_OPERATIONS = 64 };
enum { PIECES = 4, LEAST_PIECE = 384 }; /* On NOR a piece crosses a write buffer. */

/* Operations on a few blocks. Each block has contents of its own, in pieces of whole pages. */
struct batch {
    struct tephra_flash *flash;
    struct tephra_queue *queue;
    uint32_t piece;
    uint32_t blocks[MOST_BLOCKS], block_count;
    struct tephra_operation operations[MOST_OPERATIONS];
    bool is_reaped[MOST_OPERATIONS];
    uint32_t submitted, reaped;
};

static void batch_open(struct batch *batch, struct tephra_flash *flash, struct tephra_queue *queue)
{
    cr_assert(queue, "the device has no queue");
    cr_assert(queue->size >= sizeof *queue && queue->lanes > 0);
    *batch = (struct batch){flash, queue, .piece = roundup(LEAST_PIECE, flash->geometry.page_size)};
    uint32_t taken[MOST_LANES] = {0};
    for (uint32_t block = 0; block < flash->geometry.block_count; block++) {
        const uint32_t lane = queue->lane_of(queue, block);
        cr_assert_lt(lane, queue->lanes);
        if (lane < MOST_LANES && taken[lane] < BLOCKS_A_LANE && flash->ops->is_bad(flash, block) == 0) {
            taken[lane]++;
            batch->blocks[batch->block_count++] = block;
        }
    }
    cr_assert_geq(batch->block_count, 2, "too few good blocks");
}

static uint8_t *contents(const struct batch *batch, uint32_t block)
{
    return texture_make(TEXTURE_NOISE, block, PIECES * batch->piece);
}

static const struct tephra_operation *submit(struct batch *batch, enum tephra_operation_type type,
                                             uint32_t block, uint32_t offset, uint32_t length)
{
    cr_assert_lt(batch->submitted, MOST_OPERATIONS);
    struct tephra_operation *operation = &batch->operations[batch->submitted++];
    *operation =
        (struct tephra_operation){sizeof *operation, type, block, offset, length, .result = INT32_MIN};
    if (length > 0)
        operation->data = texture_make(TEXTURE_ZEROS, 0, length);
    if (length > 0 && type != TEPHRA_READ) {
        uint8_t *whole = contents(batch, block);
        memcpy(operation->data, whole + offset, length);
        free(whole);
    }
    batch->queue->submit(batch->queue, operation);
    return operation;
}

static void submit_rewrite(struct batch *batch, uint32_t block, enum tephra_operation_type program)
{
    submit(batch, TEPHRA_ERASE, block, 0, 0);
    submit(batch, program, block, 0, batch->piece);
    submit(batch, program, block, batch->piece, 2 * batch->piece);
}

static void reap_all(struct batch *batch, uint64_t nanoseconds)
{
    while (batch->reaped < batch->submitted) {
        const struct tephra_operation *operation = batch->queue->reap(batch->queue, nanoseconds);
        cr_assert(operation || nanoseconds != TEPHRA_FOREVER, "an operation was lost");
        if (!operation)
            continue;
        const size_t index = (size_t)(operation - batch->operations);
        cr_assert(index < batch->submitted && !batch->is_reaped[index], "reap gave a stranger");
        batch->is_reaped[index] = true;
        batch->reaped++;
    }
    cr_assert_null(batch->queue->reap(batch->queue, TEPHRA_FOREVER));
}

static void forget(struct batch *batch)
{
    for (uint32_t i = 0; i < batch->submitted; i++) {
        free(batch->operations[i].data);
        batch->is_reaped[i] = false;
    }
    batch->submitted = batch->reaped = 0;
}

static void expect_success(const struct batch *batch)
{
    for (const struct tephra_operation *each = batch->operations; each < batch->operations + batch->submitted;
         each++)
        cr_assert(each->result == 0 || (each->type == TEPHRA_READ && each->result > 0),
                  "an operation of type %d on block %u gave %d", each->type, each->block, each->result);
}

static void finish(struct batch *batch)
{
    reap_all(batch, TEPHRA_FOREVER);
    expect_success(batch);
    forget(batch);
}

static bool is_contents(const struct batch *batch, uint32_t block, uint32_t offset, const void *data,
                        uint32_t length)
{
    uint8_t *whole = contents(batch, block);
    const bool same = memcmp(data, whole + offset, length) == 0;
    free(whole);
    return same;
}

static void expect_pieces(const struct batch *batch, uint32_t block, uint32_t count)
{
    const uint32_t length = count * batch->piece;
    uint8_t *data = texture_make(TEXTURE_ZEROS, 0, length);
    const int result = batch->flash->ops->read(batch->flash, block, 0, data, length);
    cr_assert(result >= 0 && is_contents(batch, block, 0, data, length), "block %u is wrong; read gave %d",
              block, result);
    free(data);
}

/* Each read shows whether it came after what was submitted before it, and before what came later. */
static void check_order(struct batch *batch, enum tephra_operation_type program, uint64_t nanoseconds)
{
    const struct tephra_operation *written[MOST_BLOCKS], *erased[MOST_BLOCKS];
    for (uint32_t i = 0; i < batch->block_count; i++) {
        submit_rewrite(batch, batch->blocks[i], program);
        written[i] = submit(batch, TEPHRA_READ, batch->blocks[i], 3, 3 * batch->piece - 5);
        submit(batch, TEPHRA_ERASE, batch->blocks[i], 0, 0);
        erased[i] = submit(batch, TEPHRA_READ, batch->blocks[i], 0, batch->piece + 1);
        submit(batch, program, batch->blocks[i], 0, batch->piece);
    }
    reap_all(batch, nanoseconds);
    expect_success(batch);
    for (uint32_t i = 0; i < batch->block_count; i++) {
        cr_assert_eq(written[i]->block, batch->blocks[i]);
        cr_assert(is_contents(batch, written[i]->block, 3, written[i]->data, written[i]->length));
        cr_assert(bytes_are_blank(erased[i]->data, erased[i]->length));
        expect_pieces(batch, batch->blocks[i], 1);
    }
    forget(batch);
}

static void check_calls_take_their_turn(struct batch *batch)
{
    struct tephra_flash *flash = batch->flash;
    const uint32_t first = batch->blocks[0], last = batch->blocks[batch->block_count - 1],
                   piece = batch->piece;
    for (uint32_t i = 0; i < batch->block_count; i++)
        submit_rewrite(batch, batch->blocks[i], TEPHRA_PROGRAM);
    cr_assert_eq(flash->ops->barrier(flash), 0);
    uint8_t *whole = contents(batch, last);
    cr_assert_eq(flash->ops->program(flash, last, 3 * piece, whole + 3 * piece, piece), 0);
    free(whole);
    expect_pieces(batch, first, 3);
    submit_rewrite(batch, first, TEPHRA_PROGRAM);
    cr_assert_eq(flash->ops->is_bad(flash, last), 0);
    cr_assert_eq(flash->ops->erase(flash, first), 0);
    const struct tephra_operation *erased = submit(batch, TEPHRA_READ, first, 0, 3 * piece);
    reap_all(batch, TEPHRA_FOREVER);
    cr_assert(bytes_are_blank(erased->data, erased->length), "an erase passed a program of its own block");
    finish(batch);
    expect_pieces(batch, last, PIECES);
}

static void check_a_read_passes_an_erase(struct batch *batch)
{
    const uint32_t erased = batch->blocks[0];
    uint32_t i = 1;
    while (i < batch->block_count && batch->queue->lane_of(batch->queue, batch->blocks[i]) !=
                                         batch->queue->lane_of(batch->queue, erased))
        i++;
    cr_assert_lt(i, batch->block_count, "a lane has only one block");
    submit(batch, TEPHRA_ERASE, erased, 0, 0);
    cr_assert_null(batch->queue->reap(batch->queue, 200 * MICROSECOND), "the erase took no time");
    submit(batch, TEPHRA_READ, batch->blocks[i], 0, 4);
    const struct tephra_operation *first = batch->queue->reap(batch->queue, TEPHRA_FOREVER);
    cr_assert(first && first->type == TEPHRA_READ, "the read waited for the erase");
    batch->reaped++;
    finish(batch);
}

void queue_conformance_check(struct tephra_flash *flash, struct tephra_queue *queue)
{
    struct batch batch;
    batch_open(&batch, flash, queue);
    cr_assert_null(queue->reap(queue, TEPHRA_FOREVER));
    check_order(&batch, TEPHRA_PROGRAM, TEPHRA_FOREVER);
    check_order(&batch, queue->abilities & TEPHRA_QUEUE_CHECKS ? TEPHRA_PROGRAM_CHECKED : TEPHRA_PROGRAM,
                MILLISECOND);
    check_calls_take_their_turn(&batch);
    if (queue->abilities & TEPHRA_QUEUE_SUSPENDS)
        check_a_read_passes_an_erase(&batch);
}

/* ---- What takes an emulated chip ---- */

static void attach(struct batch *batch, struct chip *chip, const char *how, bool read_only)
{
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_assert_eq(device_attach(chip, how, read_only, &flash, &error), 0, "%s", error.text);
    batch_open(batch, flash, tephra_device_queue(flash));
}

static void detach(struct batch *batch)
{
    const struct chip *chip = device_chip(batch->flash);
    forget(batch);
    tephra_device_close(batch->flash);
    cr_assert_eq(chip_violations(chip), 0, "violation: %s", chip_last_violation(chip));
}

static void inject_on(struct chip *chip, const char *format, uint32_t block)
{
    char fault[48];
    struct tephra_error error;
    (void)snprintf(fault, sizeof fault, format, block + chip_spec(chip)->hidden_first);
    cr_assert_eq(chip_inject(chip, fault, &error), 0, "%s", error.text);
}

static void check_read_only(struct chip *chip, const char *how)
{
    struct batch batch;
    attach(&batch, chip, how, true);
    const struct tephra_operation *erase = submit(&batch, TEPHRA_ERASE, batch.blocks[1], 0, 0),
                                  *program = submit(&batch, TEPHRA_PROGRAM, batch.blocks[0], 0, batch.piece),
                                  *read = submit(&batch, TEPHRA_READ, batch.blocks[1], 0, batch.piece);
    reap_all(&batch, TEPHRA_FOREVER);
    cr_assert(erase->result == -EROFS && program->result == -EROFS);
    cr_assert(read->result >= 0 && is_contents(&batch, read->block, 0, read->data, read->length));
    detach(&batch);
}

static void check_dead_page(struct chip *chip, const char *how)
{
    struct batch batch;
    attach(&batch, chip, how, false);
    const uint32_t block = batch.blocks[0], page = batch.flash->geometry.page_size;
    submit_rewrite(&batch, block, TEPHRA_PROGRAM);
    finish(&batch);
    inject_on(chip, "kill-page=%u:1", block);
    const struct tephra_operation *read = submit(&batch, TEPHRA_READ, block, 0, 3 * page);
    reap_all(&batch, TEPHRA_FOREVER);
    cr_assert_eq(read->result, -EBADMSG, "a dead page gave %d", read->result);
    const uint8_t *data = read->data;
    cr_assert(is_contents(&batch, block, 0, data, page) &&
                  is_contents(&batch, block, 2 * page, data + 2 * page, page),
              "the pages around a dead one were not delivered");
    detach(&batch);
}

/* The first block is safe behind a barrier. The others are being written. */
static void check_cut(struct chip *chip, const char *how, uint32_t after)
{
    struct batch batch;
    attach(&batch, chip, how, false);
    submit_rewrite(&batch, batch.blocks[0], TEPHRA_PROGRAM);
    finish(&batch);
    cr_assert_eq(batch.flash->ops->barrier(batch.flash), 0);
    chip_arm_cut(chip, after, CHIP_TEAR_RANDOM);
    for (uint32_t i = 1; i < batch.block_count; i++)
        submit_rewrite(&batch, batch.blocks[i], TEPHRA_PROGRAM);
    reap_all(&batch, TEPHRA_FOREVER);
    cr_assert(!chip_has_power(chip), "the cut did not come");
    uint32_t failures = 0;
    for (uint32_t i = 0; i < batch.submitted; i++) {
        cr_assert_neq(batch.operations[i].result, -EIO, "a power cut was blamed on a block");
        failures += batch.operations[i].result < 0;
    }
    cr_assert_gt(failures, 0);
    detach(&batch);

    attach(&batch, chip, how, false);
    expect_pieces(&batch, batch.blocks[0], 3);
    detach(&batch);
}

/* A device that fails silently may give 0. So may the erase of blank NOR, which need have no error bit. */
static void check_failed_block(struct chip *chip, const char *how)
{
    struct batch batch;
    attach(&batch, chip, how, false);
    const uint32_t failed = batch.blocks[1];
    cr_assert_eq(batch.flash->ops->erase(batch.flash, failed),
                 0); /* Or it might hold these pieces already. */
    inject_on(chip, "fail-block=%u", failed);
    for (uint32_t i = 0; i < batch.block_count; i++)
        submit_rewrite(&batch, batch.blocks[i], TEPHRA_PROGRAM);
    reap_all(&batch, TEPHRA_FOREVER);
    for (const struct tephra_operation *each = batch.operations; each < batch.operations + batch.submitted;
         each++) {
        const bool may_succeed = each->block != failed || batch.flash->fails_silently ||
                                 (each->type == TEPHRA_ERASE && batch.flash->geometry.type == TEPHRA_NOR);
        cr_assert(each->result == 0 ? may_succeed : each->result == -EIO && each->block == failed,
                  "block %u gave %d, when block %u had failed", each->block, each->result, failed);
    }
    for (uint32_t i = 0; i < batch.block_count; i++)
        if (batch.blocks[i] != failed)
            expect_pieces(&batch, batch.blocks[i], 3);
    detach(&batch);
}

void queue_conformance_check_chip(const char *chip_text, const char *how)
{
    struct chip *chip;
    struct tephra_error error;
    cr_assert_eq(chip_new(chip_text, NULL, &chip, &error), 0, "%s", error.text);
    struct batch batch;
    attach(&batch, chip, how, false);
    queue_conformance_check(batch.flash, batch.queue);
    detach(&batch);
    check_read_only(chip, how);
    if (chip_spec(chip)->geometry.type != TEPHRA_NOR)
        check_dead_page(chip, how);
    for (uint32_t after = 0; after <= 3; after += 3)
        check_cut(chip, how, after);
    check_failed_block(chip, how);
    chip_close(chip);
}
