#include "tools/ctl/sim/forecast/player.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "hal/device.h"
#include "tools/common/program.h"
#include "tools/common/timers.h"

enum { SYNC_BYTES_MIN = 64 }; /* About what an empty frame takes on NOR. */

uint64_t player_programmed(const struct player *player)
{
    struct tephra_info info;
    tephra_info(player->replay.volume.fs, &info);
    return info.bytes_programmed;
}

static int sync_now(struct player *player)
{
    const int result = tephra_sync(player->replay.volume.fs);
    if (player->shares)
        shares_note_sync(player->shares, player->replay.volume.fs);
    player->unsynced_for = 0;
    return result;
}

static int run_timer(struct player *player, uint64_t time)
{
    if (player->habits.commit == 0 || !tephra_is_dirty(player->replay.volume.fs))
        return 0;
    player->unsynced_for += time;
    return player->unsynced_for >= player->habits.commit ? sync_now(player) : 0;
}

static int pass_time(struct player *player, uint64_t time)
{
    int result = run_timer(player, MIN(time, QUIET_TIME));
    if (result < 0 || time < QUIET_TIME)
        return result;
    do
        result = tephra_step(player->replay.volume.fs);
    while (result > 0);
    return result < 0 ? result : run_timer(player, time - QUIET_TIME);
}

/* The timer counts as begun with its run. Otherwise, when it is due just as a later run first writes, the
 * recording's jitter would decide which comes first. */
static int await_next_run(struct player *player, uint64_t time)
{
    const int result = pass_time(player, time);
    const bool is_due = player->habits.commit > 0 && tephra_is_dirty(player->replay.volume.fs) &&
                        player->unsynced_for + player->timer_lead >= player->habits.commit;
    return result == 0 && is_due ? sync_now(player) : result;
}

static int play_call(struct player *player, const struct call *call)
{
    if (call->kind == CALL_SETFLAGS) { /* It costs the same, and leaves nothing that would stop a rewind. */
        struct call touch = *call;
        touch.kind = CALL_SETATTR;
        touch.flags = 0;
        return player->shares ? shares_replay(player->shares, &player->replay, &touch, player->next)
                              : replay_call(&player->replay, &touch);
    }
    if (!call_is_change(call))
        return call->kind == CALL_SYNC && !player->habits.skips_syncs ? sync_now(player) : 0;
    if (player->shares)
        return shares_replay(player->shares, &player->replay, call, player->next);
    struct call moved = *call;
    if (player->scatter)
        moved.offset = scatter_offset(&player->scatter[call - cycle_begin(player->sample)], call->offset,
                                      player->distance);
    if (call->kind == CALL_SETXATTR) /* A rewind leaves xattrs as they are. */
        moved.flags &= ~(unsigned)(TEPHRA_XATTR_CREATE | TEPHRA_XATTR_REPLACE);
    const int result = replay_call(&player->replay, &moved);
    return result == -ENODATA ? 0 : result;
}

/* Data that waits for the timer must cost its bytes before a rewind deletes it, but not an extra sync. */
static int flush_waiting_data(struct player *player)
{
    const struct tephra_geometry *geometry = &player->replay.volume.flash->geometry;
    const uint64_t least = MAX(SYNC_BYTES_MIN, (uint64_t)geometry->page_size * (1 + geometry->pair_distance));
    const uint64_t before = player_programmed(player);
    const int result = tephra_sync(player->replay.volume.fs);
    player->programmed_by_rewinds += MIN(least, player_programmed(player) - before);
    return result;
}

static int begin_lap(struct player *player)
{
    struct tephra *fs = player->replay.volume.fs;
    int result = player->rewind.deletes_data ? flush_waiting_data(player) : 0;
    const bool was_clean = !tephra_is_dirty(fs);
    const uint64_t before = player_programmed(player);
    if (result == 0)
        result = rewind_tree(&player->rewind, &player->replay);
    if (result == 0 && was_clean)
        result = tephra_sync(fs);
    player->programmed_by_rewinds += player_programmed(player) - before;
    player->distance = (uint64_t)nrand48(player->seed);
    player->next = player->sample->first;
    return result;
}

static bool mount_chip(struct player *player)
{
    const struct volume *volume = &player->replay.volume;
    player->is_mounted = replay_open(&player->replay, player->chip, player->habits.compression);
    if (player->is_mounted)
        (void)tephra_use_queue(volume->fs, tephra_device_queue(volume->flash), 0);
    return player->is_mounted;
}

/* A remount would not do, since it goes on using the ring's block that it has erased. */
static int mount_again(struct player *player)
{
    int result = sync_now(player);
    if (result == 0 && player->next == player->sample->end && !player->shares)
        result =
            begin_lap(player); /* Or the rewind would be the first to write, and take the opening's cost. */
    if (result < 0)
        return result;
    struct number_map inodes = player->replay.inodes;
    player->replay.inodes = (struct number_map){0};
    player->is_mounted = false;
    if (replay_close(&player->replay) && mount_chip(player)) {
        player->replay.inodes = inodes;
        return 0;
    }
    number_map_free(&inodes);
    return -EIO;
}

/* A run that took longer here than it may is hurried. */
static int play_next(struct player *player)
{
    const struct run *run = &player->sample->runs[player->next++];
    const uint64_t every = player->habits.every;
    const double pace = MIN(1, (double)every / (double)(run->end - run->start));
    uint64_t now = 0;
    for (const struct call *call = run->calls; call < run->calls_end; call++) {
        const uint64_t due =
            MAX(now, (uint64_t)(pace * (double)(MAX(call->moment, run->start) - run->start)));
        int result = pass_time(player, due - now);
        if (!tephra_is_dirty(player->replay.volume.fs))
            player->timer_lead = due;
        if (result < 0 || (result = play_call(player, call)) < 0)
            return result;
        now = due;
    }
    player->runs++;
    player->calls += 1 + (uint64_t)(run->calls_end - run->calls);
    const uint64_t per_mount = player->habits.runs_per_mount;
    if (per_mount > 0 && player->runs % per_mount == 0)
        return mount_again(player);
    return await_next_run(player, every - MIN(now, every));
}

static bool has_worked(const struct player *player, int result)
{
    if (result == -ENOSPC)
        complain("the command runs out of space on a volume this full");
    else if (result < 0 && player->is_mounted)
        complain("cannot repeat the command's changes: %s",
                 device_strerror(player->replay.volume.flash, result));
    return result >= 0;
}

bool player_open(struct player *player, const char *chip, const struct sample *sample, struct habits habits)
{
    *player = (struct player){.chip = chip, .sample = sample, .habits = habits, .seed = {1, 2, 3}};
    return mount_chip(player);
}

/* Until the first lap is over, nothing else watches the wear. */
static int play_watching(struct player *player, size_t end, uint32_t endurance)
{
    int result = 0;
    while (result == 0 && player->next < end && (result = play_next(player)) == 0) {
        struct tephra_info info;
        tephra_info(player->replay.volume.fs, &info);
        if (player->worn_after == 0 && info.erase_max >= endurance)
            player->worn_after = player->runs;
    }
    return result;
}

bool player_first_lap(struct player *player, uint32_t endurance, struct shares *shares)
{
    if (!has_worked(player, rewind_lift_flags(player->replay.volume.fs)))
        return false;
    player->programmed_at_start = player_programmed(player);
    int result = play_watching(player, player->sample->first, endurance);
    if (!has_worked(player, result < 0 ? result : sync_now(player)))
        return false;
    struct listing start = listing_of(player->replay.volume.fs);
    player->scatter = scatter_plan(player->sample, &player->replay);
    *shares = shares_begin(player->replay.volume.fs, &start);
    player->shares = shares;
    result = play_watching(player, player->sample->end, endurance);
    if (result == 0)
        result = sync_now(player);
    player->shares = NULL;
    shares_finish(shares);
    if (result == 0)
        player->rewind = rewind_plan(player->sample, &start, &player->replay);
    listing_free(&start);
    return has_worked(player, result);
}

bool player_run(struct player *player)
{
    const int result = player->next == player->sample->end ? begin_lap(player) : 0;
    return has_worked(player, result < 0 ? result : play_next(player));
}

double player_runs(const struct player *player)
{
    const double all = (double)(player_programmed(player) - player->programmed_at_start);
    const double own = all - (double)player->programmed_by_rewinds;
    return (double)player->runs * (own > 0 ? all / own : 1);
}

void player_close(struct player *player)
{
    if (player->is_mounted)
        (void)replay_close(&player->replay);
    rewind_free(&player->rewind);
    free(player->scatter);
}
