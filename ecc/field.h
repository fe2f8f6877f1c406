/* Arithmetic in GF(2^m), and the two steps of decoding that BCH and Reed-Solomon share. "Alpha" is the
 * field's primitive element, and an error's position is its power of x in the codeword. */
#ifndef ECC_FIELD_H
#define ECC_FIELD_H

#include <stdint.h>

enum { FIELD_MIN_BITS = 8, FIELD_MAX_BITS = 15, FIELD_MAX_ERRORS = 64 };

struct field {
    uint32_t order;  /* 2^m - 1, the number of elements other than zero. */
    uint16_t *power; /* Alpha to the i, for i below twice the order, so that two logarithms may be added. */
    uint16_t *logarithm; /* Undefined for zero. */
};

/* Returns 0 or -ENOMEM. */
int field_init(struct field *field, uint32_t bits);
void field_release(struct field *field);

static inline uint16_t field_multiply(const struct field *field, uint16_t left, uint16_t right)
{
    return left && right ? field->power[field->logarithm[left] + field->logarithm[right]] : 0;
}

/* The divisor is not zero. */
static inline uint16_t field_divide(const struct field *field, uint16_t dividend, uint16_t divisor)
{
    return dividend ? field->power[field->logarithm[dividend] + field->order - field->logarithm[divisor]] : 0;
}

static inline uint16_t field_alpha_to(const struct field *field, uint32_t exponent)
{
    return field->power[exponent % field->order];
}

/* Finds the errors in a codeword of `length` symbols from its 2 * `strength` syndromes, and returns their
 * number, or -EBADMSG if no pattern of at most `strength` errors explains them. */
int field_locate_errors(const struct field *field, const uint16_t *syndromes, uint32_t strength,
                        uint32_t length, uint32_t *positions);

#endif
