/* Data that never changes and does not compress, to bring a volume to a given fill. */
#ifndef FORECAST_FILLER_H
#define FORECAST_FILLER_H

#include "fs/tephra.h"

struct filler {
    tephra_ino ino;
    uint64_t bytes;
    bool is_written; /* Too much would take too long, and is only reckoned with. */
};

/* These return false after complaining. */
bool filler_add(struct filler *filler, struct tephra *fs, uint64_t bytes);
bool filler_halve(struct filler *filler, struct tephra *fs);

#endif
