/* The power-cut checker.
 *
 * It watches a mirror, and keeps a snapshot of the chip before each program and erase. Once the library's
 * call has returned, it tears each page of each of them, in each way, on a copy of its snapshot. The workload
 * is thus run only once. Of every torn copy it demands that:
 *
 *   - tephra_check finds it clean, or else a read-only mount shows an allowed state without writing, even
 *     once the blocks that were free at that moment have been erased: see aftermath.h;
 *   - a read-write mount shows an allowed state: see history.h;
 *   - further calls on it agree with the model, and the next mount shows what they left.
 *
 * That recovery and those calls are watched and cut in their turn. A cut also loses some of what no barrier
 * has followed, and on MLC ruins earlier pages. With a queue it tears all that is under way: see moments.h.
 */
#ifndef TESTS_CRASH_CUTTER_H
#define TESTS_CRASH_CUTTER_H

#include "tests/support/mirror.h"

#define CUT_DEPTHS 3

/* One in odds[0] of the workload's possible cuts is made, one in odds[1] of those in the recoveries from
 * them, and so on. 0 makes none. On a chip with lanes the first is sparser. */
struct cut_plan {
    uint32_t odds[CUT_DEPTHS];
    uint32_t rebuild_odds; /* Of a cut being followed by a rebuild, on a copy. */
    const char *cure;      /* If not NULL, injected at each cut: it ends a fault of the workload's. */
    /* Then a cut may fall in an opening whose tail is only in RAM. A rebuild can tell that from damage only
     * by the anchors. */
    bool programs_fail;
};

struct cutter;

struct cutter *cutter_attach(struct mirror *mirror, const struct cut_plan *plan);

/* Lets `spared` more programs, or erases, succeed. The block of the next one goes bad. */
void cutter_fail_block(struct cutter *cutter, enum tap_kind kind, uint32_t spared);

/* How many of the workload's cuts have torn more than one operation. */
uint64_t cutter_count_wide_cuts(const struct cutter *cutter);

/* Syncs, cuts right after that, and returns how many cuts it has checked, at all depths. */
uint64_t cutter_detach(struct cutter *cutter);

#endif
