/* Flashing a file: an image, a dump, a boot loader, or a firmware file that has several of those.
 *
 * All is planned and tried before the first erase. From then on, wherever a volume was or is to be, a power
 * cut or a failure leaves the old volume, the new one, or none: see guard.h. */
#ifndef FLASHER_FLASHER_H
#define FLASHER_FLASHER_H

#include "tools/common/flasher/job.h"

/* Returns 0 or a negative errno value. The sentence names the file or the device. */
int flasher_run(struct flash_job *job, struct tephra_error *error);

#endif
