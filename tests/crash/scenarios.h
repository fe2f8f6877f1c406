/* The seeded runs that the tests and the torture program share. Each ends the process at the first broken
 * promise, and otherwise returns how many cuts or faults it has checked, unless it says otherwise. */
#ifndef TESTS_CRASH_SCENARIOS_H
#define TESTS_CRASH_SCENARIOS_H

#include "tests/support/fixture.h"

/* With TINY_NOR, the chips of most cuts. They have few blocks, so the cleaner is never far behind. */
#define CRAMPED_NAND "nand:size=384K,block=16K,page=512"
#define CRAMPED_MLC "mlc:size=512K,block=16K,page=512,pair-distance=3"

/* Each of its blocks is erased in one call. TINY_NOR's take four. */
#define SINGLE_SECTOR_NOR "nor:size=384K,block=16K"

/* A block holds more than the largest frame, so a cut can ruin the cleaner's earlier copies. */
#define LONG_BLOCK_MLC "mlc:size=1280K,block=64K,page=512,pair-distance=6"

/* ---- sequences.c ---- */

/* Every cut in a short sequence of calls. Seeds count through all sequences, the shortest first. */
uint64_t cut_sequence(const struct trial *trial);

/* The same with the calls of the mixes, and a few that they interfere with. */
uint64_t cut_system_sequence(const struct trial *trial);

/* How many sequences of each have at most `length` calls. */
uint64_t sequence_count(unsigned length);
uint64_t system_sequence_count(unsigned length);

/* ---- random_cuts.c ---- */

/* Every cut from a volume's first write to its unmount. */
uint64_t cut_fresh(const struct trial *trial);

/* Every cut in a few calls that keep the cleaner busy. */
uint64_t cut_cleaning(const struct trial *trial);

/* Every cut in a remount to read-only while the cleaner is at work, and in the first calls after the one
 * back. */
uint64_t cut_remount(const struct trial *trial);

/* Half the cuts in and after the call that gives a volume its first flag. It has its own mix. */
uint64_t cut_first_flag(const struct trial *trial);

/* Every cut in the recovery from a cut. */
uint64_t cut_recovery(const struct trial *trial);

/* A sample of the cuts in a long run: on an aged volume, a full one, one that is full of tiny records, and
 * one whose blocks fail. */
uint64_t cut_aged(const struct trial *trial);
uint64_t cut_full(const struct trial *trial);
uint64_t cut_crowded(const struct trial *trial);
uint64_t cut_failing(const struct trial *trial);

/* A sample of the cuts in a short run, each followed by a rebuild. */
uint64_t cut_then_rebuild(const struct trial *trial);

/* A sample of the cuts in a run that makes many files, whose numbers must never be given out again. */
uint64_t cut_creations(const struct trial *trial);

/* Hundreds of cuts in a row on one full volume, many too soon for its recovery or its cleaner to finish. */
uint64_t cut_storm(const struct trial *trial);

/* ---- wide.c ---- */

/* It has room to clean several blocks at once. */
#define ROOMY_WIDE_NAND "nand:size=2M,block=16K,page=512,lanes=8"

/* A sample of the cuts in long writes: on a volume with room, on one that is cleaned wide, and while blocks
 * fail under the wide heads, in a way that the seed picks. Many are followed by a rebuild. */
uint64_t cut_wide(const struct trial *trial);
uint64_t cut_wide_cleaning(const struct trial *trial);
uint64_t cut_wide_failing(const struct trial *trial);

/* Fills the volume without a sync, overwrites, deletes, and fills it again. */
uint64_t cut_wide_full(const struct trial *trial);

/* Long writes while programs and erases fail, or only claim success. No call may fail. */
uint64_t fail_wide(const struct trial *trial);

/* ---- snapshots.c, whose scenarios have their own mix ---- */

/* A sample of the cuts in a run of little but snapshots, updates and mounts, on a volume with room or none.
 */
uint64_t cut_timeline(const struct trial *trial);

/* Half the cuts in and after the call that gives a volume its first snapshot or update. */
uint64_t cut_first_snapshot(const struct trial *trial);

/* A sample of the cuts while files of many extents are cut short or deleted, and snapshots of them pruned. */
uint64_t cut_pruning(const struct trial *trial);

/* Random calls through full and back, some while a snapshot is open, with the demands of accounts.h between
 * them. */
uint64_t audit_snapshots(const struct trial *trial);

/* ---- brink.c ---- */

/* A few of the cuts in calls that need more room for whiteouts than a full volume has to spare, in a way that
 * the seed picks. */
uint64_t cut_at_the_brink(const struct trial *trial);

/* ---- tangle.c ---- */

/* Calls on one large file that meet its truncation, its deletion or its pruning half done. It needs a chip
 * that they do not fill. */
uint64_t tangle_calls(const struct trial *trial);

/* ---- openings.c ---- */

/* Runs of up to three cuts in consecutive openings: all that fall in the ring, or a sample of all. */
uint64_t cut_ring(const struct trial *trial);
uint64_t cut_openings(const struct trial *trial);

/* ---- stopped_check.c, stopped_format.c and stopped_growth.c ---- */

/* A repair, a format or a growth in which the power is cut, or in which a flash call fails. */
uint64_t cut_check(const struct trial *trial);
uint64_t cut_format(const struct trial *trial);
uint64_t cut_growth(const struct trial *trial);
uint64_t fail_check(const struct trial *trial);
uint64_t fail_format(const struct trial *trial);
uint64_t fail_growth(const struct trial *trial);

/* ---- failures.c ---- */

/* A run from mount to unmount in which the Nth allocation, or the Nth flash call, fails: for every N. */
uint64_t fail_allocations(const struct trial *trial);
uint64_t fail_flash_calls(const struct trial *trial);

/* ---- lifetime.c ---- */

#define MANY_BLOCKS_NAND "nand:size=2560K,block=16K,page=512"
#define WEARING_NOR "nor:size=512K,block=16K"

/* Rewrites a half-full volume while 5% of its blocks go bad. Returns how many did. */
uint64_t lose_blocks(const struct trial *trial);

/* With half the chip static, rewrites one file until the mean erase count is 600. Returns the highest. */
uint64_t level_wear(const struct trial *trial);

/* ---- scenarios.c ---- */

/* Which torture runs have a scenario: those on chips without lanes, those with --lanes, or both. */
enum scenario_lanes { WITHOUT_LANES, WITH_LANES, WITH_OR_WITHOUT_LANES };

struct scenario {
    const char *name;
    uint64_t (*run)(const struct trial *trial);
    const char *unit; /* Of what it returns. */
    unsigned share;   /* Its part of a torture run's cuts, against the others'; 0 if it makes none. */
    unsigned period;  /* If it makes none, a torture run has it once in this many cuts. */
    const char *chip; /* The only one that a torture run gives it, or NULL. */
    unsigned pasts;   /* A bit for each past that a torture run gives it, besides none. */
    bool snapshots;   /* It can take the mix with snapshots, and a torture run gives it that too. */
    bool mixes;       /* A torture run also gives it the mixes `system` and `flags`. */
    bool needs_key;   /* Its volumes are always encrypted, so a plain torture run leaves it out. */
    enum scenario_lanes lanes;
};

#define ANY_PAST ((1U << PASTS) - 1)
#define PASTS_OF_A_CHIP (ANY_PAST & ~(1U << PAST_IMAGE))

/* Each scenario in turn, then NULL. */
const struct scenario *scenario_at(size_t index);
const struct scenario *scenario_find(const char *name);

/* Runs `count` seeds from `first` on. */
uint64_t scenario_run(const char *name, const char *chip, uint64_t first, uint64_t count);
uint64_t scenario_run_after(enum past past, const char *name, const char *chip, uint64_t first,
                            uint64_t count);
uint64_t scenario_run_mixed(enum mix mix, const char *name, const char *chip, uint64_t first, uint64_t count);
uint64_t scenario_run_encrypted(enum mix mix, const char *name, const char *chip, uint64_t first,
                                uint64_t count);

#endif
