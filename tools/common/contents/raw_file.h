/* A file of bytes, named as a DEVICE is, that may hold anything. It is only read, and shares the device lock.
 */
#ifndef CONTENTS_RAW_FILE_H
#define CONTENTS_RAW_FILE_H

#include "hal/flash.h"

struct raw_file {
    const char *name;
    int descriptor, lock;
    uint64_t start, end; /* The part that offset and size leave. Offsets are those of the whole file. */
    uint32_t swap;       /* If not 0, the bytes of each word of this size are read in reverse. */
};

/* False for hardware, for an emulated chip, and for what is not a regular file. */
bool names_a_raw_file(const char *name);

/* Whether a DEVICE is the file at `path`. */
bool names_one_file(const char *name, const char *path);

/* The sentence leaves out the name. */
int raw_file_open(struct raw_file *file, const char *name, struct tephra_error *error);
void raw_file_close(struct raw_file *file);

/* What lies past the end reads as erased flash does. -ECOMM. */
int raw_file_read(const struct raw_file *file, uint64_t offset, void *data, size_t length);

/* Returns 1 if these bytes are all 0xFF, else 0, or -ECOMM. */
int raw_file_is_blank(const struct raw_file *file, uint64_t offset, uint64_t length);

#endif
