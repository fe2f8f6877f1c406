/* Whole reads and writes of a host's file. Each returns 0, or the count it names, or a negative errno value.
 */
#ifndef HAL_HOST_FILE_H
#define HAL_HOST_FILE_H

#include "hal/flash.h"

/* Opens a regular file and gives its size. Returns the descriptor. The sentence leaves out the path. */
int host_file_open(const char *path, bool read_only, uint64_t *size, struct tephra_error *error);

/* Returns the bytes read: fewer than `length` only at the end of the file. */
int64_t host_file_read(int file, uint64_t offset, void *bytes, size_t length);

int host_file_write(int file, uint64_t offset, const void *bytes, size_t length);

int host_file_sync(int file);

/* The flash interface has only -ECOMM for a failure of the host, so the reason is kept beside it. */
struct host_failure {
    uint64_t count;
    const char *action; /* Of the latest: "read", "write" or "sync"... */
    int cause;          /* ...and its errno value. */
};

/* Takes what a call on the file returned. Notes a negative errno value and yields -ECOMM; else yields 0. */
int host_failure_note(struct host_failure *failure, const char *action, int64_t result);

/* The sentence leaves out the path. */
void host_failure_describe(const struct host_failure *failure, struct tephra_error *error);

#endif
