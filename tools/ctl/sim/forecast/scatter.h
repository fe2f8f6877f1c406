/* Writes that fall here and there in a file, as a database's do.
 *
 * Played again as they are, they would overwrite the same few places in the same order, and leave the cleaner
 * nothing to do. So each lap moves them all by a new distance, within the part of the file that they cover.
 * Places that are written far more often than the others, such as a header, stay where they are. */
#ifndef FORECAST_SCATTER_H
#define FORECAST_SCATTER_H

#include "tools/ctl/sim/forecast/sample.h"
#include "tools/ctl/trial/replay.h"

/* A write may go to any of `places` offsets, `step` apart. With none it stays. */
struct scatter {
    uint64_t lowest, step, places;
};

/* Gives one for each call of the cycle, in an array that the caller frees. The replay is at the cycle's
 * start. */
struct scatter *scatter_plan(const struct sample *sample, const struct replay *replay);

uint64_t scatter_offset(const struct scatter *scatter, uint64_t offset, uint64_t distance);

#endif
