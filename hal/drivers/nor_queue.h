/* The queue of a NOR driver: which operation a lane works on next, and when an erase gives way.
 *
 * NOR is slow to change, but a long read or program can be put down between any two of its commands. So a
 * lane gives short steps in turn to one read, one program and one erase, and that of the six calls goes ahead
 * of its kind. An erase is suspended for whatever may pass it, but keeps about half of its lane's time, and
 * is never left suspended with nothing to pass. Time-outs count only the time for which the chips could work.
 */
#ifndef HAL_DRIVERS_NOR_QUEUE_H
#define HAL_DRIVERS_NOR_QUEUE_H

#include "hal/backlog.h"

enum { NOR_MOST_LANES = 8 };

/* What a step leaves, if it is neither 0 for a finished operation nor an error. */
enum nor_step {
    NOR_GOES_ON = 1, /* There is more to do, and the lane is free. */
    NOR_PROGRAMMING, /* The chips are busy. Once they are done, the operation gets further steps. */
    NOR_ERASING,
    NOR_RECOVERING, /* They are busy with something that was given up earlier. */
};

/* After an error that does not speak of a block, the chips may be in any state. An erase that was suspended
 * then ends with the same error, and the driver must resume it before the lane's next work. */
struct nor_queue_ops {
    uint32_t (*lane_of)(const struct backlog *backlog, uint32_t block);

    /* Takes an operation a little further: for some microseconds if `brief`, else up to a millisecond. */
    int (*step)(void *context, struct tephra_operation *operation, bool brief);

    /* Returns 1 while the chips are busy with `work`, then 0 or an error that ends the operation. */
    int (*poll)(void *context, struct tephra_operation *operation, enum nor_step work);

    /* May be NULL. Told that the chips have been busy for too long, it returns the error to end with. */
    int (*time_out)(void *context);

    /* These three are NULL if no chip can suspend. `suspend` waits until that has taken effect. It returns 0,
     * also if the erase turns out to have ended, and `resume` follows in either case. */
    bool (*may_pass)(const void *context, const struct tephra_operation *erase,
                     const struct tephra_operation *operation);
    int (*suspend)(void *context, struct tephra_operation *erase);
    int (*resume)(void *context, struct tephra_operation *erase);
};

struct nor_times {
    uint64_t program, erase; /* Until the first poll. */
    uint64_t program_timeout, erase_timeout;
    uint64_t least_run; /* From an erase's start or resume to a suspend. */
};

struct nor_lane {
    struct tephra_operation *busy; /* The one for which the chips are working, or NULL. */
    enum nor_step work;
    uint64_t started, next_poll;
    unsigned turn;

    struct tephra_operation *erase; /* The one that has begun, or NULL. */
    bool is_suspended;
    uint64_t worked;     /* While suspended: how long it had run. */
    uint64_t changed;    /* When it was last started, suspended or resumed... */
    uint64_t debt;       /* ...and by how much its suspensions then outweighed its runs. */
    uint64_t runs_until; /* No suspend comes before this. */
};

struct nor_queue {
    struct backlog backlog;
    struct backlog_ops backlog_ops;
    const struct nor_queue_ops *ops;
    struct nor_times times;
    struct nor_lane lanes[NOR_MOST_LANES];
    const struct tephra_operation *checking; /* The one erase that is being read back, or NULL. */
};

/* The queue must not move afterwards. -ENOMEM. nor_queue_destroy is also safe on a zeroed one. */
int nor_queue_init(struct nor_queue *self, const struct nor_queue_ops *ops, void *context, uint32_t lanes,
                   struct clock clock, struct nor_times times);
void nor_queue_destroy(struct nor_queue *self);

/* The erase that is suspended on a lane, or NULL. */
const struct tephra_operation *nor_queue_suspended(const struct nor_queue *self, uint32_t lane);

#endif
