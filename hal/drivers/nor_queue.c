#include "hal/drivers/nor_queue.h"

#include <errno.h>
#include <sys/param.h>

/* An erase gives way freely until it is so far behind. From then on it takes every other slice of time. */
#define MOST_DEBT (64 * MILLISECOND)
#define SLICE (8 * MILLISECOND)

/* Pausing for a share of the time already waited keeps both the polls and the overshoot small. */
#define PAUSE_DIVISOR 32
#define LONGEST_PAUSE (10 * MILLISECOND)

/* The fastest chips take about so many times as long over a word as the bus does. */
#define PROGRAMS_PER_BUS 3

enum kind { READS, PROGRAMS, ERASES, KINDS };

/* The operation of each kind that a lane could work on now, or NULL. */
struct choices {
    struct tephra_operation *of[KINDS];
};

static uint64_t now_of(const struct nor_queue *self)
{
    return clock_now(&self->backlog.clock);
}

static enum kind kind_of(const struct tephra_operation *operation)
{
    if (operation->type == TEPHRA_READ)
        return READS;
    return operation->type == TEPHRA_ERASE ? ERASES : PROGRAMS;
}

/* ---- Choosing ---- */

static struct tephra_operation *oldest_of(const struct nor_queue *self, const struct nor_lane *lane)
{
    return self->backlog.lanes[lane - self->lanes];
}

static bool may_pass(const struct nor_queue *self, const struct tephra_operation *erase,
                     const struct tephra_operation *operation)
{
    return self->ops->may_pass && kind_of(operation) != ERASES &&
           self->ops->may_pass(self->backlog.context, erase, operation);
}

/* An erase does not start in the way of anything that is older, or that a caller is waiting for. */
static bool would_obstruct(const struct nor_queue *self, const struct nor_lane *lane,
                           const struct tephra_operation *erase)
{
    bool is_older = true;
    for (const struct tephra_operation *other = oldest_of(self, lane); other; other = other->next) {
        is_older &= other != erase;
        if ((is_older || other == self->backlog.urgent) && kind_of(other) != ERASES &&
            !may_pass(self, erase, other) && backlog_may_start(&self->backlog, other))
            return true;
    }
    return false;
}

/* Erases are read back one at a time. The first is then ready sooner, and others keep their share of the bus.
 */
static struct choices choose(const struct nor_queue *self, const struct nor_lane *lane)
{
    const bool must_pass = lane->is_suspended || lane->busy;
    struct choices choices = {0};
    for (struct tephra_operation *operation = oldest_of(self, lane); operation; operation = operation->next) {
        struct tephra_operation **choice = &choices.of[kind_of(operation)];
        if ((!*choice || operation == self->backlog.urgent) &&
            (!must_pass || may_pass(self, lane->erase, operation)) &&
            backlog_may_start(&self->backlog, operation))
            *choice = operation;
    }
    if (lane->erase && !must_pass)
        choices.of[ERASES] = !self->checking || self->checking == lane->erase ? lane->erase : NULL;
    else if (choices.of[ERASES] && would_obstruct(self, lane, choices.of[ERASES]))
        choices.of[ERASES] = NULL;
    return choices;
}

static bool has_choice(struct choices choices)
{
    return choices.of[READS] || choices.of[PROGRAMS] || choices.of[ERASES];
}

static uint32_t count_programming(const struct nor_queue *self)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < self->backlog.queue.lanes; i++)
        count += self->lanes[i].busy && self->lanes[i].work == NOR_PROGRAMMING;
    return count;
}

/* A program needs the bus every few microseconds, and a caller should not wait behind another's long step. */
static bool must_be_brief(const struct nor_queue *self, struct choices choices,
                          const struct tephra_operation *operation)
{
    return choices.of[PROGRAMS] || (self->backlog.urgent && self->backlog.urgent != operation) ||
           count_programming(self) > 0;
}

/* While other programs fill the bus, a lane's time is better spent erasing. */
static bool is_worth_a_suspend(const struct nor_queue *self, const struct nor_lane *lane,
                               struct choices choices, uint64_t now)
{
    return choices.of[READS] || choices.of[PROGRAMS] == self->backlog.urgent ||
           now - lane->changed >= MOST_DEBT || count_programming(self) < PROGRAMS_PER_BUS;
}

/* ---- Working ---- */

static void finish(struct nor_queue *self, struct nor_lane *lane, struct tephra_operation *operation,
                   int result)
{
    const bool is_in_order = result == 0 || result == -EIO || result == -EROFS || result == -EINVAL;
    struct tephra_operation *erase = lane->erase;
    const bool ends_erase = operation == erase || (lane->is_suspended && !is_in_order);
    lane->busy = NULL;
    if (ends_erase) {
        lane->erase = NULL;
        lane->is_suspended = false;
    }
    if (operation == self->checking)
        self->checking = NULL;
    backlog_finish(&self->backlog, operation, result);
    if (ends_erase && operation != erase)
        backlog_finish(&self->backlog, erase, result);
}

static void expect(const struct nor_queue *self, struct nor_lane *lane, struct tephra_operation *operation,
                   enum nor_step work)
{
    const uint64_t now = now_of(self);
    lane->busy = operation;
    lane->work = work;
    lane->started = now;
    lane->next_poll = now + (work == NOR_ERASING ? self->times.erase : self->times.program);
    if (work == NOR_ERASING) {
        lane->changed = now;
        lane->debt = 0;
        lane->runs_until = now + self->times.least_run;
    }
}

static void take_step(struct nor_queue *self, struct nor_lane *lane, struct choices choices)
{
    do
        lane->turn = (lane->turn + 1) % KINDS;
    while (!choices.of[lane->turn]);
    struct tephra_operation *operation = choices.of[lane->turn];
    const int result =
        self->ops->step(self->backlog.context, operation, must_be_brief(self, choices, operation));
    if (operation == lane->erase)
        self->checking = result == NOR_GOES_ON ? operation : NULL;
    if (result == NOR_ERASING)
        lane->erase = operation;
    if (result <= 0)
        finish(self, lane, operation, result);
    else if (result != NOR_GOES_ON)
        expect(self, lane, operation, (enum nor_step)result);
}

/* `now` is from before the poll, so a process that was not scheduled for a while does not blame the chips. */
static void poll_chips(struct nor_queue *self, struct nor_lane *lane, uint64_t now)
{
    const uint64_t waited = now - lane->started;
    const uint64_t timeout =
        lane->work == NOR_PROGRAMMING ? self->times.program_timeout : self->times.erase_timeout;
    int result = self->ops->poll(self->backlog.context, lane->busy, lane->work);
    /* A poll that catches a chip between its status and its data says busy, so one is no proof. */
    if (result > 0 && waited >= timeout)
        result = self->ops->poll(self->backlog.context, lane->busy, lane->work);
    if (result == 0)
        lane->busy = NULL;
    else if (result < 0)
        finish(self, lane, lane->busy, result);
    else if (waited >= timeout)
        finish(self, lane, lane->busy,
               self->ops->time_out ? self->ops->time_out(self->backlog.context) : -ETIMEDOUT);
    else
        lane->next_poll = now_of(self) + MIN(MICROSECOND + waited / PAUSE_DIVISOR, LONGEST_PAUSE);
}

/* ---- Giving way ---- */

static uint64_t debt_at(const struct nor_lane *lane, uint64_t now)
{
    const uint64_t since = now - lane->changed;
    return lane->is_suspended ? MIN(lane->debt + since, MOST_DEBT) : lane->debt - MIN(since, lane->debt);
}

static bool suspend(struct nor_queue *self, struct nor_lane *lane, uint64_t now)
{
    const int result = self->ops->suspend(self->backlog.context, lane->erase);
    if (result < 0) {
        finish(self, lane, lane->erase, result);
        return false;
    }
    lane->worked = now - lane->started;
    lane->debt = debt_at(lane, now);
    lane->changed = now;
    lane->is_suspended = true;
    lane->busy = NULL;
    return true;
}

/* A poll comes before the next suspend, so the erase's end and its time-out are always seen. */
static void resume(struct nor_queue *self, struct nor_lane *lane)
{
    const int result = self->ops->resume(self->backlog.context, lane->erase);
    if (result < 0) {
        finish(self, lane, lane->erase, result);
        return;
    }
    const uint64_t now = now_of(self);
    lane->debt = debt_at(lane, now);
    lane->changed = now;
    lane->is_suspended = false;
    lane->busy = lane->erase;
    lane->work = NOR_ERASING;
    lane->started = now - lane->worked;
    lane->runs_until = now + MAX(self->times.least_run, lane->debt == MOST_DEBT ? SLICE : 0);
    lane->next_poll = now + self->times.least_run;
}

/* Returns when the lane next needs attention. */
static uint64_t advance_lane(struct nor_queue *self, struct nor_lane *lane)
{
    const uint64_t now = now_of(self);
    if (lane->busy && now >= lane->next_poll)
        poll_chips(self, lane, now);
    if (lane->busy && lane->work != NOR_ERASING)
        return lane->next_poll;

    struct choices choices = choose(self, lane);
    if (lane->busy && !has_choice(choices))
        return lane->next_poll;
    if (!lane->is_suspended && !has_choice(choices))
        return TEPHRA_FOREVER; /* It waits for another lane. */
    if (lane->busy && now < lane->runs_until)
        return MIN(lane->next_poll, lane->runs_until);
    if (lane->busy && !is_worth_a_suspend(self, lane, choices, now))
        return lane->next_poll;

    const bool is_owed = lane->is_suspended && debt_at(lane, now) == MOST_DEBT;
    if (lane->busy && !suspend(self, lane, now))
        return now;
    if (has_choice(choices) && !is_owed)
        take_step(self, lane, choices);
    if (lane->is_suspended && !lane->busy && (is_owed || !has_choice(choose(self, lane))))
        resume(self, lane);
    return lane->busy && lane->work != NOR_ERASING ? lane->next_poll : now;
}

static uint64_t advance(struct backlog *backlog)
{
    struct nor_queue *self = (struct nor_queue *)backlog;
    uint64_t soonest = TEPHRA_FOREVER;
    for (uint32_t i = 0; i < backlog->queue.lanes; i++) {
        const uint64_t due = backlog->lanes[i] ? advance_lane(self, &self->lanes[i]) : TEPHRA_FOREVER;
        soonest = MIN(soonest, due);
    }
    const uint64_t now = now_of(self);
    return soonest > now && soonest < TEPHRA_FOREVER && backlog->unfinished > 0 ? soonest - now : 0;
}

int nor_queue_init(struct nor_queue *self, const struct nor_queue_ops *ops, void *context, uint32_t lanes,
                   struct clock clock, struct nor_times times)
{
    *self = (struct nor_queue){
        .backlog_ops = {.lane_of = ops->lane_of, .advance = advance}, .ops = ops, .times = times};
    return backlog_init(&self->backlog, &self->backlog_ops, context, lanes, clock);
}

void nor_queue_destroy(struct nor_queue *self)
{
    backlog_destroy(&self->backlog);
}

const struct tephra_operation *nor_queue_suspended(const struct nor_queue *self, uint32_t lane)
{
    return self->lanes[lane].is_suspended ? self->lanes[lane].erase : NULL;
}
