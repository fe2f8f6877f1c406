/* Each file's share of the wear.
 *
 * What goes to flash between two syncs is divided among the files that changed, by the bytes that each added
 * after compression. So a small file that is synced alone pays for its whole page. A file that is made and
 * renamed in one run counts under its new name; any other counts under the name that it had at the time. */
#ifndef FORECAST_SHARES_H
#define FORECAST_SHARES_H

#include "tools/ctl/sim/forecast/listing.h"
#include "tools/ctl/trial/replay.h"

struct share {
    char *path;
    double programmed;              /* Bytes of flash. */
    uint64_t written;               /* Bytes that the command wrote. */
    uint64_t syncs;                 /* That had some of it to write, the timer's too. */
    uint64_t first_sync, last_sync; /* Of those, by their numbers. */
    uint64_t weight;                /* Of its changes since the last sync. */
    size_t made_in;                 /* The run, counted from 1, or 0. */
};

struct shares {
    struct share *files;
    size_t count;
    struct number_map index_of; /* By the replay's own inode numbers. */
    size_t *unsynced, unsynced_count;
    uint64_t syncs;
    uint64_t programmed, compressed; /* The volume's totals, as far as they have been shared out. */
};

struct shares shares_begin(struct tephra *fs, const struct listing *tree);

/* As replay_call, for a call that changes something. */
int shares_replay(struct shares *shares, struct replay *replay, const struct call *call, size_t run);
void shares_note_sync(struct shares *shares, const struct tephra *fs);

/* Leaves one for each path that has cost anything, dearest first. */
void shares_finish(struct shares *shares);
void shares_free(struct shares *shares);

#endif
