/* Each CPU supplies three operations and says whether it has them. The loops are common to all. */
#include "ecc/vector.h"

#include <stdbool.h>
#include <string.h>

#if defined(__x86_64__)

#include <immintrin.h>

#define HAS_VECTORS
#define USES_LOOKUP __attribute__((target("ssse3")))
#define USES_PRODUCTS __attribute__((target("ssse3,pclmul")))
#define drop_bytes(vector, count) ((byte_vector)_mm_srli_si128((__m128i)(vector), count))

typedef uint8_t byte_vector __attribute__((vector_size(VECTOR_BYTES)));

USES_LOOKUP static byte_vector look_up(byte_vector table, byte_vector indices)
{
    return (byte_vector)_mm_shuffle_epi8((__m128i)table, (__m128i)indices);
}

USES_PRODUCTS static byte_vector sum_of_products(byte_vector left, byte_vector right)
{
    return (byte_vector)(_mm_clmulepi64_si128((__m128i)left, (__m128i)right, 0x00) ^
                         _mm_clmulepi64_si128((__m128i)left, (__m128i)right, 0x11));
}

static bool has_lookup(void)
{
    return __builtin_cpu_supports("ssse3");
}

static bool has_products(void)
{
    return __builtin_cpu_supports("pclmul");
}

#elif defined(__AARCH64EL__)

#include <arm_neon.h>
#include <sys/auxv.h>

#define HAS_VECTORS
#define USES_LOOKUP
#define USES_PRODUCTS
#define drop_bytes(vector, count) vextq_u8(vector, vector, count)

typedef uint8x16_t byte_vector;

static byte_vector look_up(byte_vector table, byte_vector indices)
{
    return vqtbl1q_u8(table, indices);
}

/* In assembly, because GCC and Clang disagree on how one function may be given the intrinsics. */
static byte_vector sum_of_products(byte_vector left, byte_vector right)
{
    byte_vector low, high;
    __asm__(".arch_extension aes\n"
            "pmull %0.1q, %2.1d, %3.1d\n"
            "pmull2 %1.1q, %2.2d, %3.2d"
            : "=&w"(low), "=w"(high)
            : "w"(left), "w"(right));
    return low ^ high;
}

static bool has_lookup(void)
{
    return getauxval(AT_HWCAP) & HWCAP_ASIMD;
}

static bool has_products(void)
{
    return getauxval(AT_HWCAP) & HWCAP_PMULL;
}

#endif

#ifdef HAS_VECTORS

static byte_vector load(const void *bytes)
{
    byte_vector vector;
    memcpy(&vector, bytes, sizeof vector);
    return vector;
}

USES_PRODUCTS static struct wide_product dot(const uint8_t *data, size_t length, const uint64_t *weights)
{
    const byte_vector big_endian = {7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8};
    byte_vector sum = {0};
    for (size_t done = 0; done < length; done += VECTOR_BYTES, weights += 2)
        sum ^= sum_of_products(look_up(load(data + done), big_endian), load(weights));
    uint64_t words[2];
    memcpy(words, &sum, sizeof words);
    return (struct wide_product){.high = words[1], .low = words[0]};
}

/* upper * constant + lower, in each of the 16 bytes. */
USES_LOOKUP static inline byte_vector fold(byte_vector upper, const struct nibble_products *constant,
                                           byte_vector lower)
{
    return look_up(load(constant->low), upper & 0x0F) ^ look_up(load(constant->high), upper >> 4) ^ lower;
}

/* Folds the upper half of the polynomial onto the lower half until one term is left. */
USES_LOOKUP static void evaluate(const uint8_t *data, const struct vector_point *points, size_t count,
                                 uint8_t *values)
{
    for (size_t i = 0; i < count; i++) {
        const struct nibble_products *powers = points[i].powers;
        const byte_vector first = fold(load(data), &powers[6], load(data + 64));
        const byte_vector second = fold(load(data + 16), &powers[6], load(data + 80));
        const byte_vector third = fold(load(data + 32), &powers[6], load(data + 96));
        const byte_vector fourth = fold(load(data + 48), &powers[6], load(data + 112));
        byte_vector terms =
            fold(fold(first, &powers[5], third), &powers[4], fold(second, &powers[5], fourth));
        terms = fold(terms, &powers[3], drop_bytes(terms, 8));
        terms = fold(terms, &powers[2], drop_bytes(terms, 4));
        terms = fold(terms, &powers[1], drop_bytes(terms, 2));
        terms = fold(terms, &powers[0], drop_bytes(terms, 1));
        values[i] = terms[0];
    }
}

struct vector_loops vector_choose(enum ecc_engine engine)
{
    if (engine == ECC_PORTABLE || !has_lookup())
        return (struct vector_loops){0};
    return (struct vector_loops){.dot = has_products() ? dot : NULL, .evaluate = evaluate};
}

#else

struct vector_loops vector_choose(enum ecc_engine engine)
{
    (void)engine;
    return (struct vector_loops){0};
}

#endif
