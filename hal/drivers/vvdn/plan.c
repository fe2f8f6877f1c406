#include "hal/drivers/vvdn/plan.h"

_Static_assert(VVDN_CHANNEL_LUNS *VVDN_PLANES <= VVDN_RING_SLOTS, "a round must fit its ring");

enum { HALF_BLOCK = VVDN_PAGES_PER_BLOCK / 2 };

static bool is_older(const struct tephra_operation *one, const struct tephra_operation *other)
{
    return one->state - other->state > UINT32_MAX / 2;
}

static void add(struct vvdn_round *round, struct tephra_operation *operation, uint32_t progress,
                bool first_plane)
{
    round->tasks[round->count++] =
        (struct vvdn_task){.operation = operation, .progress = progress, .first_plane = first_plane};
}

struct tephra_operation *vvdn_plan_urgent(const struct vvdn_planner *planner)
{
    const struct backlog *backlog = planner->backlog;

    if (!backlog->urgent || backlog->urgent->block % VVDN_CHANNELS != planner->channel)
        return NULL;
    struct tephra_operation *operation = backlog->lanes[backlog->urgent->block % backlog->queue.lanes];
    while (operation->block != backlog->urgent->block)
        operation = operation->next;
    return operation;
}

/* ---- Reads ---- */

/* The oldest that is younger than `after`, which may be NULL. */
static struct tephra_operation *oldest_read(const struct vvdn_planner *planner,
                                            const struct tephra_operation *after)
{
    const struct backlog *backlog = planner->backlog;
    struct tephra_operation *oldest = NULL;

    for (uint32_t lane = planner->channel; lane < backlog->queue.lanes; lane += VVDN_CHANNELS)
        for (struct tephra_operation *operation = backlog->lanes[lane]; operation;
             operation = operation->next)
            if (operation->type == TEPHRA_READ && (!after || is_older(after, operation)) &&
                (!oldest || is_older(operation, oldest)) && backlog_may_start(backlog, operation))
                oldest = operation;
    return oldest;
}

struct tephra_operation *vvdn_plan_next_read(const struct vvdn_planner *planner)
{
    struct tephra_operation *urgent = vvdn_plan_urgent(planner);

    if (urgent)
        return urgent->type == TEPHRA_READ ? urgent : NULL;
    return oldest_read(planner, NULL);
}

/* A call has the round to itself, and so waits for no other read. */
void vvdn_plan_reads(const struct vvdn_planner *planner, struct vvdn_round *round)
{
    struct tephra_operation *operation = vvdn_plan_next_read(planner);

    round->reads = true;
    while (operation && round->count < VVDN_RING_SLOTS) {
        for (uint32_t at = operation->progress; at < operation->length && round->count < VVDN_RING_SLOTS;
             at += VVDN_PAGE_SIZE - (operation->offset + at) % VVDN_PAGE_SIZE)
            add(round, operation, at, false);
        operation = vvdn_plan_urgent(planner) ? NULL : oldest_read(planner, operation);
    }
}

/* ---- Programs and erases ---- */

/* What one LUN does in a round. */
struct choice {
    struct tephra_operation *first, *second; /* Either may be NULL, the second first. */
};

static uint32_t page_of(const struct tephra_operation *operation)
{
    return vvdn_page_at(operation, operation->progress);
}

static struct tephra_operation *oldest_change(const struct backlog *backlog, uint32_t lane)
{
    struct tephra_operation *operation = backlog->lanes[lane];

    while (operation && (operation->type == TEPHRA_READ || !backlog_may_start(backlog, operation)))
        operation = operation->next;
    return operation;
}

/* Whether the programs of a LUN's two planes could go together, if they were at the same page. */
static bool may_pair(const struct vvdn_planner *planner, const struct tephra_operation *one,
                     const struct tephra_operation *other)
{
    const uint32_t lanes = planner->backlog->queue.lanes;

    return one->type != TEPHRA_ERASE && other->type != TEPHRA_ERASE && planner->parameters->multi_plane &&
           (planner->parameters->any_blocks || one->block / lanes == other->block / lanes);
}

/* Planes that are at different pages never meet if they take turns. So the one that is behind goes alone
 * until it has caught up, and if it is nearer, that may be in its next block. */
static struct choice choose(struct vvdn_planner *planner, uint32_t lun)
{
    const struct backlog *backlog = planner->backlog;
    const uint32_t luns = backlog->queue.lanes / VVDN_PLANES;
    struct tephra_operation *planes[VVDN_PLANES] = {oldest_change(backlog, lun),
                                                    oldest_change(backlog, lun + luns)};
    struct tephra_operation *urgent = vvdn_plan_urgent(planner);
    const uint32_t waited = planner->catching_up[lun / VVDN_CHANNELS];

    planner->catching_up[lun / VVDN_CHANNELS] = 0;
    if (urgent && urgent->block % luns == lun)
        planes[urgent->block / luns % VVDN_PLANES] = urgent;
    else
        urgent = NULL;
    if (!planes[0] || !planes[1])
        return (struct choice){.first = planes[0] ? planes[0] : planes[1]};

    const bool pairs = may_pair(planner, planes[0], planes[1]);
    const uint32_t lead = (page_of(planes[1]) - page_of(planes[0])) % VVDN_PAGES_PER_BLOCK;
    if (pairs && lead == 0)
        return (struct choice){planes[0], planes[1]};
    if (urgent)
        return (struct choice){.first = urgent};
    if (pairs && waited < HALF_BLOCK) {
        planner->catching_up[lun / VVDN_CHANNELS] = waited + 1;
        return (struct choice){.first = planes[lead > HALF_BLOCK]};
    }
    /* An erase takes one round, and whoever waits for it may hold up many lanes. */
    if ((planes[0]->type == TEPHRA_ERASE) != (planes[1]->type == TEPHRA_ERASE))
        return (struct choice){.first = planes[planes[1]->type == TEPHRA_ERASE]};
    planner->catching_up[lun / VVDN_CHANNELS] = waited;
    return (struct choice){.first = planes[is_older(planes[1], planes[0])]};
}

enum pace { ERASE, UPPER_PAGE, LOWER_PAGE, PACES }; /* Slowest first. */

/* This holds for all but a few pages at each end of a block, and a wrong guess costs only time. */
static enum pace pace_of(const struct tephra_operation *operation)
{
    if (operation->type == TEPHRA_ERASE)
        return ERASE;
    return page_of(operation) % 4 < 2 ? UPPER_PAGE : LOWER_PAGE;
}

/* A round lasts until its last LUN is ready, so the slow ones start first, and work while the rest load. */
void vvdn_plan_changes(struct vvdn_planner *planner, struct vvdn_round *round)
{
    struct choice choices[VVDN_CHANNEL_LUNS];
    unsigned count = 0;

    round->reads = false;
    for (uint32_t lun = planner->channel; lun < planner->backlog->queue.lanes / VVDN_PLANES;
         lun += VVDN_CHANNELS)
        choices[count++] = choose(planner, lun);
    for (enum pace pace = ERASE; pace < PACES; pace++)
        for (const struct choice *choice = choices; choice < choices + count; choice++) {
            if (!choice->first || pace_of(choice->first) != pace)
                continue;
            add(round, choice->first, choice->first->progress, choice->second != NULL);
            if (choice->second)
                add(round, choice->second, choice->second->progress, false);
        }
}
