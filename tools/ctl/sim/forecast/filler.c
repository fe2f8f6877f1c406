#include "tools/ctl/sim/forecast/filler.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "hal/size.h"
#include "tools/common/program.h"

#define FILLER_NAME ".tephractl-forecast-filler"
#define WRITTEN_MAX (256 * MIB)
enum { PIECE_SIZE = 64 * 1024 };

static bool has_worked(int result)
{
    if (result < 0)
        complain("--fill: %s", strerror(-result));
    return result >= 0;
}

bool filler_add(struct filler *filler, struct tephra *fs, uint64_t bytes)
{
    *filler = (struct filler){.bytes = bytes, .is_written = bytes > 0 && bytes <= WRITTEN_MAX};
    if (!filler->is_written)
        return true;
    uint8_t noise[PIECE_SIZE]; /* Longer than any extent, so it can serve for every piece. */
    unsigned short seed[3] = {0};
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (uint8_t)(nrand48(seed) >> 16);
    struct tephra_stat stat = {0};
    int64_t result =
        tephra_create(fs, TEPHRA_ROOT, FILLER_NAME, &(struct tephra_new_file){.mode = S_IFREG}, &stat);
    filler->ino = stat.ino;
    for (uint64_t at = 0; result >= 0 && at < bytes; at += PIECE_SIZE)
        result = tephra_write(fs, stat.ino, at, noise, (size_t)MIN(PIECE_SIZE, bytes - at));
    return has_worked(result < 0 ? (int)result : tephra_sync(fs));
}

bool filler_halve(struct filler *filler, struct tephra *fs)
{
    filler->bytes /= 2;
    const struct tephra_stat half = {.size = filler->bytes};
    return !filler->is_written || has_worked(tephra_setattr(fs, filler->ino, TEPHRA_SET_SIZE, &half, NULL));
}
