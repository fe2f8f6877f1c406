/* The scenarios in which the flash is at fault, and not the power. Each returns how many cases it checked. */
#ifndef TESTS_CRASH_FAULTS_SCENARIOS_H
#define TESTS_CRASH_FAULTS_SCENARIOS_H

#include "tests/support/fixture.h"

/* ---- damage.c ---- */

/* One kind of harm to each page and each erase unit in turn. specimen.h says what the seed chooses, and
 * probes.h what is demanded. */
uint64_t damage_erased(const struct trial *trial);
uint64_t damage_zeroed(const struct trial *trial);
uint64_t damage_killed(const struct trial *trial);
uint64_t damage_unsteady(const struct trial *trial);
uint64_t damage_flipped(const struct trial *trial);

/* ---- mishaps.c ---- */

/* From a mount to its unmount, each flash call in turn starts a burst of time-outs. */
uint64_t time_out_calls(const struct trial *trial);

/* Each program and erase in turn reports success, and does some or none of its work. */
uint64_t fake_successes(const struct trial *trial);

/* ---- noise.c ---- */

/* At each level of noise: long runs of overwrites, and mounts. */
uint64_t write_in_noise(const struct trial *trial);
/* Its pages have four steps of ECC, so noise can let a short read pass and no long one. */
#define FOUR_STEP_NAND "nand:size=1M,block=32K,page=2K"
uint64_t start_in_noise(const struct trial *trial);
uint64_t mount_in_noise(const struct trial *trial);

/* ---- troubled_tools.c ---- */

/* fsck -y with a time-out at each flash call in turn, or at 500 of them; and at each level of noise. */
uint64_t time_out_fsck(const struct trial *trial);
uint64_t fsck_in_noise(const struct trial *trial);

/* A volume that cannot be read is not written to: not by mkfs without force, a mount, or fsck. */
uint64_t spare_the_unreadable(const struct trial *trial);

/* ---- fading.c ---- */

/* Each block in turn reads at the ECC's limit. NOR has no such cases. */
uint64_t fade_blocks(const struct trial *trial);

/* ---- worn.c ---- */

/* Each erase unit in turn is bad from the start or fails later, and then a second one fails. */
uint64_t wear_from_factory(const struct trial *trial);
uint64_t wear_later(const struct trial *trial);

/* Every cut after each block of the ring fails. With bit 1 of the seed set, another has failed before. */
uint64_t cut_worn_ring(const struct trial *trial);

/* ---- cornered.c ---- */

/* 2% of its blocks are more than the cleaner's own reserve. */
#define ROOMY_NAND "nand:size=40M,block=64K,page=4K"

/* A full NAND loses 2% of its blocks, and is emptied and refilled. NOR has no such cases. */
uint64_t lose_spare_blocks(const struct trial *trial);

/* fsck on a full volume that has no good free block leaves it mountable. */
uint64_t corner_fsck(const struct trial *trial);

/* ---- sectors.c ---- */

/* Large enough for its sectors to be grouped in blocks of 64 KiB. */
#define SECTORED_NOR "nor:size=4M,block=4K"

/* A volume is made with one size of erase unit, and used with another. */
uint64_t regroup_sectors(const struct trial *trial);

/* ---- bounds.c ---- */

#define LARGE_INDEX_NAND "nand:size=24M,block=64K,page=2K"

/* A mount may replay more of a larger chip. */
#define LONG_REPLAY_NAND "nand:size=256M,block=64K,page=2K"

/* cache_size bounds the heap of a mount after a cut. */
uint64_t bound_heap(const struct trial *trial);

/* tephra_statfs writes nothing, and reads no more if more has just been deleted. */
uint64_t bound_statfs(const struct trial *trial);

#endif
