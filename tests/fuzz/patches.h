/* The chip target's input is a list of changes to an image that the target builds itself. The inputs stay a
 * few bytes long, and every one of them starts from something valid.
 *
 *   input = which image (1 byte) | the target's options (1 byte) | patch...
 *   patch = place (3 bytes) | way and length (1 byte) | 1 to 8 bytes
 *
 * Places count only the bytes worth changing: none in a long run of one value, such as erased flash. */
#ifndef TESTS_FUZZ_PATCHES_H
#define TESTS_FUZZ_PATCHES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct input {
    uint8_t image, options;
    const uint8_t *patches;
    size_t size;
};

struct original {
    uint8_t *bytes;
    size_t size;
    uint32_t *places;
    size_t place_count;
};

struct input input_parse(const uint8_t *bytes, size_t size);

/* Takes over `bytes`. */
struct original original_make(uint8_t *bytes, size_t size);
void original_free(struct original *original);

/* Returns a changed copy of the bytes, to free. */
uint8_t *original_patch(const struct original *original, const struct input *input);

#endif
