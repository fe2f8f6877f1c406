/* The inner loops that have a form in vector instructions. Which ones this CPU can run is found at run time;
 * where it has none, the codes use portable loops that give the same results. */
#ifndef ECC_VECTOR_H
#define ECC_VECTOR_H

#include <stddef.h>
#include <stdint.h>

/* Programs want ECC_FASTEST. The other is there to be compared with it. */
enum ecc_engine { ECC_FASTEST, ECC_PORTABLE };

enum { VECTOR_BYTES = 16, VECTOR_RUN_BYTES = 128, VECTOR_HALVINGS = 7 };

struct wide_product {
    uint64_t high;
    uint64_t low;
};

/* The sum over i of the carry-less product of weights[i] and the ith big-endian 64-bit word of `data`.
 * `length` is in bytes, a multiple of VECTOR_BYTES. */
typedef struct wide_product vector_dot_fn(const uint8_t *data, size_t length, const uint64_t *weights);

/* Multiplies by a constant of GF(256): a byte's product is the sum of those of its two nibbles. */
struct nibble_products {
    uint8_t low[16];
    uint8_t high[16];
};

/* A point of GF(256): powers[k] multiplies by the point to the 2^k. */
struct vector_point {
    struct nibble_products powers[VECTOR_HALVINGS];
};

/* Takes VECTOR_RUN_BYTES as a polynomial, highest term first, and gives its value at each of `count` points.
 */
typedef void vector_evaluate_fn(const uint8_t *data, const struct vector_point *points, size_t count,
                                uint8_t *values);

/* Each is NULL if the portable loop is to be used. */
struct vector_loops {
    vector_dot_fn *dot;
    vector_evaluate_fn *evaluate;
};

struct vector_loops vector_choose(enum ecc_engine engine);

#endif
