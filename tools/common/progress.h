/* A progress line on standard error. It shows only on a terminal, and only once a job has taken a while. */
#ifndef COMMON_PROGRESS_H
#define COMMON_PROGRESS_H

#include <stdbool.h>

#include "fs/tephra.h"

struct progress {
    const char *activity; /* As "Checking". */
    bool on_terminal, visible;
    uint64_t next_draw;
};

struct progress progress_begin(const char *activity);

/* Its context is a struct progress. Cheap enough to call for every block or file. */
tephra_progress_fn progress_update;

/* Wipes the line: call it before printing anything else, and at the end. */
void progress_clear(struct progress *progress);

#endif
