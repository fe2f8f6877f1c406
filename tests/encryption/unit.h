/* A unit of some product: an encrypted volume on flash that is only an array of bytes, which a test may
 * rewrite as someone with a clip would. */
#ifndef TESTS_ENCRYPTION_UNIT_H
#define TESTS_ENCRYPTION_UNIT_H

#include "hal/size.h"
#include "tests/support/test_host.h"

#define UNIT_NOR ((struct tephra_geometry){TEPHRA_NOR, 1, 16 * KIB, 16, 0})
#define UNIT_NAND ((struct tephra_geometry){TEPHRA_NAND, 512, 16 * KIB, 20, 0})

/* It points into itself, so it must stay where it was set up. */
struct unit {
    struct tephra_flash flash;
    uint8_t *bytes;
    size_t size;
    uint64_t writes; /* Programs and erases. */
    struct test_host host;
    struct tephra_key key;
    struct tephra *fs;
    struct tephra_error error;
};

/* A key that is not stretched. Its bytes are those of the text, which needs TEPHRA_KEY_SIZE or more. */
struct tephra_key key_of_text(const char *text);

/* Sets up blank flash, or a copy of another unit's, and the usual key. */
void unit_init(struct unit *unit, struct tephra_geometry geometry, uint64_t seed);
void unit_copy(struct unit *unit, const struct unit *original, uint64_t seed);

/* Abandons any mount, and demands that the library has freed all its memory. */
void unit_finish(struct unit *unit);

/* These use unit->key. The first leaves the volume mounted. */
void unit_build(struct unit *unit);
int unit_mount(struct unit *unit, bool read_only);
int unit_check(struct unit *unit, enum tephra_repair repair, bool rebuild,
               struct tephra_check_totals *totals);

void unit_unmount(struct unit *unit);
void unit_abandon(struct unit *unit);

/* Makes a regular file in the root, or finds it. */
tephra_ino unit_file(struct unit *unit, const char *name);
void unit_write(struct unit *unit, const char *name, uint64_t offset, const void *data, size_t length);

bool unit_shows(const struct unit *unit, const void *bytes, size_t length);

#endif
