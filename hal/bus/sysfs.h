/* Attributes of Linux's sysfs. Wherever a bus takes a `root`, it is put before /sys and /dev: "" stands for
 * this system, and tests give a tree of their own. */
#ifndef HAL_BUS_SYSFS_H
#define HAL_BUS_SYSFS_H

#include <limits.h>
#include <stdint.h>

struct sysfs_path {
    char text[PATH_MAX];
};

/* A path that is too long comes back empty, so that it names no file. */
__attribute__((format(printf, 1, 2))) struct sysfs_path sysfs_path(const char *format, ...);

/* Each returns 0 or a negative errno value. Text is the first line, cut to fit, and "" on failure. */
int sysfs_read_text(const char *directory, const char *attribute, char *text, uint32_t size);
int sysfs_read_number(const char *directory, const char *attribute, uint64_t *number);
int sysfs_write_text(const char *directory, const char *attribute, const char *text);

#endif
