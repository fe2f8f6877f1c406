#include "ecc/vector.h"

#if defined(__x86_64__)

#include <immintrin.h>

static __m128i load(const void *bytes)
{
    return _mm_loadu_si128(bytes);
}

__attribute__((target("pclmul,ssse3"))) static struct wide_product dot(const uint8_t *data, size_t length,
                                                                       const uint64_t *weights)
{
    const __m128i big_endian = _mm_setr_epi8(7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8);
    __m128i sum = _mm_setzero_si128();
    for (size_t done = 0; done < length; done += VECTOR_BYTES, weights += 2) {
        const __m128i words = _mm_shuffle_epi8(load(data + done), big_endian);
        const __m128i pair = load(weights);
        sum ^= _mm_clmulepi64_si128(words, pair, 0x00) ^ _mm_clmulepi64_si128(words, pair, 0x11);
    }
    return (struct wide_product){.high = (uint64_t)sum[1], .low = (uint64_t)sum[0]};
}

/* upper * constant + lower, in each of the 16 bytes. */
__attribute__((target("ssse3"))) static inline __m128i
fold(__m128i upper, const struct nibble_products *constant, __m128i lower)
{
    const __m128i nibble = _mm_set1_epi8(0x0F);
    return _mm_shuffle_epi8(load(constant->low), upper & nibble) ^
           _mm_shuffle_epi8(load(constant->high), _mm_srli_epi16(upper, 4) & nibble) ^ lower;
}

/* Folds the upper half of the polynomial onto the lower half until one term is left. */
__attribute__((target("ssse3"))) static void evaluate(const uint8_t *data, const struct vector_point *points,
                                                      size_t count, uint8_t *values)
{
    for (size_t i = 0; i < count; i++) {
        const struct nibble_products *powers = points[i].powers;
        const __m128i first = fold(load(data), &powers[6], load(data + 64));
        const __m128i second = fold(load(data + 16), &powers[6], load(data + 80));
        const __m128i third = fold(load(data + 32), &powers[6], load(data + 96));
        const __m128i fourth = fold(load(data + 48), &powers[6], load(data + 112));
        __m128i terms = fold(fold(first, &powers[5], third), &powers[4], fold(second, &powers[5], fourth));
        terms = fold(terms, &powers[3], _mm_srli_si128(terms, 8));
        terms = fold(terms, &powers[2], _mm_srli_si128(terms, 4));
        terms = fold(terms, &powers[1], _mm_srli_si128(terms, 2));
        terms = fold(terms, &powers[0], _mm_srli_si128(terms, 1));
        values[i] = (uint8_t)_mm_cvtsi128_si32(terms);
    }
}

vector_dot_fn *vector_choose_dot(enum ecc_engine engine)
{
    return engine == ECC_FASTEST && __builtin_cpu_supports("pclmul") && __builtin_cpu_supports("ssse3")
               ? dot
               : NULL;
}

vector_evaluate_fn *vector_choose_evaluate(enum ecc_engine engine)
{
    return engine == ECC_FASTEST && __builtin_cpu_supports("ssse3") ? evaluate : NULL;
}

#else

vector_dot_fn *vector_choose_dot(enum ecc_engine engine)
{
    (void)engine;
    return NULL;
}

vector_evaluate_fn *vector_choose_evaluate(enum ecc_engine engine)
{
    (void)engine;
    return NULL;
}

#endif
