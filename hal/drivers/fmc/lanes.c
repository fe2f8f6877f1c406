/* Runs reads, programs and erases on all the FMCs at once, a page at a time, with their ECC.
 *
 * An FMC has one command at a time, so a program can stop at the page that fails, and a call can pass the
 * queue between any two pages. One FMC's transfer fills the time that the others spend in their flash. */
#include "hal/blank.h"
#include "hal/drivers/fmc/internal.h"
#include "hal/drivers/stock.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

/* An operation's `state`. Its `progress` counts the bytes that are done, and its `result` is that so far. */
enum { NOT_CHECKING, CHECKING };

/* The part of an operation that lies in its next page. */
struct part {
    fmc_address page;
    uint32_t position;       /* In the block. */
    uint32_t offset, length; /* In the page. */
    uint8_t *data;
};

static struct part next_part(const struct fmc *fmc, const struct tephra_operation *operation)
{
    const uint32_t position = operation->offset + operation->progress, offset = position % FMC_PAGE_SIZE;
    return (struct part){.page = fmc_address_of(fmc, operation->block, position / FMC_PAGE_SIZE),
                         .position = position,
                         .offset = offset,
                         .length = MIN(operation->length - operation->progress, FMC_PAGE_SIZE - offset),
                         .data = (uint8_t *)operation->data + operation->progress};
}

static int get_blocks(struct fmc_core *core, fmc_address page, uint32_t count)
{
    return fmc_core_start(
        core, (struct fmc_command){.function = FMC_GET_BLOCKS, .parameter = page, .code_blocks = count});
}

int fmc_correct(const struct fmc *fmc, const struct fmc_core *core, uint32_t index,
                uint8_t data[REED_SOLOMON_DATA])
{
    const uint8_t *code_block = fmc_port_page(core->port) + index * FMC_CODE_BLOCK_SIZE;
    uint8_t parity[FMC_CODE_BLOCK_SIZE - REED_SOLOMON_DATA];

    memcpy(data, code_block, REED_SOLOMON_DATA);
    memcpy(parity, code_block + REED_SOLOMON_DATA, sizeof parity);
    /* A format and a check look at every block, and most are erased. */
    return bytes_are_blank(code_block, FMC_CODE_BLOCK_SIZE) ? 0
                                                            : reed_solomon_correct(fmc->code, data, parity);
}

/* ---- Reads ---- */

/* A fetch always starts at the page's first code block, so a sequential reader gets the whole page at once.
 * Reading the same bytes again must ask the chip again. */
static int start_read(struct fmc_lane *lane, uint32_t block, const struct part *part)
{
    struct fmc_core *core = &lane->core;
    const uint32_t needed = howmany(part->offset + part->length, REED_SOLOMON_DATA);
    const bool is_further =
        block == lane->read_block && lane->read_end > 0 && part->position >= lane->read_end;
    const bool same_page = is_further && part->position - part->offset < lane->read_end;
    const bool sequential = same_page || (is_further && part->position == lane->read_end);

    lane->read_block = block;
    lane->read_end = part->position + part->length;
    if (same_page && core->buffered_page == part->page && core->buffered_blocks >= needed)
        return 0;
    return get_blocks(core, part->page, sequential ? FMC_CODE_BLOCKS : needed);
}

static int decode(const struct fmc *fmc, struct fmc_core *core, const struct part *part)
{
    const uint32_t first = part->offset / REED_SOLOMON_DATA;
    const uint32_t end = howmany(part->offset + part->length, REED_SOLOMON_DATA);

    int worst = fmc_core_pull_blocks(core, first, end - first);
    if (worst < 0)
        return worst;
    for (uint32_t index = first, done = 0; index < end; index++) {
        const uint32_t skipped = (part->offset + done) % REED_SOLOMON_DATA;
        const uint32_t piece = MIN(part->length - done, REED_SOLOMON_DATA - skipped);
        uint8_t edge[REED_SOLOMON_DATA];
        const bool is_whole = piece == sizeof edge;
        worst = stock_worse_read(worst, fmc_correct(fmc, core, index, is_whole ? part->data + done : edge));
        if (!is_whole)
            memcpy(part->data + done, edge + skipped, piece);
        done += piece;
    }
    return worst;
}

/* ---- Programs ---- */

static int start_program(const struct fmc *fmc, struct fmc_core *core, const struct part *part)
{
    for (uint32_t index = 0; index < FMC_CODE_BLOCKS; index++) {
        uint8_t *code_block = fmc_port_page(core->port) + index * FMC_CODE_BLOCK_SIZE;
        memcpy(code_block, part->data + index * REED_SOLOMON_DATA, REED_SOLOMON_DATA);
        reed_solomon_encode(fmc->code, code_block, code_block + REED_SOLOMON_DATA);
    }
    return fmc_core_start(core, (struct fmc_command){.function = FMC_SET_PAGE, .parameter = part->page});
}

/* The first code block that tells this page from an erased one, which is also the quickest to fetch. */
static uint32_t witness_of(const struct part *part)
{
    for (uint32_t index = 0; index < FMC_CODE_BLOCKS; index++)
        if (!bytes_are_blank(part->data + index * REED_SOLOMON_DATA, REED_SOLOMON_DATA))
            return index;
    return 0;
}

static int check(const struct fmc *fmc, struct fmc_core *core, const struct part *part)
{
    const uint32_t index = witness_of(part);
    uint8_t found[REED_SOLOMON_DATA];

    const int result = fmc_core_pull_blocks(core, index, 1);
    if (result < 0)
        return result;
    const bool is_right = fmc_correct(fmc, core, index, found) >= 0 &&
                          memcmp(found, part->data + index * REED_SOLOMON_DATA, REED_SOLOMON_DATA) == 0;
    return is_right ? 0 : -EIO;
}

/* ---- A lane ---- */

/* Returns what fmc_core_start does. */
static int start_command(const struct fmc *fmc, struct fmc_lane *lane)
{
    const struct tephra_operation *operation = lane->running;

    if (operation->type == TEPHRA_ERASE)
        return fmc_core_start(&lane->core,
                              (struct fmc_command){.function = FMC_ERASE_BLOCK,
                                                   .parameter = fmc_address_of(fmc, operation->block, 0)});
    const struct part part = next_part(fmc, operation);
    if (operation->type == TEPHRA_READ)
        return start_read(lane, operation->block, &part);
    if (operation->state == CHECKING)
        return get_blocks(&lane->core, part.page, witness_of(&part) + 1);
    return start_program(fmc, &lane->core, &part);
}

/* Moves an operation on by a command that has succeeded. Returns its result, or -EINPROGRESS. */
static int take_page(const struct fmc *fmc, struct fmc_core *core, struct tephra_operation *operation)
{
    const struct part part = next_part(fmc, operation);

    if (operation->type == TEPHRA_READ) {
        const int result = decode(fmc, core, &part);
        if (result < 0 && result != -EBADMSG)
            return result;
        operation->result = stock_worse_read(operation->result, result);
    } else if (operation->state == CHECKING) {
        const int result = check(fmc, core, &part);
        if (result < 0)
            return result;
        operation->state = NOT_CHECKING;
    } else if (operation->type == TEPHRA_PROGRAM_CHECKED) {
        operation->state = CHECKING;
        return -EINPROGRESS;
    }
    operation->progress += part.length;
    return operation->progress < operation->length ? -EINPROGRESS : operation->result;
}

/* Takes what the core says of the running command. */
static void take_result(struct fmc *fmc, struct fmc_lane *lane, int result)
{
    struct tephra_operation *operation = lane->running;

    if (result == -EINPROGRESS)
        return;
    lane->running = NULL;
    if (result == 0 && operation->type != TEPHRA_ERASE)
        result = take_page(fmc, &lane->core, operation);
    if (result != -EINPROGRESS)
        backlog_finish(&fmc->backlog, operation, result);
}

static uint32_t lane_of(const struct backlog *backlog, uint32_t block)
{
    const struct fmc *fmc = backlog->context;
    return MIN(block / fmc_lane_blocks(fmc), fmc->bridge.fmcs - 1);
}

/* The oldest operation, unless a call is waiting: then the oldest on its block. NULL if the lane has none. */
static struct tephra_operation *choose(const struct backlog *backlog, uint32_t number)
{
    const struct tephra_operation *urgent = backlog->urgent;
    struct tephra_operation *operation = backlog->lanes[number];

    if (urgent && lane_of(backlog, urgent->block) == number)
        while (operation->block != urgent->block)
            operation = operation->next;
    return operation;
}

/* Starts at most one command on a lane, so that a lane whose pages the host must copy cannot hold up the
 * rest. Returns the time at which it next needs attention. */
static uint64_t advance_lane(struct fmc *fmc, uint32_t number)
{
    struct fmc_lane *lane = &fmc->lanes[number];

    if (lane->running)
        take_result(fmc, lane, fmc_core_poll(&lane->core));
    if (!lane->running && (lane->running = choose(&fmc->backlog, number)))
        take_result(fmc, lane, start_command(fmc, lane));
    if (lane->running)
        return lane->core.due;
    return fmc->backlog.lanes[number] ? 0 : UINT64_MAX;
}

static uint64_t advance(struct backlog *backlog)
{
    struct fmc *fmc = backlog->context;
    uint64_t soonest = UINT64_MAX;

    for (uint32_t number = 0; number < fmc->bridge.fmcs; number++) {
        const uint64_t due = advance_lane(fmc, number);
        soonest = MIN(soonest, due);
    }
    const uint64_t now = clock_now(&backlog->clock);
    return soonest > now && soonest != UINT64_MAX ? soonest - now : 0;
}

struct fmc_core *fmc_idle_core(struct fmc *fmc, uint32_t block)
{
    struct fmc_lane *lane = &fmc->lanes[lane_of(&fmc->backlog, block)];

    while (lane->running) {
        clock_sleep(&fmc->backlog.clock, fmc_core_pause(&lane->core));
        take_result(fmc, lane, fmc_core_poll(&lane->core));
    }
    return &lane->core;
}

int fmc_lanes_init(struct fmc *fmc)
{
    static const struct backlog_ops ops = {.lane_of = lane_of, .advance = advance};

    for (unsigned number = 0; number < fmc->bridge.fmcs; number++)
        fmc->lanes[number].core.port = (struct fmc_port){&fmc->bridge, number};
    return backlog_init(&fmc->backlog, &ops, fmc, fmc->bridge.fmcs, fmc->bridge.bus->clock);
}
