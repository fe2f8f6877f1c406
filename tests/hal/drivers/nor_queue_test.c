/* The time-outs of the NOR queue, on a host that is away for longer than the chips may take. */
#include <criterion/criterion.h>
#include <errno.h>
#include <limits.h>

#include "hal/drivers/nor_queue.h"

static const struct nor_times times = {.program = 10 * MICROSECOND,
                                       .erase = MILLISECOND,
                                       .program_timeout = MILLISECOND,
                                       .erase_timeout = SECOND};

struct scripted_chip {
    uint64_t now;
    unsigned busy_polls; /* So many say busy. */
    unsigned polls;
    int outcome; /* What the next one says. */
};

static uint64_t tell_time(void *context)
{
    return ((const struct scripted_chip *)context)->now;
}

static void oversleep(void *context, uint64_t nanoseconds)
{
    ((struct scripted_chip *)context)->now += nanoseconds + 2 * times.erase_timeout;
}

static int step(void *context, struct tephra_operation *operation, bool brief)
{
    (void)brief;
    if (((const struct scripted_chip *)context)->polls > 0)
        return 0;
    return operation->type == TEPHRA_ERASE ? NOR_ERASING : NOR_PROGRAMMING;
}

static int poll_chip(void *context, struct tephra_operation *operation, enum nor_step work)
{
    (void)operation;
    (void)work;
    struct scripted_chip *chip = context;
    return chip->polls++ < chip->busy_polls ? 1 : chip->outcome;
}

static void expect_after_absence(struct scripted_chip script, int result)
{
    static const struct nor_queue_ops ops = {.lane_of = backlog_only_lane, .step = step, .poll = poll_chip};
    for (int erases = 0; erases <= 1; erases++) {
        struct scripted_chip chip = script;
        struct nor_queue queue;
        cr_assert_eq(
            nor_queue_init(&queue, &ops, &chip, 1, (struct clock){&chip, tell_time, oversleep}, times), 0);
        cr_expect_eq(erases ? backlog_run(&queue.backlog, TEPHRA_ERASE, 0, 0, NULL, 0)
                            : backlog_run(&queue.backlog, TEPHRA_PROGRAM, 0, 0, "word", 4),
                     result);
        cr_expect_gt(chip.now, times.erase_timeout);
        cr_expect_eq(chip.polls, 2);
        nor_queue_destroy(&queue);
    }
}

Test(nor_queue, one_busy_poll_after_the_host_was_away_is_no_time_out)
{
    expect_after_absence((struct scripted_chip){.busy_polls = 1}, 0);
}

Test(nor_queue, a_failure_that_the_second_poll_finds_is_reported_as_such)
{
    expect_after_absence((struct scripted_chip){.busy_polls = 1, .outcome = -EIO}, -EIO);
}

Test(nor_queue, a_chip_that_stays_busy_times_out)
{
    expect_after_absence((struct scripted_chip){.busy_polls = UINT_MAX}, -ETIMEDOUT);
}
