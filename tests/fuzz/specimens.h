/* The volumes that the fuzzers damage. The library makes them at start-up, on each kind of flash, and leaves
 * them in each way. An input costs about as much as its specimen has records, so each has as few as will do.
 */
#ifndef TESTS_FUZZ_SPECIMENS_H
#define TESTS_FUZZ_SPECIMENS_H

#include "fs/tephra.h"
#include "tests/fuzz/parts.h"

enum { SPECIMEN_COUNT = 19, SPARE_UNITS = 4 };

struct specimen {
    const char *name;
    struct ram_flash ram;
    struct parts parts;
    bool encrypted;
    uint8_t volume_key[TEPHRA_KEY_SIZE];
};

/* The user's key of those that are encrypted. */
struct tephra_key specimen_key(void);

/* Leaves the flash saved. Its checksums are blind or real, as blind_crc_set has them. */
void specimen_make(struct specimen *specimen, unsigned index);
void specimen_destroy(struct specimen *specimen);

/* Whether inputs cost several times more on this one than on the smallest. */
bool specimen_is_large(unsigned index);

#endif
