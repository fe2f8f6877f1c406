#include "hal/sim/models/fmc/schedule.h"

#include <errno.h>
#include <sys/param.h>

/* An engine is held for longer than its words take: the arbiter passes through three states, and DMA needs a
 * round trip to the host's memory to begin and another to end. */
#define GRANT_TIME (3 * FMC_MODEL_TICK)
#define DMA_TIME (2 * MICROSECOND)

static unsigned bit_of(const struct fmc_model_unit *unit)
{
    return 1U << unit->core.number;
}

static void enter(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit,
                  enum fmc_model_phase phase, uint64_t nanoseconds)
{
    unit->phase = phase;
    unit->phase_ends = schedule->time + nanoseconds;
    schedule->next_event = MIN(schedule->next_event, unit->phase_ends);
}

static void begin(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit)
{
    unit->course = fmc_model_course(&unit->core, unit->fifo[0]);
    unit->started = schedule->time;
    unit->arbitrating = 0;
    enter(schedule, unit, FMC_MODEL_BEFORE, unit->course.before);
}

/* ---- The arbiters ---- */

static struct fmc_model_unit *pick_at_random(struct fmc_model_schedule *schedule, unsigned set)
{
    schedule->chance = schedule->chance * 1664525 + 1013904223;
    for (unsigned skip = (schedule->chance >> 16) % (unsigned)__builtin_popcount(set); skip > 0; skip--)
        set &= set - 1;
    return &schedule->units[__builtin_ctz(set)];
}

/* An arbiter serves all the requests that it has sampled before it samples again. */
static void arbitrate(struct fmc_model_schedule *schedule, struct fmc_model_arbiter *arbiter)
{
    if (arbiter->granted || !arbiter->requests)
        return;
    if (!arbiter->working_set)
        arbiter->working_set = arbiter->requests;
    struct fmc_model_unit *unit = pick_at_random(schedule, arbiter->working_set);
    arbiter->granted = bit_of(unit);
    arbiter->requests &= ~arbiter->granted;
    arbiter->working_set &= ~arbiter->granted;

    unit->arbitrating = schedule->time - unit->phase_ends + GRANT_TIME;
    const uint64_t dma_time = unit->uses_dma && unit->course.bytes > 0 ? DMA_TIME : 0;
    enter(schedule, unit, FMC_MODEL_TRANSFERRING, GRANT_TIME + dma_time + unit->course.transfer);
}

static void request_engine(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit)
{
    struct fmc_model_arbiter *arbiter = &schedule->arbiters[unit->course.engine];
    enter(schedule, unit, FMC_MODEL_ARBITRATING, 0);
    arbiter->requests |= bit_of(unit);
    arbitrate(schedule, arbiter);
}

static void leave_engines(struct fmc_model_schedule *schedule, const struct fmc_model_unit *unit)
{
    for (size_t engine = 0; engine < FMC_MODEL_NO_ENGINE; engine++) {
        struct fmc_model_arbiter *arbiter = &schedule->arbiters[engine];
        arbiter->requests &= ~bit_of(unit);
        arbiter->working_set &= ~bit_of(unit);
        arbiter->granted &= ~bit_of(unit);
        arbitrate(schedule, arbiter);
    }
}

/* ---- The phases ---- */

/* Moves the transaction's code blocks between the core and the host's memory, if that is where they are. */
static int do_dma(const struct fmc_model_schedule *schedule, struct fmc_model_unit *unit)
{
    struct card_host *host = schedule->card->host;
    uint8_t *buffer = unit->core.buffer;

    if (!unit->uses_dma)
        return 0;
    if (fmc_model_own_faults(&unit->core)->dma_fails)
        return -EFAULT;
    const int result = unit->course.engine == FMC_MODEL_INBOUND
                           ? host->ops->read_memory(host, unit->dma_address, buffer, unit->course.bytes)
                           : host->ops->write_memory(host, unit->dma_address, buffer, unit->course.bytes);
    if (result < 0)
        chip_violation(unit->core.chip, "FMC: DMA at %#llx, which is not mapped",
                       (unsigned long long)unit->dma_address);
    return result;
}

static void end_transfer(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit)
{
    if (unit->course.engine == FMC_MODEL_INBOUND && do_dma(schedule, unit) < 0) {
        unit->core.seen |= FMC_MODEL_DMA_FAILED;
        unit->phase = FMC_MODEL_STARVED;
    } else {
        enter(schedule, unit, FMC_MODEL_AFTER, unit->course.after);
    }
    leave_engines(schedule, unit);
}

static void end_transaction(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit)
{
    const struct fmc_model_history history = {.busy = schedule->time - unit->started,
                                              .arbitrating = unit->arbitrating,
                                              .congested = unit->queued > 1};

    if (fmc_model_finish(&unit->core, unit->fifo[0], history))
        unit->core.seen |= do_dma(schedule, unit) < 0 ? FMC_MODEL_DMA_FAILED : FMC_MODEL_DELIVERED;
    unit->fifo[0] = unit->fifo[1];
    unit->phase = FMC_MODEL_IDLE;
    if (--unit->queued > 0)
        begin(schedule, unit);
}

static void end_phase(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit)
{
    if (unit->phase == FMC_MODEL_TRANSFERRING)
        end_transfer(schedule, unit);
    else if (unit->phase == FMC_MODEL_BEFORE && unit->course.engine != FMC_MODEL_NO_ENGINE)
        request_engine(schedule, unit);
    else
        end_transaction(schedule, unit);
}

/* Returns the unit whose phase ends first, or NULL. A stuck one still sets next_event, since it may come free
 * at any time. */
static struct fmc_model_unit *find_next(struct fmc_model_schedule *schedule)
{
    struct fmc_model_unit *next = NULL;

    schedule->next_event = UINT64_MAX;
    for (struct fmc_model_unit *unit = schedule->units; unit < schedule->units + schedule->count; unit++) {
        const bool is_alone = unit->phase == FMC_MODEL_BEFORE || unit->phase == FMC_MODEL_AFTER;
        if (!is_alone && unit->phase != FMC_MODEL_TRANSFERRING)
            continue;
        schedule->next_event = MIN(schedule->next_event, unit->phase_ends);
        const bool is_stuck = is_alone && fmc_model_own_faults(&unit->core)->stuck;
        if (!is_stuck && (!next || unit->phase_ends < next->phase_ends))
            next = unit;
    }
    return next;
}

void fmc_model_catch_up(struct fmc_model_schedule *schedule, uint64_t now)
{
    while (schedule->next_event <= now) {
        struct fmc_model_unit *unit = find_next(schedule);
        if (!unit || unit->phase_ends > now)
            break;
        schedule->time = MAX(schedule->time, unit->phase_ends);
        end_phase(schedule, unit);
    }
    schedule->time = now;
}

void fmc_model_queue(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit,
                     struct fmc_model_command command)
{
    unit->fifo[unit->queued++] = command;
    if (unit->queued == 1)
        begin(schedule, unit);
}

void fmc_model_abort(struct fmc_model_schedule *schedule, struct fmc_model_unit *unit)
{
    unit->queued = 0;
    unit->phase = FMC_MODEL_IDLE;
    leave_engines(schedule, unit);
}
