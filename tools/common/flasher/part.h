/* One part of the file that is flashed, with the stretch of the device that it goes to. A part is a volume
 * with whatever follows it, or else plain bytes, such as a boot loader. */
#ifndef FLASHER_PART_H
#define FLASHER_PART_H

#include "tools/common/contents/view.h"
#include "tools/common/flasher/job.h"
#include "tools/common/flasher/rehearsal.h"

struct part {
    struct raw_file file; /* Its `start` and `end` are the part's. */
    bool is_a_volume;
    struct dump_view view; /* These two are of a volume. */
    struct verdict verdict;
    struct stage stage;
    bool is_repaired; /* Its volume could not move off the bad blocks with the damage that it had. */
};

/* Decides what each block is to hold, given the bad blocks that the stage knows by now. Writes nothing.
 * If the job is forced, a volume that would not work is no failure. */
int part_plan(struct part *part, const struct flash_job *job, struct tephra_error *error);

#endif
