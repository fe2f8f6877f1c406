/* Pages of the VVDN card, with the results that hal/flash.h asks for and the hardware does not give.
 *
 * A task is the read or program of one page, or an erase. It takes a few commands, each chosen by the outcome
 * of the last. A page that matches its seal is good, and a raw read shows whether a page is erased. Corrected
 * bits can be counted only by comparing with a raw read, so that is done for a sample. */
#ifndef HAL_DRIVERS_VVDN_PAGES_H
#define HAL_DRIVERS_VVDN_PAGES_H

#include "hal/drivers/vvdn/chips.h"

/* Start it zeroed but for chips.engine.bus and the settings. */
struct vvdn_pages {
    struct vvdn_chips chips;
    uint32_t count_every; /* One page read in so many counts its corrections. */
    bool trusts_status;   /* Even a checked program is not read back. */
    uint32_t uncounted;   /* Reads since the last that counted. */
    bool met_erased;      /* The last page fetched was... */
    uint32_t met_block;   /* ...and lay here. */
};

enum vvdn_stage {
    VVDN_DONE,
    VVDN_GUESSING_ERASED,
    VVDN_FETCHING,
    VVDN_SURVEYING,
    VVDN_COUNTING,
    VVDN_PROGRAMMING,
    VVDN_ERASING,
    VVDN_ASKING_STATUS,
    VVDN_CHECKING,
};

struct vvdn_task {
    struct tephra_operation *operation;
    uint32_t progress; /* Where in the operation its part begins. */
    bool sequential;   /* It reads on from the last read, so the rest of its page may be wanted next. */
    bool first_plane;  /* The next task programs the same page of the LUN's other plane. */

    /* The rest is for the calls below. */
    struct vvdn_buffer *buffer;
    enum vvdn_stage stage;
    uint32_t block, page, offset, length; /* Its part. */
    uint32_t from, to;                    /* The whole steps that a read fetches, in bytes. */
    bool counts;                          /* Its corrections, over the whole page. */
    unsigned checks;
    uint32_t damaged_steps; /* A bit for each. */
    int result;             /* An error, or a read's corrections. */
};

/* The page that lies `progress` bytes into an operation. */
static inline uint32_t vvdn_page_at(const struct tephra_operation *operation, uint32_t progress)
{
    return operation->type == TEPHRA_ERASE ? 0 : (operation->offset + progress) / VVDN_PAGE_SIZE;
}

/* `alone`: it is for one of the six calls. */
void vvdn_task_begin(struct vvdn_pages *pages, struct vvdn_task *task, struct vvdn_buffer *buffer,
                     bool alone);

/* The next command of a task that is not done, and what to call once that has run. */
struct vvdn_order vvdn_task_order(const struct vvdn_task *task);
void vvdn_task_step(struct vvdn_pages *pages, struct vvdn_task *task);

/* Whether the operation reads on from a finished task: further in its page, or right after it. */
bool vvdn_task_precedes(const struct vvdn_task *task, const struct tephra_operation *operation);

/* If the operation reads on, into what a finished task has fetched, makes that the task's
 * part. Reading the same bytes again must ask the chip again. */
bool vvdn_task_reuse(struct vvdn_task *task, struct tephra_operation *operation);

/* Gives a finished task's result, and a read's bytes to its operation. */
int vvdn_task_deliver(const struct vvdn_task *task);

/* The block's channel must be idle. */
int vvdn_pages_has_factory_mark(struct vvdn_pages *pages, uint32_t block);

#endif
