/* Plays a sample's cycle lap after lap, through the library and without waiting. Between calls it does what
 * the daemon would do in that time: the timer's syncs, and background work. A call that fails has complained.
 */
#ifndef FORECAST_PLAYER_H
#define FORECAST_PLAYER_H

#include "tools/ctl/sim/forecast/rewind.h"
#include "tools/ctl/sim/forecast/scatter.h"
#include "tools/ctl/sim/forecast/shares.h"

/* Times are nanoseconds. They may be changed between runs. */
struct habits {
    uint64_t every;
    uint64_t commit;         /* 0 for no timer. */
    uint64_t runs_per_mount; /* 0 for one mount that lasts. */
    bool skips_syncs;        /* Those of the command. */
    enum tephra_compression compression;
};

struct player {
    const char *chip;
    struct replay replay; /* Its volume may be another after each run. */
    bool is_mounted;
    const struct sample *sample;
    struct habits habits;
    struct rewind rewind;
    struct scatter *scatter;
    struct shares *shares; /* Only in the first lap. */
    uint64_t distance;     /* Of this lap's scattered writes. */
    unsigned short seed[3];
    size_t next;           /* The run. */
    uint64_t unsynced_for; /* How long the timer has run. */
    uint64_t timer_lead;   /* How far into a run it began. */
    uint64_t runs, calls;
    uint64_t worn_after; /* So many runs, if a block wore out before the first lap was over; else 0. */
    uint64_t programmed_at_start, programmed_by_rewinds;
};

/* Mounts the chip that the sample began with. The player must then stay where it is. */
bool player_open(struct player *player, const char *chip, const struct sample *sample, struct habits habits);

/* Comes once, before any other run, and begins with the runs before the cycle. */
bool player_first_lap(struct player *player, uint32_t endurance, struct shares *shares);
bool player_run(struct player *player);

/* The runs so far, and as many more as would have programmed what the rewinds did. */
double player_runs(const struct player *player);

/* Bytes, in the volume's whole life. */
uint64_t player_programmed(const struct player *player);

void player_close(struct player *player);

#endif
