#include "hal/sim/emulator/lanes.h"

#include "hal/backlog.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/emulator/chance.h"
#include "hal/sim/emulator/timing.h"
#include "hal/sim/emulator/write.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#define LEAST_STEP 256U /* Of a program, in bytes, so that NOR does not take a step for each word. */
#define JITTER 8U       /* A step takes its typical time, give or take this fraction of it. */
#define SUSPEND_TIME (20 * MICROSECOND)

/* Of an operation, `progress` counts the bytes done. `state` is 1 + the block's fill before it, from when it
 * begins to change the block, and for as long as a barrier must leave that change out. */

struct lane {
    struct tephra_operation *working, *suspended;
    uint64_t end;        /* Of the working step. */
    uint64_t erase_left; /* Of the suspended one. */
};

enum { WORKING_CHANGE, SUSPENDED_CHANGE, CHANGES_A_LANE };

struct lanes {
    struct backlog backlog;
    struct chip *chip;
    uint64_t cuts_seen;
    struct chip_change *changes;
    struct lane lane[];
};

static uint32_t on_chip(const struct lanes *lanes, uint32_t block)
{
    return chip_block_shown_as(lanes->chip, block);
}

static uint32_t lane_of(const struct backlog *backlog, uint32_t block)
{
    const struct lanes *lanes = (const struct lanes *)backlog;
    const struct chip_lanes *layout = &lanes->chip->spec->lanes;
    return on_chip(lanes, block) / layout->run % layout->count;
}

static struct chip_change *changes_of(const struct lanes *lanes, uint32_t index)
{
    return &lanes->changes[index * CHANGES_A_LANE];
}

/* ---- Beginning a step ---- */

static int check(struct lanes *lanes, struct tephra_operation *operation)
{
    struct chip *chip = lanes->chip;
    struct block block;
    int result =
        chip_begin(chip, on_chip(lanes, operation->block), operation->offset, operation->length, &block);
    if (result < 0 || operation->type == TEPHRA_READ)
        return result;
    const struct program program = {operation->offset, operation->length, .bytes = operation->data};
    result = operation->type == TEPHRA_ERASE ? write_check_erase(chip, &block)
                                             : write_check_pages(chip, &block, &program);
    if (result == 0)
        operation->state = 1 + block.fill;
    return result;
}

static struct chip_change next_change(const struct lanes *lanes, const struct tephra_operation *operation)
{
    const uint32_t block = on_chip(lanes, operation->block);
    if (operation->type != TEPHRA_PROGRAM)
        return (struct chip_change){operation->type == TEPHRA_ERASE ? CHIP_ERASING : CHIP_NO_CHANGE,
                                    .block = block};
    const uint32_t offset = operation->offset + operation->progress;
    const uint32_t step = roundup(LEAST_STEP, lanes->chip->spec->program_size);
    return (struct chip_change){CHIP_PROGRAMMING, block, offset,
                                MIN(step - offset % step, operation->length - operation->progress),
                                (const uint8_t *)operation->data + operation->progress};
}

/* The jitter takes none of the chip's random numbers, so the faults do not depend on it. */
static uint64_t step_time(const struct lanes *lanes, const struct tephra_operation *operation,
                          const struct chip_change *change)
{
    const struct chip *chip = lanes->chip;
    const uint64_t typical = change->kind == CHIP_ERASING ? chip->spec->timings.erase
                             : change->kind == CHIP_PROGRAMMING
                                 ? time_to_program(chip, change->offset, change->length)
                                 : time_to_read(chip, operation->offset, operation->length);
    if (chip->spec->lanes.count == 1)
        return typical;
    const uint64_t age = state_operations(&chip->state) + state_get(&chip->state, WORD_PAGE_READS);
    const uint64_t spread = typical / JITTER;
    return typical - spread +
           chance_fixed(&chip->state, age * CHIP_BLOCKS_MAX + change->block) % (2 * spread + 1);
}

static bool may_pass_an_erase(const struct lanes *lanes, const struct tephra_operation *operation)
{
    return operation->type != TEPHRA_ERASE && backlog_may_start(&lanes->backlog, operation);
}

/* A call that waits comes first, behind what is on its own block. NULL if the lane has nothing to begin. */
static struct tephra_operation *choose(const struct lanes *lanes, uint32_t index, bool during_erase)
{
    const struct tephra_operation *urgent = lanes->backlog.urgent;
    struct tephra_operation *oldest = NULL;
    for (struct tephra_operation *each = lanes->backlog.lanes[index]; each; each = each->next) {
        const bool is_awaited = urgent && each->block == urgent->block;
        if ((oldest && !is_awaited) || (during_erase && !may_pass_an_erase(lanes, each)))
            continue;
        if (is_awaited || !urgent)
            return each;
        oldest = each;
    }
    return oldest;
}

static void suspend(struct lanes *lanes, uint32_t index, uint64_t now)
{
    struct lane *lane = &lanes->lane[index];
    struct chip_change *changes = changes_of(lanes, index);
    *lane = (struct lane){.suspended = lane->working, .erase_left = lane->end - now};
    changes[SUSPENDED_CHANGE] = changes[WORKING_CHANGE];
    changes[WORKING_CHANGE].kind = CHIP_NO_CHANGE;
}

static void resume(struct lanes *lanes, uint32_t index, uint64_t now)
{
    struct lane *lane = &lanes->lane[index];
    struct chip_change *changes = changes_of(lanes, index);
    *lane = (struct lane){.working = lane->suspended, .end = now + lane->erase_left};
    changes[WORKING_CHANGE] = changes[SUSPENDED_CHANGE];
    changes[SUSPENDED_CHANGE].kind = CHIP_NO_CHANGE;
}

/* Whether a call waits for an erase that its lane has suspended, or for one that must follow that. */
static bool erase_is_awaited(const struct lanes *lanes, uint32_t index)
{
    const struct tephra_operation *urgent = lanes->backlog.urgent;
    if (!urgent || lane_of(&lanes->backlog, urgent->block) != index)
        return false;
    const struct tephra_operation *first = lanes->backlog.lanes[index];
    while (first->block != urgent->block)
        first = first->next;
    return first->type == TEPHRA_ERASE;
}

static struct tephra_operation *choose_during_erase(const struct lanes *lanes, uint32_t index)
{
    return erase_is_awaited(lanes, index) ? NULL : choose(lanes, index, true);
}

/* Gives a lane its next step, if it is free at `now` or can be made so. */
static void occupy(struct lanes *lanes, uint32_t index, uint64_t now)
{
    struct lane *lane = &lanes->lane[index];
    if (lane->working && lane->working->type == TEPHRA_ERASE && lanes->chip->spec->lanes.suspends &&
        choose_during_erase(lanes, index)) {
        suspend(lanes, index, now);
        now += SUSPEND_TIME;
    }
    while (!lane->working) {
        struct tephra_operation *operation =
            lane->suspended ? choose_during_erase(lanes, index) : choose(lanes, index, false);
        if (!operation) {
            if (lane->suspended)
                resume(lanes, index, now);
            return;
        }
        const int result = operation->progress == 0 ? check(lanes, operation) : 0;
        if (result < 0) {
            backlog_finish(&lanes->backlog, operation, result);
            continue;
        }
        struct chip_change *change = &changes_of(lanes, index)[WORKING_CHANGE];
        *change = next_change(lanes, operation);
        lane->working = operation;
        lane->end = now + step_time(lanes, operation, change);
    }
}

/* ---- Ending one ---- */

static int carry_out(struct chip *chip, const struct tephra_operation *operation,
                     const struct chip_change *change)
{
    if (change->kind == CHIP_NO_CHANGE)
        return chip_read_bytes(chip, change->block, operation->offset, operation->data, operation->length);
    struct block block = state_block(&chip->state, change->block);
    if (change->kind == CHIP_ERASING)
        return write_erase(chip, &block);
    return write_program(chip, &block,
                         &(struct program){change->offset, change->length, .bytes = change->bytes});
}

static void end_step(struct lanes *lanes, uint32_t index)
{
    struct tephra_operation *operation = lanes->lane[index].working;
    struct chip_change *place = &changes_of(lanes, index)[WORKING_CHANGE];
    const struct chip_change change = *place;
    place->kind = CHIP_NO_CHANGE;
    lanes->lane[index].working = NULL;
    const int result = carry_out(lanes->chip, operation, &change);
    operation->progress += change.length;
    if (result < 0 || change.kind != CHIP_PROGRAMMING || operation->progress == operation->length)
        backlog_finish(&lanes->backlog, operation, result);
}

/* The cut has torn what was under way. Nothing else may begin, even if the power is back. */
static void abandon_if_cut(struct lanes *lanes)
{
    if (lanes->cuts_seen == lanes->chip->cuts)
        return;
    lanes->cuts_seen = lanes->chip->cuts;
    for (uint32_t index = 0; index < lanes->backlog.queue.lanes; index++) {
        lanes->lane[index] = (struct lane){0};
        changes_of(lanes, index)[WORKING_CHANGE].kind = CHIP_NO_CHANGE;
        changes_of(lanes, index)[SUSPENDED_CHANGE].kind = CHIP_NO_CHANGE;
        while (lanes->backlog.lanes[index])
            backlog_finish(&lanes->backlog, lanes->backlog.lanes[index], -ENODEV);
    }
    for (struct tephra_operation *each = lanes->backlog.finished; each; each = each->next)
        each->state = 0;
}

/* NULL if all are idle. */
static const struct lane *next_to_end(const struct lanes *lanes)
{
    const struct lane *first = NULL;
    for (uint32_t index = 0; index < lanes->backlog.queue.lanes; index++)
        if (lanes->lane[index].working && (!first || lanes->lane[index].end < first->end))
            first = &lanes->lane[index];
    return first;
}

/* Ends the steps whose time has come, in their order. Returns the nanoseconds until the next ends. */
static uint64_t run_to_the_present(struct lanes *lanes)
{
    abandon_if_cut(lanes);
    const uint64_t now = chip_now(lanes->chip);
    for (const struct lane *lane; lanes->backlog.unfinished > 0 && (lane = next_to_end(lanes));) {
        const uint32_t index = (uint32_t)(lane - lanes->lane);
        const uint64_t end = lane->end;
        if (end > now)
            return end - now;
        end_step(lanes, index);
        abandon_if_cut(lanes);
        occupy(lanes, index, end);
    }
    return 0;
}

/* ---- The ways in ---- */

static void start_on(struct lanes *lanes, uint32_t block)
{
    const size_t count = lanes->backlog.queue.lanes * CHANGES_A_LANE;
    chip_set_underway(lanes->chip, (struct chip_underway){lanes->changes, count});
    occupy(lanes, lane_of(&lanes->backlog, block), chip_now(lanes->chip));
}

static uint64_t advance(struct backlog *backlog)
{
    return run_to_the_present((struct lanes *)backlog);
}

bool lanes_catch_up(struct lanes *lanes)
{
    chip_catch_up(lanes->chip);
    run_to_the_present(lanes);
    return lanes->backlog.unfinished > 0;
}

static void submit(struct tephra_queue *queue, struct tephra_operation *operation)
{
    struct lanes *lanes = (struct lanes *)queue;
    lanes_catch_up(lanes);
    backlog_add(&lanes->backlog, operation);
    start_on(lanes, operation->block);
}

int lanes_run(struct lanes *lanes, enum tephra_operation_type type, uint32_t block, uint32_t offset,
              const void *data, uint32_t length)
{
    struct tephra_operation operation = {sizeof operation, type, block, offset, length, .data = (void *)data};
    backlog_add(&lanes->backlog, &operation);
    lanes->backlog.urgent = &operation;
    start_on(lanes, block);
    for (uint64_t pause = run_to_the_present(lanes); lanes->backlog.urgent; pause = run_to_the_present(lanes))
        chip_advance(lanes->chip, pause);
    return operation.result;
}

static bool has_work_on(const struct lanes *lanes, uint32_t block)
{
    const struct tephra_operation *each = lanes->backlog.lanes[lane_of(&lanes->backlog, block)];
    while (each && each->block != block)
        each = each->next;
    return each != NULL;
}

void lanes_await_block(struct lanes *lanes, uint32_t block)
{
    chip_catch_up(lanes->chip);
    for (uint64_t pause = run_to_the_present(lanes); has_work_on(lanes, block);
         pause = run_to_the_present(lanes))
        chip_advance(lanes->chip, pause);
}

void lanes_note_change(struct lanes *lanes, uint32_t block)
{
    for (struct tephra_operation *each = lanes->backlog.finished; each; each = each->next)
        if (each->block == block)
            each->state = 0;
}

static void leave_unsynced(struct lanes *lanes, const struct tephra_operation *first)
{
    for (const struct tephra_operation *each = first; each; each = each->next) {
        const bool has_erased =
            each->type == TEPHRA_ERASE && first == lanes->backlog.finished && each->result == 0;
        if (each->state && (each->type == TEPHRA_PROGRAM || has_erased))
            keep_unsynced(lanes->chip, on_chip(lanes, each->block), each->state - 1, has_erased);
    }
}

int lanes_barrier(struct lanes *lanes, bool sync_file)
{
    lanes_catch_up(lanes);
    const int result = chip_barrier(lanes->chip, sync_file);
    if (result < 0)
        return result;
    leave_unsynced(lanes, lanes->backlog.finished);
    for (uint32_t index = 0; index < lanes->backlog.queue.lanes; index++)
        leave_unsynced(lanes, lanes->backlog.lanes[index]);
    return 0;
}

struct tephra_queue *lanes_queue(struct lanes *lanes)
{
    return &lanes->backlog.queue;
}

struct lanes *lanes_open(struct chip *chip)
{
    static const struct backlog_ops ops = {.lane_of = lane_of, .advance = advance};
    const struct chip_lanes *layout = &chip->spec->lanes;
    struct lanes *lanes = calloc(1, sizeof *lanes + layout->count * sizeof *lanes->lane);
    if (!lanes)
        return NULL;
    lanes->chip = chip;
    lanes->cuts_seen = chip->cuts;
    lanes->changes = calloc(layout->count * CHANGES_A_LANE, sizeof *lanes->changes);
    if (!lanes->changes || backlog_init(&lanes->backlog, &ops, NULL, layout->count, chip_clock(chip)) < 0) {
        lanes_close(lanes);
        return NULL;
    }
    lanes->backlog.queue.submit = submit;
    lanes->backlog.queue.abilities = layout->suspends ? TEPHRA_QUEUE_SUSPENDS : 0;
    return lanes;
}

void lanes_close(struct lanes *lanes)
{
    if (chip_underway(lanes->chip).changes == lanes->changes)
        chip_set_underway(lanes->chip, (struct chip_underway){0});
    backlog_destroy(&lanes->backlog);
    free(lanes->changes);
    free(lanes);
}
