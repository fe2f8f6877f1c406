/* Compression of single extents. */
#include "fs/base/codec.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdlib.h>

enum { SIZE = 4096 };

static struct codecs codecs;
static uint8_t *text, packed[SIZE], unpacked[SIZE + 1];

static void start(void)
{
    text = texture_make(TEXTURE_TEXT, 1, SIZE);
}

static void finish(void)
{
    free(text);
    codecs_destroy(&codecs);
}

TestSuite(codec, .init = start, .fini = finish);

Test(codec, text_shrinks_and_comes_back_even_after_a_try_without_room)
{
    for (enum codec codec = CODEC_DEFLATE; codec <= CODEC_ZSTD; codec++) {
        cr_assert_eq(codec_compress(&codecs, codec, text, SIZE, packed, 20), 0);
        const uint32_t length = codec_compress(&codecs, codec, text, SIZE, packed, SIZE);
        cr_assert(length > 0 && length < SIZE / 2);
        unpacked[0] = 0;
        cr_assert_eq(codec_decompress(&codecs, codec, packed, length, unpacked, SIZE), 0);
        cr_assert_arr_eq(unpacked, text, SIZE);
    }
}

Test(codec, bytes_that_do_not_make_exactly_the_size_are_refused)
{
    for (enum codec codec = CODEC_DEFLATE; codec <= CODEC_ZSTD; codec++) {
        const uint32_t length = codec_compress(&codecs, codec, text, SIZE, packed, SIZE);
        cr_assert_eq(codec_decompress(&codecs, codec, packed, length, unpacked, SIZE - 1), -EBADMSG);
        cr_assert_eq(codec_decompress(&codecs, codec, packed, length, unpacked, SIZE + 1), -EBADMSG);
        cr_assert_eq(codec_decompress(&codecs, codec, packed, length / 2, unpacked, SIZE), -EBADMSG);
        cr_assert_eq(codec_decompress(&codecs, CODEC_ZSTD + 1, packed, length, unpacked, SIZE), -EBADMSG);
        cr_assert_eq(codec_decompress(&codecs, codec, packed, length, unpacked, SIZE), 0);
    }
}

Test(codec, a_sample_tells_text_from_noise)
{
    unsigned mistaken = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        uint8_t *noise = texture_make(TEXTURE_NOISE, seed, SIZE);
        mistaken += looks_compressible(noise, SIZE);
        free(noise);
    }
    cr_assert_leq(mistaken, 1);
    cr_assert(looks_compressible(text, SIZE));
    cr_assert_not(looks_compressible(text, 1));
}
