/* The system calls by which spidev and MTD are reached, as a table, so that tests can stand in for Linux. */
#ifndef HAL_BUS_KERNEL_H
#define HAL_BUS_KERNEL_H

#include <stddef.h>
#include <stdint.h>

/* Each returns what its system call does, but a failure as a negative errno value. Copy this struct freely.
 */
struct kernel {
    void *context;
    int (*open)(void *context, const char *path, int flags);
    void (*close)(void *context, int file);
    int (*ioctl)(void *context, int file, unsigned long request, void *argument);
    int (*pread)(void *context, int file, void *data, uint32_t length, uint64_t offset);
    int (*pwrite)(void *context, int file, const void *data, uint32_t length, uint64_t offset);
};

struct kernel kernel_system(void);

/* Reads as much of a file of /sys or /proc as fits, and ends it with a NUL. Returns 0 or as open and pread.
 */
int kernel_read_text(const struct kernel *kernel, const char *path, char *text, uint32_t size);

/* Reads a file that holds one number, decimal or hex. -EINVAL: it holds something else. */
int kernel_read_number(const struct kernel *kernel, const char *path, uint64_t *number);

#endif
