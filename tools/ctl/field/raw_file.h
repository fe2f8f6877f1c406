/* A file of bytes, named as a DEVICE is, that may hold anything. It is only read, and shares the device lock.
 * A call that fails has already complained, and returns a negative errno value. */
#ifndef FIELD_RAW_FILE_H
#define FIELD_RAW_FILE_H

#include "hal/flash.h"

struct raw_file {
    const char *name;
    int descriptor, lock;
    uint64_t start, end; /* The part that offset and size leave. Offsets are those of the whole file. */
};

/* False for hardware, for an emulated chip, and for what is not a regular file. */
bool names_a_raw_file(const char *name);

/* Whether the name stands for an emulated chip, even a damaged one. */
bool names_an_emulated_chip(const char *name);

/* Whether a DEVICE is the file at `path`. */
bool names_one_file(const char *name, const char *path);

int raw_file_open(struct raw_file *file, const char *name);
void raw_file_close(struct raw_file *file);

/* What lies past the end reads as erased flash does. */
int raw_file_read(const struct raw_file *file, uint64_t offset, void *data, size_t length);

#endif
