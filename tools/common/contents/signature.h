/* Knowing other formats by their first bytes. */
#ifndef CONTENTS_SIGNATURE_H
#define CONTENTS_SIGNATURE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { SIGNATURE_BYTES = 2048 }; /* Every signature lies within so many. */

enum signature_family { SIGNATURE_COMPRESSED, SIGNATURE_ARCHIVE, SIGNATURE_ENCODED, SIGNATURE_FILE_SYSTEM };

struct signature {
    const char *name; /* As "a gzip file". */
    enum signature_family family;
    uint16_t offset, length;
    const char *magic;
    bool (*confirm)(const uint8_t *bytes); /* For a magic so short that it may be chance, or NULL. */
};

/* Returns NULL if none matches. */
const struct signature *signature_find(const uint8_t bytes[SIGNATURE_BYTES]);

/* What to do with such a file, as "; decompress it first", or "". */
const char *signature_advice(const struct signature *signature);

#endif
