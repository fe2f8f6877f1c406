/* Dividing the file into parts, and refusing one that is not fit to be flashed. */
#ifndef FLASHER_DIVISION_H
#define FLASHER_DIVISION_H

#include "tools/common/flasher/job.h"
#include "tools/common/flasher/part.h"

struct division {
    struct part **parts; /* In the file's order. */
    size_t count;
    bool is_unknown; /* The file is of no format that is known. */
};

/* Each part gets a stage, for the place that it has in the file. Free the result even after a failure. */
int division_make(struct division *division, const struct flash_job *job, struct tephra_error *error);
void division_free(struct division *division);

#endif
