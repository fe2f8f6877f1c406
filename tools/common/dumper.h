/* Copying every block of a device to a file. */
#ifndef COMMON_DUMPER_H
#define COMMON_DUMPER_H

#include "fs/tephra.h"

struct dump_job {
    struct tephra_flash *flash;
    uint32_t
        spare_size; /* 0 for a plain image. Otherwise `flash` must be a device, and pages are copied raw. */
    const char *device_name, *file_name; /* For messages. */
    void *context;
    tephra_progress_fn *progress; /* May be NULL. */

    /* Counts those with pages that neither the ECC nor a vote could settle. The best guess is saved. */
    uint32_t unreadable_blocks;
};

/* Writes to a descriptor. Returns 0 or a negative errno value. The sentence names the file or the device. */
int dumper_run(struct dump_job *job, int file, struct tephra_error *error);

#endif
