/* A volume and its model, kept in step. Each call is made on both, and the results must agree. */
#ifndef TESTS_SUPPORT_MIRROR_H
#define TESTS_SUPPORT_MIRROR_H

#include "tests/support/fixture.h"
#include "tests/support/history.h"
#include "tests/support/workload.h"

struct mirror {
    struct fixture fixture;
    struct model model;
    struct history history; /* What a power cut may leave. */
    uint64_t calls;
    uint64_t sights;       /* Of its onlookers. */
    bool expects_failures; /* A call may fail for want of memory or flash, if it changes nothing. */
    bool is_lost; /* A failure has left it unable to tell what the volume holds. It makes no more calls. */

    /* Called after each call, while `history` still holds all that a cut during the call may have left. */
    void (*after_call)(void *context);
    void *context;
};

/* Leaves a volume with the trial's past mounted. The seed picks the codec and the size of the cache. */
void mirror_start(struct mirror *mirror, const struct trial *trial);

/* The two halves of that. The first ends as past_live does. The second mounts the volume if need be, and
 * takes whatever it holds as the model, with no memory of any volume before. */
void mirror_prepare(struct mirror *mirror, const struct trial *trial);
void mirror_take_stock(struct mirror *mirror);

/* Sets up a copy of `chip` as fixture_branch does. Then mount it with mirror_recover. */
void mirror_branch(struct mirror *mirror, const struct fixture *origin, const struct chip *chip);
void mirror_finish(struct mirror *mirror);

/* Demands that a volume just mounted is healthy and that `allowed` allows what it holds, and takes that as
 * the model. The second mounts it first. */
void mirror_adopt(struct mirror *mirror, const struct history *allowed);
void mirror_recover(struct mirror *mirror, const struct history *allowed);

/* As fixture_mount and fixture_try_mount. With snapshots in the mix, they pick a role. */
void mirror_mount(struct mirror *mirror);
int mirror_try_mount(struct mirror *mirror, struct tephra_error *error);

/* Adds to a history what the latest mount may have written, even if it failed or was cut. */
void mirror_widen(const struct mirror *mirror, struct history *history);

/* Cuts the power between two calls, and recovers. */
void mirror_cut_power(struct mirror *mirror);

/* Closes the volume, mounts it read-only as a boot does, cuts the power, and recovers. What the boot did must
 * last. */
void mirror_boot(struct mirror *mirror);

/* Makes a call and returns its result. With a queue it may poll first, and an onlooker reads meanwhile. */
int64_t mirror_call(struct mirror *mirror, struct operation *operation);

/* Demands that the volume holds just what the model does, in held files too. */
void mirror_compare(struct mirror *mirror);

/* Demands that it holds one of `states` just now, and tells which. Returns an error if it cannot be read. */
int mirror_look(struct mirror *mirror, const struct history *states, const struct model **state,
                struct tephra_error *error);

/* ---- Common calls, on names in the root ---- */

void mirror_sync(struct mirror *mirror);
void mirror_remount(struct mirror *mirror);

/* Returns the inode, or 0 if there is no room. */
tephra_ino mirror_create(struct mirror *mirror, const char *name, uint32_t mode);
int64_t mirror_write(struct mirror *mirror, tephra_ino ino, uint64_t offset, uint32_t length,
                     enum texture texture);
void mirror_unlink(struct mirror *mirror, const char *name);

/* Makes the workload's next `count` calls, in the trial's mix. A remount to read-only counts as one with the
 * calls that follow it, up to the remount back. On a chip with lanes, some are mirror_stream instead. */
void mirror_run(struct mirror *mirror, struct workload *workload, uint32_t count);

/* Writes some blocks' worth of noise in one call. Once half the volume is in use, it overwrites if it can. */
void mirror_stream(struct mirror *mirror, struct workload *workload);

/* Gives a file more extents than a transaction can delete. Then it may take a snapshot, and hold the file,
 * and it unlinks, truncates, punches or overwrites it. */
void mirror_crumble(struct mirror *mirror, struct workload *workload);

/* Adds files of noise until no more than `free_bytes` are free. For 0, until one more byte is refused. */
void mirror_fill(struct mirror *mirror, uint64_t free_bytes);

/* Fills the volume with as many records as it takes, so that the index is as large as it can be. */
void mirror_crowd(struct mirror *mirror);

/* Rewrites random parts of files, and syncs often, until the flash has been erased `rounds` times over. */
void mirror_age(struct mirror *mirror, struct workload *workload, uint32_t rounds);

#endif
