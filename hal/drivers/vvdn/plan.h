/* Chooses what a channel of the VVDN card does next.
 *
 * A channel has one R/B#, and every read and status waits for it. So it works in rounds: either some pages
 * are read, or each LUN gets an erase, a program, or a program in both its planes. */
#ifndef HAL_DRIVERS_VVDN_PLAN_H
#define HAL_DRIVERS_VVDN_PLAN_H

#include "hal/backlog.h"
#include "hal/drivers/vvdn/pages.h"

enum { VVDN_CHANNEL_LUNS = VVDN_TARGETS * VVDN_MOST_LUNS };

struct vvdn_round {
    struct vvdn_task tasks[VVDN_RING_SLOTS];
    unsigned count;
    bool reads;
};

/* A block's lane is its number modulo the lanes, so a lane's channel is its number modulo the channels, and
 * the upper half of the lanes are the second planes. An operation's `state` counts up in order of submission.
 */
struct vvdn_planner {
    const struct backlog *backlog;
    const struct onfi_parameters *parameters;
    unsigned channel;
    uint32_t catching_up[VVDN_CHANNEL_LUNS]; /* Rounds in a row for which a plane has waited for its twin. */
};

/* The operation that stands next on the block that a call is waiting for, or NULL if it is not this
 * channel's.
 */
struct tephra_operation *vvdn_plan_urgent(const struct vvdn_planner *planner);

/* The channel's oldest read that may start, or NULL. */
struct tephra_operation *vvdn_plan_next_read(const struct vvdn_planner *planner);

/* These two fill an empty round, or leave it empty if there is no such work. */
void vvdn_plan_reads(const struct vvdn_planner *planner, struct vvdn_round *round);
void vvdn_plan_changes(struct vvdn_planner *planner, struct vvdn_round *round);

#endif
