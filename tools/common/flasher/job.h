/* What is to be flashed, and where. */
#ifndef FLASHER_JOB_H
#define FLASHER_JOB_H

#include "fs/tephra.h"
#include "tools/common/contents/raw_file.h"
#include "tools/common/keys/key.h"

struct flash_job {
    const struct raw_file *file;
    struct tephra_flash *flash;
    const char *device_name; /* For messages. */
    bool force;              /* Write even what is incomplete, foreign, or for another chip. */
    struct loaded_key *key;  /* Or NULL. It lets an encrypted volume move off bad blocks. */

    void *context; /* These calls may be NULL. */
    tephra_progress_fn *progress;
    void (*warn)(void *context, const char *text);

    bool has_written; /* Set once the device may have changed. */
};

#endif
