#include "ecc/field.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* A primitive polynomial for each size of field, from FIELD_MIN_BITS up. */
static const uint16_t primitive_polynomials[] = {0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x402B, 0x8003};

/* Lowest term first. */
struct polynomial {
    uint32_t degree;
    uint16_t terms[2 * FIELD_MAX_ERRORS + 1];
};

int field_init(struct field *field, uint32_t bits)
{
    const uint32_t order = (1U << bits) - 1;
    uint16_t *tables = malloc((3 * order + 1) * sizeof *tables);
    if (!tables)
        return -ENOMEM;
    *field = (struct field){.order = order, .power = tables, .logarithm = tables + 2 * order};

    uint32_t element = 1;
    for (uint32_t exponent = 0; exponent < order; exponent++) {
        field->power[exponent] = field->power[exponent + order] = (uint16_t)element;
        field->logarithm[element] = (uint16_t)exponent;
        element <<= 1;
        if (element > order)
            element ^= primitive_polynomials[bits - FIELD_MIN_BITS];
    }
    return 0;
}

void field_release(struct field *field)
{
    free(field->power);
}

/* Berlekamp-Massey: the shortest recurrence that yields the syndromes. Its roots are alpha to the minus each
 * error's position. */
static struct polynomial find_locator(const struct field *field, const uint16_t *syndromes, uint32_t count)
{
    struct polynomial locator = {.terms = {1}};
    struct polynomial shorter = locator;
    uint16_t shorter_discrepancy = 1;
    uint32_t shift = 1;

    for (uint32_t next = 0; next < count; next++, shift++) {
        uint16_t discrepancy = 0;
        for (uint32_t i = 0; i <= locator.degree; i++)
            discrepancy ^= field_multiply(field, locator.terms[i], syndromes[next - i]);
        if (!discrepancy)
            continue;

        const struct polynomial before = locator;
        const uint16_t scale = field_divide(field, discrepancy, shorter_discrepancy);
        for (uint32_t i = 0; i <= shorter.degree; i++)
            locator.terms[i + shift] ^= field_multiply(field, scale, shorter.terms[i]);
        if (2 * locator.degree <= next) {
            locator.degree = next + 1 - locator.degree;
            shorter = before;
            shorter_discrepancy = discrepancy;
            shift = 0;
        }
    }
    return locator;
}

/* Squares a polynomial of lower degree than the locator's, modulo the locator. `terms` has room for the
 * square.
 */
static void square_modulo(const struct field *field, uint16_t *terms, const struct polynomial *locator)
{
    const uint32_t degree = locator->degree;
    for (uint32_t i = degree; i-- > 0;) {
        terms[2 * i + 1] = 0;
        terms[2 * i] = field_multiply(field, terms[i], terms[i]);
    }
    for (uint32_t top = 2 * degree - 2; top >= degree; top--) {
        const uint16_t scale = field_divide(field, terms[top], locator->terms[degree]);
        for (uint32_t i = 0; i <= degree; i++)
            terms[top - degree + i] ^= field_multiply(field, scale, locator->terms[i]);
    }
}

/* Each element of the field is a root of x^(2^m) - x, once. So a locator, of degree 2 or more, has as many
 * different roots as its degree just if it divides that. */
static bool has_all_its_roots(const struct field *field, const struct polynomial *locator)
{
    static const uint16_t x[2 * FIELD_MAX_ERRORS] = {0, 1};
    uint16_t power[2 * FIELD_MAX_ERRORS] = {0, 1};
    for (uint32_t exponent = 1; exponent < field->order; exponent *= 2)
        square_modulo(field, power, locator);
    return memcmp(power, x, locator->degree * sizeof *x) == 0;
}

/* Chien's search: tries the positions from `first` up. Returns the first root's, or `length` if none is. */
static uint32_t find_root(const struct field *field, const struct polynomial *locator, uint32_t first,
                          uint32_t length)
{
    uint32_t logarithms[FIELD_MAX_ERRORS];
    uint32_t steps[FIELD_MAX_ERRORS];
    uint32_t count = 0;
    for (uint32_t i = 1; i <= locator->degree; i++) {
        if (!locator->terms[i])
            continue;
        steps[count] = field->order - i;
        logarithms[count] = (field->logarithm[locator->terms[i]] + first * steps[count]) % field->order;
        count++;
    }

    for (uint32_t position = first; position < length; position++) {
        uint16_t value = 1;
        for (uint32_t i = 0; i < count; i++) {
            value ^= field->power[logarithms[i]];
            const uint32_t next = logarithms[i] + steps[i];
            logarithms[i] = next >= field->order ? next - field->order : next;
        }
        if (!value)
            return position;
    }
    return length;
}

/* Divides the locator by the factor of one error, so that the rest of the search has fewer terms. */
static void remove_root(const struct field *field, struct polynomial *locator, uint32_t position)
{
    for (uint32_t i = 1; i < locator->degree; i++)
        locator->terms[i] ^= field_multiply(field, locator->terms[i - 1], field->power[position]);
    locator->degree--;
}

int field_locate_errors(const struct field *field, const uint16_t *syndromes, uint32_t strength,
                        uint32_t length, uint32_t *positions)
{
    struct polynomial locator = find_locator(field, syndromes, 2 * strength);
    if (locator.degree > strength || !locator.terms[locator.degree])
        return -EBADMSG;

    /* Noise nearly always gives a locator of the full degree, and this refuses it much sooner than a search.
     */
    if (locator.degree == strength && strength > 2 && !has_all_its_roots(field, &locator))
        return -EBADMSG;

    int count = 0;
    for (uint32_t first = 0; locator.degree > 0; count++) {
        /* The last root needs no search. */
        const uint32_t position = locator.degree == 1 ? field->logarithm[locator.terms[1]]
                                                      : find_root(field, &locator, first, length);
        if (position < first || position >= length)
            return -EBADMSG;
        remove_root(field, &locator, position);
        positions[count] = position;
        first = position + 1;
    }
    return count;
}
