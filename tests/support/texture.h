/* File contents made from a seed. */
#ifndef TESTS_SUPPORT_TEXTURE_H
#define TESTS_SUPPORT_TEXTURE_H

#include <stddef.h>
#include <stdint.h>

enum texture {
    TEXTURE_NOISE,  /* No compressor shrinks it. */
    TEXTURE_TEXT,   /* Shrinks to about a quarter. */
    TEXTURE_MIXED,  /* Stretches of the two. */
    TEXTURE_ZEROS,  /* Looks like a hole. */
    TEXTURE_ERASED, /* Looks like erased flash. */
    TEXTURE_COUNT
};

/* Returns `length` bytes to free. A shorter length gives the start of what a longer one gives. */
uint8_t *texture_make(enum texture texture, uint64_t seed, size_t length);

const char *texture_name(enum texture texture);

/* An ACL in Linux's binary form: owner rwx, user 9 r--, group r-x, mask r-x, others none. */
extern const uint8_t sample_acl[44];

#endif
