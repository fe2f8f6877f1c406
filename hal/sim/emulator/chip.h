/* An emulated flash chip, in a file or in memory: its life, its counters and its time.
 *
 * hal/sim/emulator/array.h works its cells, and hal/sim/emulator/faults.h makes them fail. To use it as a
 * device, see tephra_device_open and device_attach. Blocks are numbered over the whole chip, hidden ones too.
 */
#ifndef HAL_SIM_EMULATOR_CHIP_H
#define HAL_SIM_EMULATOR_CHIP_H

#include "hal/chips/parse.h"
#include "hal/clock.h"
#include "hal/sim/emulator/underway.h"

struct chip;

/* How a chip leaves the factory. NOR has no marks, so its bad blocks just fail. */
struct chip_factory {
    uint64_t seed;              /* Of the choice of bad blocks, and of the faults. */
    uint32_t bad_count;         /* This many blocks are bad... */
    const uint32_t *bad_blocks; /* ...these, or if NULL some that the seed picks. */
};

/* Makes a blank chip in a new file, or leaves nothing. `factory` may be NULL. -EEXIST, -EINVAL. */
int chip_create(const char *path, const struct chip_spec *spec, const struct chip_factory *factory,
                struct tephra_error *error);

/* Opens a chip's file, and takes no lock. Counters and faults are shared at once with all who have it open.
 * If the file cannot be written, a read_only chip keeps its counts to itself.
 * -EMEDIUMTYPE: not a chip. -EUCLEAN: damaged or cut off. -EOPNOTSUPP: of a later version.
 * The sentence leaves out the path. */
int chip_open(const char *path, bool read_only, struct chip **chip, struct tephra_error *error);

/* Makes a blank chip in memory. `text` is a CHIP. Only blocks that are programmed take room. */
int chip_new(const char *text, const struct chip_factory *factory, struct chip **chip,
             struct tephra_error *error);

/* Copies a chip in memory, with its counters, faults and power. The two share each block until one changes
 * it, so a clone serves as a snapshot. -ENOMEM, -EINVAL: it is in a file. */
int chip_clone(const struct chip *chip, struct chip **clone);

/* Makes a chip in memory equal to another of the same spec. Devices attached to it stay valid, but one with
 * a bad-block table or a model remembers the old state: attach that again. -EINVAL. */
int chip_restore(struct chip *chip, const struct chip *snapshot);

/* Accepts NULL. */
void chip_close(struct chip *chip);

const struct chip_spec *chip_spec(const struct chip *chip);

/* What the host's file has refused since the chip was opened. See hal/host_file.h. */
struct host_failure;
const struct host_failure *chip_host_failure(const struct chip *chip);

#define CHIP_CUT_EXIT_STATUS 99

/* A cut ends the process, with that status, if the chip is in a file. In memory, every later call gives
 * -ENODEV until chip_power_up. That also ages torn cells, so call it between mounts; opening a device does.
 */
bool chip_has_power(const struct chip *chip);
void chip_power_up(struct chip *chip);

/* What the next cut will tear, until the next call on the chip or its device. A clone has none, but may be
 * given a copy of its original's, which must stay valid until that cut. */
struct chip_underway chip_underway(const struct chip *chip);
void chip_set_underway(struct chip *chip, struct chip_underway underway);

/* Fills in all but its `change`, and keeps it until the next cut or until it is reported. */
void chip_add_unreported(struct chip *chip, struct chip_unreported *unreported);

/* Forgets one, and all older ones on its block. With NULL, all on that block. */
void chip_report(struct chip *chip, uint32_t block, const struct chip_unreported *reported);

/* Lifetime totals. */
struct chip_stats {
    uint64_t page_reads, page_programs, block_erases; /* A cut can tear each of these programs and erases. */
    uint64_t bytes_read, bytes_programmed;
    uint64_t nanoseconds; /* Modelled time. */
    uint64_t violations, power_cuts;
    uint32_t erase_min, erase_max; /* Over the blocks that are neither bad nor hidden, as is the mean. */
    double erase_mean;
    uint32_t bad_blocks; /* From the factory, marked or failed. */
};
void chip_stats(const struct chip *chip, struct chip_stats *stats);

struct chip_block_info {
    uint32_t erase_count;
    bool factory_bad, marked, failed;
};
struct chip_block_info chip_block_info(const struct chip *chip, uint32_t block);

/* Modelled nanoseconds since this chip was opened. Opened directly, each call adds its typical time. Under a
 * model only chip_advance does, which the model calls for its bus and the driver's clock for each sleep. */
uint64_t chip_now(const struct chip *chip);
void chip_advance(struct chip *chip, uint64_t nanoseconds);
struct clock chip_clock(struct chip *chip);

#define CHIP_SLOWDOWN_MAX 1000U

/* From now on a modelled nanosecond takes `slowdown` of `wall`'s; 0 ends that. chip_advance then sleeps, and
 * modelled time also passes while nobody waits for the chip. Its stats do not count that time. */
void chip_follow_clock(struct chip *chip, uint32_t slowdown, struct clock wall);
bool chip_follows_a_clock(const struct chip *chip);

/* Counts a broken rule of the chip or of its controller, keeps the sentence, and returns -EINVAL. */
__attribute__((format(printf, 2, 3))) int chip_violation(struct chip *chip, const char *format, ...);
uint64_t chip_violations(const struct chip *chip);
/* The latest since it was opened, or "". */
const char *chip_last_violation(const struct chip *chip);

#endif
