/* What a recorded mount has done, as an array. */
#ifndef CTL_TRIAL_RECORDING_H
#define CTL_TRIAL_RECORDING_H

#include "tools/common/call.h"

struct recording {
    struct call *calls;
    size_t count;
    char *bytes; /* The file, mapped. Names and data point into it. */
    size_t size;
};

/* The daemon may still be running, if nothing is using its mount. Returns false after complaining. */
bool recording_load(struct recording *recording, const char *path);
void recording_free(struct recording *recording);

#endif
