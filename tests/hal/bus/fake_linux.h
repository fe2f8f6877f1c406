/* A kernel with one device and a few text files of /sys and /proc. */
#ifndef TESTS_HAL_BUS_FAKE_LINUX_H
#define TESTS_HAL_BUS_FAKE_LINUX_H

#include "hal/bus/kernel.h"

#include <stdbool.h>

struct fake_file {
    char path[64];
    char text[256];
};

/* A fake device puts this first in a struct of its own, and fills in the calls that it has. */
struct fake_linux {
    const char *device_path;
    bool refuses_writers;
    int (*control)(struct fake_linux *fake, unsigned long request, void *argument);
    int (*read)(struct fake_linux *fake, uint8_t *data, uint32_t length, uint64_t offset);
    int (*write)(struct fake_linux *fake, const uint8_t *data, uint32_t length, uint64_t offset);

    int failure; /* If not 0, what every call on the device gives. */
    int open_count;
    bool is_open_for_writing;
    size_t file_count;
    struct fake_file files[12];
};

struct kernel fake_linux_kernel(struct fake_linux *fake);

/* Adds a text file, which hides any earlier one of that path. */
__attribute__((format(printf, 3, 4))) void fake_linux_add_file(struct fake_linux *fake, const char *path,
                                                               const char *format, ...);

#endif
