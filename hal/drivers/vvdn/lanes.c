/* An operation's `progress` counts the bytes that are done, and its `result` is that so far. */
#include "hal/drivers/vvdn/lanes.h"

#include "hal/drivers/stock.h"

#include <errno.h>
#include <sys/param.h>

/* Nanoseconds. These are a little less than a card should need, and only save polls. */
enum { BYTE_TIME = 10, COMMAND_TIME = 5000, READ_TIME = 40000, PROGRAM_TIME = 700000 };

enum {
    LEAST_PAUSE = 4000,
    REFILL_TIME =
        100000, /* A plane that misses a round costs its twin one too, so it is worth a short wait. */
};

/* A poll follows the last by such a part of the time that the batch has taken. */
enum { PAUSE_ONE_IN = 32, URGENT_PAUSE_ONE_IN = 256 };

static uint64_t now_of(const struct vvdn_lanes *lanes)
{
    return clock_now(&lanes->backlog.clock);
}

/* ---- The end of a round ---- */

/* Moves an operation on by a task that is done. Returns whether that has finished it. */
static bool settle(struct vvdn_lanes *lanes, const struct vvdn_task *task)
{
    struct tephra_operation *operation = task->operation;
    const int result = vvdn_task_deliver(task);
    const bool goes_on = result >= 0 || result == -EBADMSG;

    operation->result = goes_on ? stock_worse_read(operation->result, result) : result;
    operation->progress += task->length;
    if (goes_on && operation->type != TEPHRA_ERASE && operation->progress < operation->length)
        return false;
    backlog_finish(&lanes->backlog, operation, operation->result);
    return true;
}

/* Tasks that are not done fail with `error`. */
static void end_round(struct vvdn_lanes *lanes, struct vvdn_channel *channel, int error)
{
    struct vvdn_round *round = &channel->round;
    const struct tephra_operation *finished = NULL; /* The tasks of one operation are next to each other. */

    channel->running = false;
    channel->refills = 0;
    channel->refill_deadline = now_of(lanes) + REFILL_TIME;
    for (struct vvdn_task *task = round->tasks; task < round->tasks + round->count; task++) {
        if (task->stage != VVDN_DONE)
            task->result = error;
        if (task->operation == finished)
            continue;
        const bool is_queued_program = !round->reads && task->operation->type != TEPHRA_ERASE &&
                                       task->operation != lanes->backlog.urgent;
        if (settle(lanes, task)) {
            finished = task->operation;
            channel->refills += is_queued_program;
        }
    }
    if (error < 0)
        round->count = 0;
}

/* ---- Batches ---- */

/* The statuses of a batch all wait for the same programs. */
static uint64_t least_wait(enum vvdn_command command, bool is_first)
{
    if (command == VVDN_PROGRAM || command == VVDN_ERASE)
        return COMMAND_TIME;
    if (command == VVDN_STATUS)
        return is_first ? PROGRAM_TIME : COMMAND_TIME;
    return command == VVDN_READ ? 2 * READ_TIME : READ_TIME;
}

/* Submits the next command of each task, or ends the round if there is none. */
static void start_batch(struct vvdn_lanes *lanes, struct vvdn_channel *channel)
{
    const struct vvdn_round *round = &channel->round;
    uint64_t least_time = 0;

    channel->started = now_of(lanes);
    for (const struct vvdn_task *task = round->tasks; task < round->tasks + round->count; task++) {
        if (task->stage == VVDN_DONE)
            continue;
        struct vvdn_order order = vvdn_task_order(task);
        order.joins = least_time > 0 && (order.command == VVDN_PROGRAM || order.command == VVDN_ERASE);
        least_time += least_wait(order.command, least_time == 0);
        least_time += (uint64_t)vvdn_chips_submit(&lanes->pages.chips, &order, task->buffer) * BYTE_TIME;
    }
    channel->due = channel->started + least_time;
    if (least_time == 0)
        end_round(lanes, channel, 0);
}

static void poll_batch(struct vvdn_lanes *lanes, struct vvdn_channel *channel)
{
    struct vvdn_round *round = &channel->round;
    const int result = vvdn_chips_poll(&lanes->pages.chips, channel->planner.channel);

    if (result == -EINPROGRESS) {
        const uint64_t now = now_of(lanes);
        const unsigned one_in = vvdn_plan_urgent(&channel->planner) ? URGENT_PAUSE_ONE_IN : PAUSE_ONE_IN;
        channel->due = now + MAX(LEAST_PAUSE, (now - channel->started) / one_in);
    } else if (result < 0) {
        end_round(lanes, channel, result);
    } else {
        for (struct vvdn_task *task = round->tasks; task < round->tasks + round->count; task++)
            vvdn_task_step(&lanes->pages, task);
        start_batch(lanes, channel);
    }
}

/* ---- The start of a round ---- */

/* Serves the next read from a page that the last round fetched, if it can. */
static bool reuse_page(struct vvdn_lanes *lanes, struct vvdn_channel *channel)
{
    struct vvdn_round *round = &channel->round;
    struct tephra_operation *read = round->reads ? vvdn_plan_next_read(&channel->planner) : NULL;

    for (struct vvdn_task *task = round->tasks; read && task < round->tasks + round->count; task++)
        if (vvdn_task_reuse(task, read)) {
            (void)settle(lanes, task);
            return true;
        }
    return false;
}

/* Reads and changes take turns, unless a call is waiting. Returns whether there is work. */
static bool plan_round(struct vvdn_channel *channel)
{
    const struct tephra_operation *urgent = vvdn_plan_urgent(&channel->planner);
    struct vvdn_round round = {0};

    if (urgent ? urgent->type != TEPHRA_READ : channel->round.reads)
        vvdn_plan_changes(&channel->planner, &round);
    if (round.count == 0)
        vvdn_plan_reads(&channel->planner, &round);
    if (round.count == 0)
        vvdn_plan_changes(&channel->planner, &round);
    for (unsigned i = 0; round.reads && i < round.count; i++)
        for (unsigned last = 0; channel->round.reads && last < channel->round.count; last++)
            round.tasks[i].sequential |=
                vvdn_task_precedes(&channel->round.tasks[last], round.tasks[i].operation);
    if (round.count > 0)
        channel->round = round;
    return round.count > 0;
}

static void start_round(struct vvdn_lanes *lanes, struct vvdn_channel *channel)
{
    struct vvdn_chips *chips = &lanes->pages.chips;
    const unsigned number = channel->planner.channel;
    struct vvdn_round *round = &channel->round;

    for (unsigned i = 0; i < round->count; i++)
        vvdn_task_begin(&lanes->pages, &round->tasks[i], &chips->engine.memory->queued[number][i],
                        round->tasks[i].operation == lanes->backlog.urgent);
    channel->running = true;
    const int result = vvdn_chips_prepare(chips, number);
    if (result < 0)
        end_round(lanes, channel, result);
    else
        start_batch(lanes, channel);
}

static bool has_work(const struct backlog *backlog, unsigned channel)
{
    uint32_t lane = channel;
    while (lane < backlog->queue.lanes && !backlog->lanes[lane])
        lane += VVDN_CHANNELS;
    return lane < backlog->queue.lanes;
}

/* Returns the time at which the channel next needs attention. */
static uint64_t advance_channel(struct vvdn_lanes *lanes, struct vvdn_channel *channel)
{
    if (channel->running && now_of(lanes) >= channel->due)
        poll_batch(lanes, channel);
    if (channel->running)
        return channel->due;
    if (!has_work(&lanes->backlog, channel->planner.channel))
        return UINT64_MAX;
    if (channel->refills > 0 && now_of(lanes) < channel->refill_deadline &&
        !vvdn_plan_urgent(&channel->planner))
        return channel->refill_deadline;
    if (!reuse_page(lanes, channel) && plan_round(channel))
        start_round(lanes, channel);
    return channel->running ? channel->due : 0;
}

/* ---- The queue ---- */

static uint64_t advance(struct backlog *backlog)
{
    struct vvdn_lanes *lanes = backlog->context;
    uint64_t soonest = UINT64_MAX;

    for (struct vvdn_channel *channel = lanes->channels; channel < lanes->channels + VVDN_CHANNELS;
         channel++) {
        const uint64_t due = advance_channel(lanes, channel);
        soonest = MIN(soonest, due);
    }
    const uint64_t now = now_of(lanes);
    return soonest > now && soonest != UINT64_MAX ? soonest - now : 0;
}

static uint32_t lane_of(const struct backlog *backlog, uint32_t block)
{
    return block % backlog->queue.lanes;
}

static void submit(struct tephra_queue *queue, struct tephra_operation *operation)
{
    struct vvdn_lanes *lanes = ((struct backlog *)queue)->context;
    struct vvdn_channel *channel = &lanes->channels[operation->block % VVDN_CHANNELS];

    backlog_add(&lanes->backlog, operation);
    operation->state = ++lanes->submitted;
    if (channel->refills > 0 && operation->type != TEPHRA_READ)
        channel->refills--;
}

void vvdn_lanes_finish_round(struct vvdn_lanes *lanes, uint32_t block)
{
    struct vvdn_channel *channel = &lanes->channels[block % VVDN_CHANNELS];

    while (channel->running) {
        const uint64_t now = now_of(lanes);
        clock_sleep(&lanes->backlog.clock, channel->due > now ? channel->due - now : 0);
        poll_batch(lanes, channel);
    }
}

int vvdn_lanes_init(struct vvdn_lanes *lanes)
{
    static const struct backlog_ops ops = {.lane_of = lane_of, .advance = advance};
    const struct vvdn_chips *chips = &lanes->pages.chips;

    for (unsigned number = 0; number < VVDN_CHANNELS; number++)
        lanes->channels[number].planner =
            (struct vvdn_planner){&lanes->backlog, &chips->parameters, .channel = number};
    const int result = backlog_init(&lanes->backlog, &ops, lanes, vvdn_chips_lun_count(chips) * VVDN_PLANES,
                                    chips->engine.bus->clock);
    lanes->backlog.queue.abilities = TEPHRA_QUEUE_CHECKS;
    lanes->backlog.queue.submit = submit;
    return result;
}
