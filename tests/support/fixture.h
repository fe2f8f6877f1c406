/* A volume on a chip in memory. Whatever goes wrong here ends the process, with the library's log and a
 * command that repeats the run. */
#ifndef TESTS_SUPPORT_FIXTURE_H
#define TESTS_SUPPORT_FIXTURE_H

#include "hal/sim/emulator/faults.h"
#include "hal/size.h"
#include "tests/support/keyed.h"
#include "tests/support/mix.h"
#include "tests/support/past.h"
#include "tests/support/tap.h"
#include "tests/support/test_host.h"

#include <stdio.h>

/* Small enough to fill and read back thousands of times. */
#define TINY_NOR "nor:size=256K,block=4K"
#define TINY_NAND "nand:size=1M,block=16K,page=512"
#define TINY_MLC "mlc:size=2M,block=32K,page=512,pair-distance=3"
#define SMALL_NOR "nor:size=2M,block=64K"
#define SMALL_NAND "nand:size=2M,block=32K,page=512"
#define LARGE_PAGE_NAND "nand:size=8M,block=128K,page=2K"
#define LARGE_PAGE_MLC "mlc:size=8M,block=128K,page=2K,pair-distance=6"

/* The volume uses the queue of any chip whose name gives its lanes. These have blocks for four wide heads. */
#define WIDE_NOR "nor:size=1M,block=16K,lanes=4,suspend"
#define WIDE_SECTORED_NOR "nor:size=1M,block=4K,lanes=5"
#define WIDE_NAND "nand:size=1M,block=16K,page=512,lanes=4"
#define WIDE_MLC "mlc:size=2M,block=32K,page=512,pair-distance=3,lanes=4"

/* All that decides a run. */
struct trial {
    const char *scenario; /* As the torture program names it; NULL for a test that its own name repeats. */
    const char *chip;
    enum past past; /* Of the volume that mirror_start makes. */
    enum mix mix;   /* Of its random calls. */
    bool encrypted; /* Its volumes are. No message may then speak of a failed MAC. */
    uint64_t seed;
    uint64_t only; /* Check just this one of the run's cuts or faults, counted from 1; 0 for all. */
    uint32_t odds; /* A scenario of faults checks only one of its cases in so many; 0 for all. */
    bool trace;    /* Print each call. TEPHRA_TRACE in the environment does so too. */
};

/* Prints the command that repeats a trial of a scenario. */
void trial_print(const struct trial *trial, FILE *stream);

/* It points into itself, so it must stay where it was set up. */
struct fixture {
    struct trial trial;
    char circumstances[640]; /* Printed with a failure. */
    struct chip *chip;
    struct tap tap;
    struct tephra_flash *flash; /* The tap's. */
    struct test_host host;
    struct keyring keys;
    struct tephra_mount_options options;
    enum tephra_mount_role role;
    bool began_read_only;   /* The latest mount did. */
    struct tephra *fs;      /* NULL unless mounted. */
    struct dice queue_dice; /* For all that is done only with a queue. */
    bool has_onlookers;     /* In this mount: see onlooker.h. */
    bool is_branch;
};

/* Sets up a blank chip. `factory` may be NULL. */
void fixture_init(struct fixture *fixture, const struct trial *trial, const struct chip_factory *factory);

/* Sets up a blank chip, formats it and mounts it. */
void fixture_start(struct fixture *fixture, const char *chip);

/* Sets up a copy of `chip`, with power, not mounted, and with the trial, clock, options and keys of
 * `origin`. */
void fixture_branch(struct fixture *fixture, const struct fixture *origin, const struct chip *chip);

/* Setting up a copy powers it up, after which no cut can undo what came before. This makes the fixture's chip
 * just like `chip` again, so that it can be cut in the middle of the run that `chip` was copied from. */
void fixture_resume(struct fixture *fixture, const struct chip *chip);

/* Two fixtures with one trial draw the same keys and salts, unless they are given another `seed` each. */
void fixture_reseed(struct fixture *fixture, uint64_t seed);

/* Abandons any mount. Demands that the library has freed all its memory, broken no rule of the chip and seen
 * no forgery. */
void fixture_finish(struct fixture *fixture);

/* `options` may be NULL. */
void fixture_format(struct fixture *fixture, const struct tephra_format_options *options);
void fixture_mount(struct fixture *fixture);
void fixture_sync(struct fixture *fixture);
void fixture_unmount(struct fixture *fixture);

/* Unless the mix is plain, half of all writable mounts start read-only and remount, as a root's does. A mount
 * that fails leaves `fs` NULL. */
int fixture_try_mount(struct fixture *fixture, struct tephra_error *error);

/* Whether its mounts use the queue. Each then picks how much RAM that gets, and whether the device checks its
 * own programs. */
bool fixture_has_lanes(const struct fixture *fixture);

/* Demands of a copy of the chip that it checks clean, and that a mount finds no log to close. */
void fixture_demand_closed(const struct fixture *fixture);

/* Unmounts, demands a clean check, and mounts. */
void fixture_remount(struct fixture *fixture);

/* Cuts the power between two calls, abandons any mount, and brings the power back. */
void fixture_cut_power(struct fixture *fixture);

/* Calls tephra_step until it has no more to do, and demands that this comes to pass. */
void fixture_idle(struct fixture *fixture);

/* Demand that tephra_check, which needs the volume unmounted, and tephra_verify find nothing and write
 * nothing.
 */
void fixture_check(struct fixture *fixture);
void fixture_verify(struct fixture *fixture);

/* Adds a line to the circumstances. */
__attribute__((format(printf, 2, 3))) void fixture_note(struct fixture *fixture, const char *format, ...);

void fixture_inject(struct fixture *fixture, const char *fault);
void fixture_fail_block(struct fixture *fixture, uint32_t block);
struct chip_stats fixture_stats(const struct fixture *fixture);
struct tephra_info fixture_info(const struct fixture *fixture);
uint64_t fixture_free_bytes(const struct fixture *fixture);

/* What a record that is not empty is charged besides its length, as docs/format.md gives it. */
uint32_t fixture_record_charge(const struct fixture *fixture);

__attribute__((format(printf, 2, 3))) _Noreturn void fixture_fail(const struct fixture *fixture,
                                                                  const char *format, ...);
#define require(fixture, condition, ...) ((condition) ? (void)0 : fixture_fail((fixture), __VA_ARGS__))

#endif
