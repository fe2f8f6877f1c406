/* The parity is the remainder of the data by a generator polynomial, as in a CRC, plus the constant that
 * makes an erased step a codeword. The first bit of the data is the highest term.
 *
 * The generator is the BCH code's times x^k + 1, where k fills the parity's last 16 bits. That leaves no
 * parity bit unprotected and, unless k is 0, always detects one error more than the code corrects. */
#include "ecc/bch.h"

#include "ecc/field.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_PARITY_BITS = 8 * BCH_MAX_PARITY, MAX_WORDS = BCH_MAX_PARITY / 8 };

_Static_assert((int)BCH_MAX_STRENGTH <= (int)FIELD_MAX_ERRORS, "the decoder must reach every strength");

/* Highest term first, from the top bit of word 0. The words past the parity's end stay zero. */
struct remainder {
    uint64_t words[MAX_WORDS + 1];
};

struct bch {
    struct field field;
    uint32_t step;
    uint32_t strength;
    uint32_t parity_size;
    uint32_t word_count; /* Of a remainder. */
    uint8_t erased_offset[BCH_MAX_PARITY];
    vector_dot_fn *dot;
    uint32_t vector_length;     /* The leading bytes of a step that `dot` takes. */
    uint64_t *weights;          /* For each word of a remainder, what each word of those bytes adds to it. */
    uint64_t byte_remainders[]; /* For each byte, word_count words; then the weights. */
};

static uint32_t parity_size_in(uint32_t field_bits, uint32_t strength)
{
    return (field_bits * strength + 15) / 16 * 2;
}

/* The smallest field with an element for each bit of the codeword. */
static uint32_t field_bits_for(uint32_t step, uint32_t strength)
{
    uint32_t bits = FIELD_MIN_BITS;
    while (8 * (step + parity_size_in(bits, strength)) >= 1U << bits)
        bits++;
    return bits;
}

uint32_t bch_parity_size(uint32_t step, uint32_t strength)
{
    if (step == 0 || step > BCH_MAX_STEP || strength == 0 || strength > BCH_MAX_STRENGTH)
        return 0;
    return parity_size_in(field_bits_for(step, strength), strength);
}

static void divide_bytes(const struct bch *bch, struct remainder *remainder, const uint8_t *data,
                         uint32_t length)
{
    const uint32_t word_count = bch->word_count;
    uint64_t *words = remainder->words;
    for (uint32_t done = 0; done < length; done++) {
        const uint64_t *overflow = &bch->byte_remainders[(words[0] >> 56 ^ data[done]) * word_count];
        for (uint32_t i = 0; i < word_count; i++)
            words[i] = (words[i] << 8 | words[i + 1] >> 56) ^ overflow[i];
    }
}

static void divide_word(const struct bch *bch, struct remainder *remainder, uint64_t word)
{
    uint8_t bytes[8];
    for (uint32_t i = 0; i < 8; i++)
        bytes[i] = (uint8_t)(word >> (56 - 8 * i));
    divide_bytes(bch, remainder, bytes, 8);
}

/* The weighted sum of the data's words has the right remainder but is one word too long. */
static void divide_by_weights(const struct bch *bch, struct remainder *remainder, const uint8_t *data)
{
    uint64_t sum[MAX_WORDS + 1] = {0};
    for (uint32_t i = 0; i < bch->word_count; i++) {
        const struct wide_product product =
            bch->dot(data, bch->vector_length, &bch->weights[i * (bch->vector_length / 8)]);
        sum[i] ^= product.high;
        sum[i + 1] = product.low;
    }
    divide_word(bch, remainder, sum[0]);
    for (uint32_t i = 0; i < bch->word_count; i++)
        remainder->words[i] ^= sum[i + 1];
}

static uint8_t remainder_byte(const struct remainder *remainder, uint32_t index)
{
    return (uint8_t)(remainder->words[index / 8] >> (56 - 8 * (index % 8)));
}

void bch_encode(const struct bch *bch, const uint8_t *data, uint8_t *parity)
{
    struct remainder remainder = {0};
    if (bch->vector_length)
        divide_by_weights(bch, &remainder, data);
    divide_bytes(bch, &remainder, data + bch->vector_length, bch->step - bch->vector_length);
    for (uint32_t i = 0; i < bch->parity_size; i++)
        parity[i] = remainder_byte(&remainder, i) ^ bch->erased_offset[i];
}

/* The errors' values at alpha to the 1, 2, 3 and so on, which are those of the two parities' difference. */
static void find_syndromes(const struct bch *bch, const uint8_t *expected, const uint8_t *parity,
                           uint16_t *syndromes)
{
    memset(syndromes, 0, 2 * bch->strength * sizeof *syndromes);
    for (uint32_t position = 0; position < 8 * bch->parity_size; position++) {
        const uint32_t index = bch->parity_size - 1 - position / 8;
        if (!((expected[index] ^ parity[index]) >> position % 8 & 1))
            continue;
        for (uint32_t root = 1; root < 2 * bch->strength; root += 2)
            syndromes[root - 1] ^= field_alpha_to(&bch->field, root * position);
    }
    for (uint32_t root = 1; root <= bch->strength; root++)
        syndromes[2 * root - 1] = field_multiply(&bch->field, syndromes[root - 1], syndromes[root - 1]);
}

static void flip_bits(const struct bch *bch, uint8_t *data, uint8_t *parity, const uint32_t *positions,
                      int count)
{
    for (int i = 0; i < count; i++) {
        const uint32_t index = bch->step + bch->parity_size - 1 - positions[i] / 8;
        uint8_t *byte = index < bch->step ? &data[index] : &parity[index - bch->step];
        *byte ^= (uint8_t)(1U << positions[i] % 8);
    }
}

static bool is_codeword(const struct bch *bch, const uint8_t *data, const uint8_t *parity, uint8_t *expected)
{
    bch_encode(bch, data, expected);
    return memcmp(expected, parity, bch->parity_size) == 0;
}

int bch_correct(const struct bch *bch, uint8_t *data, uint8_t *parity)
{
    uint8_t expected[BCH_MAX_PARITY];
    if (is_codeword(bch, data, parity, expected))
        return 0;

    uint16_t syndromes[2 * BCH_MAX_STRENGTH];
    uint32_t positions[BCH_MAX_STRENGTH];
    find_syndromes(bch, expected, parity, syndromes);
    const int count = field_locate_errors(&bch->field, syndromes, bch->strength,
                                          8 * (bch->step + bch->parity_size), positions);
    if (count < 0)
        return count;

    /* The syndromes know nothing of the factor x^k + 1, so it is a check on their answer. */
    flip_bits(bch, data, parity, positions, count);
    if (is_codeword(bch, data, parity, expected))
        return count;
    flip_bits(bch, data, parity, positions, count);
    return -EBADMSG;
}

/* Roots come in sets, each the square of the one before. A set is taken when its least exponent is met. */
static bool is_least_conjugate(const struct field *field, uint32_t exponent)
{
    uint32_t conjugate = exponent;
    do
        conjugate = 2 * conjugate % field->order;
    while (conjugate > exponent);
    return conjugate == exponent;
}

/* Fills in the generator's terms, lowest first. Each comes out as 0 or 1. */
static void find_generator(const struct bch *bch, uint16_t *terms)
{
    const struct field *field = &bch->field;
    uint32_t degree = 0;
    terms[0] = 1;
    for (uint32_t first = 1; first < 2 * bch->strength; first += 2) {
        if (!is_least_conjugate(field, first))
            continue;
        uint32_t exponent = first;
        do {
            for (uint32_t i = ++degree; i > 0; i--)
                terms[i] = terms[i - 1] ^ field_multiply(field, terms[i], field->power[exponent]);
            terms[0] = field_multiply(field, terms[0], field->power[exponent]);
            exponent = 2 * exponent % field->order;
        } while (exponent != first);
    }

    const uint32_t filler = 8 * bch->parity_size - degree;
    for (uint32_t i = degree + filler; filler > 0 && i >= filler; i--)
        terms[i] ^= terms[i - filler];
}

static void fill_byte_remainders(struct bch *bch)
{
    uint16_t terms[MAX_PARITY_BITS + 1] = {0};
    find_generator(bch, terms);
    struct remainder generator = {0}; /* Without its highest term. */
    for (uint32_t bit = 0; bit < 8 * bch->parity_size; bit++)
        generator.words[bit / 64] |= (uint64_t)terms[8 * bch->parity_size - 1 - bit] << (63 - bit % 64);

    const uint32_t word_count = bch->word_count;
    struct remainder of_bit = generator;
    for (uint32_t bit = 1; bit < 256; bit *= 2) {
        for (uint32_t i = 0; i < bit * word_count; i++)
            bch->byte_remainders[bit * word_count + i] =
                bch->byte_remainders[i] ^ of_bit.words[i % word_count];
        const bool overflows = of_bit.words[0] >> 63;
        for (uint32_t i = 0; i < word_count; i++)
            of_bit.words[i] =
                (of_bit.words[i] << 1 | of_bit.words[i + 1] >> 63) ^ (overflows ? generator.words[i] : 0);
    }
}

static void fill_weights(struct bch *bch)
{
    const uint32_t data_words = bch->vector_length / 8;
    struct remainder weight = {0};
    for (uint32_t from_end = 0; from_end < data_words; from_end++) {
        divide_word(bch, &weight, from_end == 0 ? 1 : 0);
        for (uint32_t i = 0; i < bch->word_count; i++)
            bch->weights[i * data_words + data_words - 1 - from_end] = weight.words[i];
    }
}

static void fill_erased_offset(struct bch *bch)
{
    uint8_t erased[BCH_MAX_STEP];
    uint8_t parity[BCH_MAX_PARITY];
    memset(erased, 0xFF, sizeof erased);
    bch_encode(bch, erased, parity);
    for (uint32_t i = 0; i < bch->parity_size; i++)
        bch->erased_offset[i] = (uint8_t)~parity[i];
}

int bch_create(uint32_t step, uint32_t strength, enum ecc_engine engine, struct bch **bch)
{
    const uint32_t parity_size = bch_parity_size(step, strength);
    if (parity_size == 0)
        return -EINVAL;
    vector_dot_fn *dot = vector_choose(engine).dot;
    const uint32_t vector_length = dot ? step - step % VECTOR_BYTES : 0;
    const uint32_t word_count = (parity_size + 7) / 8;

    struct bch *code = calloc(1, sizeof *code + (256 + vector_length / 8) * word_count * sizeof(uint64_t));
    if (!code || field_init(&code->field, field_bits_for(step, strength)) < 0) {
        free(code);
        return -ENOMEM;
    }
    code->step = step;
    code->strength = strength;
    code->parity_size = parity_size;
    code->word_count = word_count;
    code->dot = dot;
    code->vector_length = vector_length;
    code->weights = &code->byte_remainders[256 * word_count];
    fill_byte_remainders(code);
    fill_weights(code);
    fill_erased_offset(code);
    *bch = code;
    return 0;
}

void bch_destroy(struct bch *bch)
{
    if (!bch)
        return;
    field_release(&bch->field);
    free(bch);
}
