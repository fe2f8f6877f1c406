/* Files in memory, which have a name as any other does, and the tools that make and take them. */
#ifndef TESTS_CRASH_FIELD_FILE_H
#define TESTS_CRASH_FIELD_FILE_H

#include "tests/support/mirror.h"
#include "tools/common/flasher/flasher.h"

struct file {
    int descriptor;
    char name[32];
    bool is_forced;                      /* It is flashed with --force. */
    uint8_t volume_key[TEPHRA_KEY_SIZE]; /* Of the fixture that it was made by. */
};

struct bytes {
    uint8_t *data; /* The caller frees it. */
    size_t length;
};

struct file file_of(const struct fixture *fixture, struct bytes bytes);
struct bytes file_bytes(const struct fixture *fixture, const struct file *file);
void file_close(const struct file *file);

/* As `tephractl dump` does. */
struct file file_dump(const struct fixture *fixture, bool with_spare);

/* Cuts off the blank blocks at its end, as mkfs leaves them out of an image. */
void file_trim(const struct fixture *fixture, const struct file *file);

struct flashing {
    int status;
    struct tephra_error error;
    bool has_written;  /* In the last attempt. */
    unsigned warnings; /* One for each block that failed. */
};

/* As `tephractl flash` does. Demands that it knows whether it has written. It is given a key only once
 * it has asked for one. */
struct flashing file_flash(const struct file *file, struct fixture *fixture);

/* How many of the volume's regular files can be read from it, as `tephractl extract` would. */
size_t count_readable(struct tephra_flash *flash, const struct mirror *unit);
size_t count_readable_in(const struct file *file, const struct mirror *unit);

#endif
