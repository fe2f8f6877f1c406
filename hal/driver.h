/* What a back end is, and how it tells hal/registry.c which DEVICE names are its own.
 *
 * A back end serves its whole device. The layer above it (hal/device.c) holds the lock, applies offset and
 * size, refuses writes when read-only, and puts the device's name before every error sentence.
 *
 * Once it is open, a back end opens no path: the volume on it may be the root, and /sys out of reach. */
#ifndef HAL_DRIVER_H
#define HAL_DRIVER_H

#include "hal/clock.h"
#include "hal/flash.h"
#include "hal/settings.h"

/* Receives what `tephractl info` shows of a controller. Keys are lower_case_with_underscores. */
struct describer {
    void *context;
    void (*text)(void *context, const char *key, const char *value);
    void (*number)(void *context, const char *key, uint64_t value);
};

__attribute__((format(printf, 3, 4))) void describe_text(const struct describer *describer, const char *key,
                                                         const char *format, ...);
void describe_number(const struct describer *describer, const char *key, uint64_t value);

struct selftest_step {
    const char *name; /* Of the command, as "page move". */
    int result;       /* 0, a negative errno value, or -EOPNOTSUPP for a step that was skipped. */
    uint64_t nanoseconds;
    const char *detail; /* What was read or went wrong, or NULL. */
};

struct selftest {
    uint32_t first_block, block_count; /* The only blocks that it may change, as the back end numbers them. */
    void *context;
    void (*report)(void *context, const struct selftest_step *step);
};

/* Reports a step that began at `started` by `clock`, and returns `result`. */
int selftest_report(const struct selftest *test, const struct clock *clock, uint64_t started,
                    const char *name, int result, const char *detail);

struct driver;

/* All but close may be NULL. */
struct driver_ops {
    /* Frees the back end and the bus or model that it was opened on. */
    void (*close)(struct driver *driver);

    /* Gives IDs and the controller's counters. Writes nothing to the flash. */
    int (*describe)(struct driver *driver, const struct describer *describer);

    /* Tries and times each command of the controller. Returns 0, or the first failure. */
    int (*selftest)(struct driver *driver, const struct selftest *test);

    /* Reads a page uncorrected, as it lies on the chip: page_size + spare_size bytes. */
    int (*read_raw)(struct driver *driver, uint32_t block, uint32_t page, void *bytes);
};

/* A back end puts this first in a struct of its own, so one pointer is its flash, its driver and itself. */
struct driver {
    struct tephra_flash flash;
    const struct driver_ops *ops;
    struct tephra_queue *queue; /* On the same blocks as `flash`, or NULL. See hal/backlog.h. */
    uint32_t spare_size;        /* What read_raw adds to a page. */
    bool applies_size; /* It keeps the window's last blocks for itself, and its flash ends before them. */
};

/* The settings that every device takes. */
#define DEVICE_SETTINGS "offset,size,nosync"
/* Those that an emulated chip takes too. */
#define EMULATOR_SETTINGS "realtime"

struct driver_request {
    const char *target;       /* The name without prefix or settings: "/dev/spidev0.0", "0000:03:00.0". */
    struct settings settings; /* Only names that the form lists, and DEVICE_SETTINGS. */
    bool read_only;
    bool overwrite;        /* As in tephra_device_options. */
    uint64_t offset, size; /* All that may be written, even while opening; size 0 runs to the end. */
    struct clock clock;
    int lock; /* The descriptor that driver_lock took, or -1. The caller of open closes it. */
};

struct block_range {
    uint32_t first, end; /* The end is not a part of it. */
};

/* Finds the blocks that offset and size stand for; size 0 runs to the end. -EINVAL. */
int driver_window(const struct tephra_geometry *geometry, uint64_t offset, uint64_t size,
                  struct block_range *window, struct tephra_error *error);

/* Takes the one device lock, on the file that stands for the device. A form's open calls it before touching
 * the hardware. Readers share it, unless even reading drives a controller that has state: then pass
 * `exclusive`. Waits 5 seconds, then returns -EBUSY. */
int driver_lock(struct driver_request *request, const char *path, bool exclusive, struct tephra_error *error);

/* A way to name a device. */
struct driver_form {
    const char *prefix;   /* "spinand:". It is cut from the target, unless it is a path: "/dev/mtd". */
    const char *settings; /* Its own, as "speed,quad", or NULL. Any other is refused before open is called. */
    bool needs_window;    /* Something else lives on this flash, so writing needs offset and size given. */
    int (*open)(struct driver_request *request, struct driver **driver, struct tephra_error *error);
    const char *left_out; /* In place of `open`, where the build lacks the driver: the sentence to say so. */
};

struct chip;

/* How sim: reaches an emulated chip: open builds a model on the chip and the real driver on the model.
 * The chip is already locked, and outlives the driver; request->clock is its modelled time. A model reports a
 * wrong sequence with chip_violation. */
struct driver_simulation {
    const char *presets;  /* How their names begin: "fmc-", "nor-4m"; "nor:" for any custom NOR. */
    const char *settings; /* As in a form. None may be needed. */
    int (*open)(struct chip *chip, struct driver_request *request, struct driver **driver,
                struct tephra_error *error);
    const char *left_out; /* As in a form. */
};

#endif
