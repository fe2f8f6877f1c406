#include "tests/support/texture.h"

#include "tests/support/dice.h"
#include "tests/support/heap.h"

#include <string.h>

enum { WORD = 8, STRETCH = 5000 };

const uint8_t sample_acl[44] = {2, 0, 0, 0, 1, 0, 7,  0, 0, 0, 0, 0, 2, 0, 4,  0, 9, 0, 0, 0, 4, 0,
                                5, 0, 0, 0, 0, 0, 16, 0, 5, 0, 0, 0, 0, 0, 32, 0, 0, 0, 0, 0, 0, 0};

static void fill_word(uint8_t word[WORD], uint64_t bits, bool noise)
{
    static const char *const words[] = {"basalt, ", "pumice. ", "lapilli ",   "cinder; ",
                                        "scoria! ", "caldera ", "lahars\n\n", "dacite: "};
    if (!noise) {
        memcpy(word, words[bits % COUNT_OF(words)], WORD);
        return;
    }
    for (unsigned i = 0; i < WORD; i++)
        word[i] = (uint8_t)(bits >> (8 * i));
}

uint8_t *texture_make(enum texture texture, uint64_t seed, size_t length)
{
    uint8_t *bytes = heap_resize(NULL, length + WORD);
    if (texture == TEXTURE_ZEROS || texture == TEXTURE_ERASED)
        return memset(bytes, texture == TEXTURE_ZEROS ? 0 : 0xFF, length);

    struct dice dice = {seed};
    for (size_t at = 0; at < length; at += WORD) {
        bool noise = texture == TEXTURE_NOISE || (texture == TEXTURE_MIXED && (seed + at / STRETCH) % 2);
        fill_word(bytes + at, dice_roll(&dice), noise);
    }
    return bytes;
}

const char *texture_name(enum texture texture)
{
    static const char *const names[TEXTURE_COUNT] = {"noise", "text", "mixed", "zeros", "erased"};
    return names[texture];
}
