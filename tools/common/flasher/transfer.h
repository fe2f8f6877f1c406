/* Writing a part that has been planned, under a guard, and planning again whenever a block fails. */
#ifndef FLASHER_TRANSFER_H
#define FLASHER_TRANSFER_H

#include "tools/common/flasher/job.h"
#include "tools/common/flasher/part.h"

/* The sentence names neither the file nor the device. */
int transfer_run(struct part *part, struct flash_job *job, struct tephra_error *error);

#endif
