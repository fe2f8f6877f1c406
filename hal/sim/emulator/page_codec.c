#include "hal/sim/emulator/page_codec.h"

#include "ecc/bch.h"
#include "ecc/reed_solomon.h"
#include "hal/drivers/vvdn/seal.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct page_codec {
    atomic_uint users;
    struct chip_layout layout;
    uint32_t steps, raw_size, parity_size;
    struct bch *bch; /* One of these two. */
    struct reed_solomon *reed_solomon;
};

/* One step's data, protected bytes and parity, side by side. */
struct codeword {
    uint8_t bytes[BCH_MAX_STEP + BCH_MAX_PARITY];
};

int page_codec_create(const struct chip_spec *spec, struct page_codec **codec)
{
    struct page_codec *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    const struct chip_layout *layout = &spec->layout;
    atomic_init(&made->users, 1);
    made->layout = *layout;
    made->steps = spec->geometry.page_size / layout->step_size;
    made->raw_size = spec->geometry.page_size + spec->spare_size;
    made->parity_size = chip_layout_parity_size(layout);
    int result = layout->code == CHIP_CODE_BCH ? bch_create(layout->step_size + layout->protected_size,
                                                            layout->strength, ECC_FASTEST, &made->bch)
                                               : reed_solomon_create(ECC_FASTEST, &made->reed_solomon);
    if (result < 0) {
        free(made);
        return result;
    }
    *codec = made;
    return 0;
}

struct page_codec *page_codec_share(struct page_codec *codec)
{
    if (codec)
        codec->users++;
    return codec;
}

void page_codec_release(struct page_codec *codec)
{
    if (!codec || --codec->users > 0)
        return;
    bch_destroy(codec->bch);
    reed_solomon_destroy(codec->reed_solomon);
    free(codec);
}

/* The bytes from the end of a step's data to the next step's, or to the end of the page. */
static uint32_t gap_after(const struct page_codec *codec, uint32_t step)
{
    uint32_t stride = codec->layout.data_stride;
    return (step + 1 < codec->steps ? stride : codec->raw_size - step * stride) - codec->layout.step_size;
}

void page_codec_split(const struct page_codec *codec, const uint8_t *raw, uint8_t *data, uint8_t *spare)
{
    uint32_t size = codec->layout.step_size;
    for (uint32_t step = 0; step < codec->steps; step++) {
        uint32_t gap = gap_after(codec, step);
        memcpy(data + step * size, raw, size);
        if (spare)
            spare = mempcpy(spare, raw + size, gap);
        raw += size + gap;
    }
}

void page_codec_join(const struct page_codec *codec, const uint8_t *data, const uint8_t *spare, uint8_t *raw)
{
    uint32_t size = codec->layout.step_size;
    for (uint32_t step = 0; step < codec->steps; step++) {
        uint32_t gap = gap_after(codec, step);
        memcpy(raw, data + step * size, size);
        if (spare) {
            memcpy(raw + size, spare, gap);
            spare += gap;
        } else {
            memset(raw + size, 0xFF, gap);
        }
        raw += size + gap;
    }
}

static void gather(const struct page_codec *codec, const uint8_t *raw, uint32_t step, struct codeword *word)
{
    const struct chip_layout *layout = &codec->layout;
    memcpy(word->bytes, raw + step * layout->data_stride, layout->step_size);
    memcpy(word->bytes + layout->step_size, raw + layout->extra_offset + step * layout->extra_stride,
           layout->protected_size + codec->parity_size);
}

static void scatter(const struct page_codec *codec, const struct codeword *word, uint32_t step, uint8_t *raw)
{
    const struct chip_layout *layout = &codec->layout;
    memcpy(raw + step * layout->data_stride, word->bytes, layout->step_size);
    memcpy(raw + layout->extra_offset + step * layout->extra_stride, word->bytes + layout->step_size,
           layout->protected_size + codec->parity_size);
}

static uint8_t *parity_of(const struct page_codec *codec, struct codeword *word)
{
    return word->bytes + codec->layout.step_size + codec->layout.protected_size;
}

static int correct_word(const struct page_codec *codec, struct codeword *word)
{
    if (codec->bch)
        return bch_correct(codec->bch, word->bytes, parity_of(codec, word));
    return reed_solomon_correct(codec->reed_solomon, word->bytes, parity_of(codec, word));
}

void page_codec_encode(const struct page_codec *codec, uint8_t *raw)
{
    for (uint32_t step = 0; step < codec->steps; step++) {
        struct codeword word;
        gather(codec, raw, step, &word);
        if (codec->bch)
            bch_encode(codec->bch, word.bytes, parity_of(codec, &word));
        else
            reed_solomon_encode(codec->reed_solomon, word.bytes, parity_of(codec, &word));
        scatter(codec, &word, step, raw);
    }
    if (codec->layout.seal_offset) {
        uint8_t *seal = raw + codec->layout.seal_offset;
        vvdn_seal_make(raw, codec->layout.data_stride, seal);
        bch_encode(codec->bch, seal, seal + codec->layout.step_size);
    }
}

int page_codec_correct(const struct page_codec *codec, uint8_t *raw)
{
    int most = 0;
    for (uint32_t step = 0; step < codec->steps; step++) {
        struct codeword word;
        gather(codec, raw, step, &word);
        int corrected = correct_word(codec, &word);
        if (corrected < 0)
            return corrected;
        if (corrected > 0)
            scatter(codec, &word, step, raw);
        if (corrected > most)
            most = corrected;
    }
    return most;
}

bool page_codec_rejects(const struct page_codec *codec, const uint8_t *raw)
{
    struct codeword word;
    gather(codec, raw, 0, &word);
    return correct_word(codec, &word) < 0;
}
