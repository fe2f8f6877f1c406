/* The VVDN driver's queue: a lane for each plane, and a round of tasks at a time on each channel.
 *
 * The next commands of all a round's tasks go into the ring together, as a batch. A round has only one page
 * of any program, so a program stops at the page that fails, and a call waits for one round at most. */
#ifndef HAL_DRIVERS_VVDN_LANES_H
#define HAL_DRIVERS_VVDN_LANES_H

#include "hal/drivers/vvdn/plan.h"

struct vvdn_channel {
    struct vvdn_planner planner;
    struct vvdn_round round; /* Once it is over, its buffers still hold the pages that it read. */
    bool running;
    uint64_t started, due; /* When its batch was submitted, and when it is next worth a poll. */
    uint32_t refills;      /* Programs that the last round finished, and that nothing has followed yet. */
    uint64_t refill_deadline;
};

struct vvdn_lanes {
    struct backlog backlog;
    struct vvdn_pages pages;
    struct vvdn_channel channels[VVDN_CHANNELS];
    uint32_t submitted;
};

/* Call it once pages.chips is open, and end with backlog_destroy. -ENOMEM. */
int vvdn_lanes_init(struct vvdn_lanes *lanes);

/* Waits until the block's channel is idle, for a command that runs alone. */
void vvdn_lanes_finish_round(struct vvdn_lanes *lanes, uint32_t block);

#endif
