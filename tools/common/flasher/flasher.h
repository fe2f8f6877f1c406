/* Flashing a file: an image, a dump, a boot loader, or a firmware file that has several of those.
 *
 * All is planned and tried before the first erase. From then on, wherever a volume was or is to be, a power
 * cut or a failure leaves the old volume, the new one, or none: see guard.h. */
#ifndef FLASHER_FLASHER_H
#define FLASHER_FLASHER_H

#include "fs/tephra.h"
#include "tools/common/contents/raw_file.h"

struct flash_job {
    const struct raw_file *file;
    struct tephra_flash *flash;
    const char *device_name; /* For messages. */
    bool force;              /* Write even what is incomplete, foreign, or for another chip. */

    void *context; /* These calls may be NULL. */
    tephra_progress_fn *progress;
    void (*warn)(void *context, const char *text);

    bool has_written; /* Set once the device may have changed. */
};

/* Returns 0 or a negative errno value. The sentence names the file or the device. */
int flasher_run(struct flash_job *job, struct tephra_error *error);

#endif
