#include "tests/crash/faults/churn.h"

#include "tests/support/texture.h"

#include <stdlib.h>
#include <sys/stat.h>

static int overwrite(struct fixture *fixture, struct dice *dice, tephra_ino ino, uint32_t rounds)
{
    struct tephra_statfs statfs;
    tephra_statfs(fixture->fs, &statfs);
    const uint32_t piece = statfs.io_size;
    const uint64_t pieces = statfs.free_bytes / piece > 2 ? statfs.free_bytes / piece - 1 : 1;
    const uint64_t erases =
        fixture->tap.calls[TAP_ERASE] + (uint64_t)rounds * fixture->flash->geometry.block_count;
    uint8_t *noise = texture_make(TEXTURE_NOISE, dice_roll(dice), piece);
    int64_t result = 0;
    for (uint64_t i = 0; result >= 0 && fixture->tap.calls[TAP_ERASE] < erases; i++) {
        result =
            tephra_write(fixture->fs, ino, (i < pieces ? i : dice_below(dice, pieces)) * piece, noise, piece);
        if (result >= 0 && dice_one_in(dice, 16))
            result = tephra_sync(fixture->fs);
    }
    free(noise);
    return result < 0 ? (int)result : 0;
}

int churn(struct fixture *fixture, struct dice *dice, uint32_t rounds)
{
    struct tephra_stat stat;
    if (fixture->trial.trace)
        fputs("churn\n", stderr);
    int result =
        tephra_create(fixture->fs, TEPHRA_ROOT, NULL, &(struct tephra_new_file){.mode = S_IFREG}, &stat);
    if (result < 0)
        return result;
    result = overwrite(fixture, dice, stat.ino, rounds);
    tephra_release(fixture->fs, stat.ino);
    return result;
}
