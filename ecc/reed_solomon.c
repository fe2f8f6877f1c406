/* A codeword is zero at the four roots. So the parity is the cubic that cancels the data's values there, and
 * is found from them by interpolation. Inverting every byte comes to adding a constant to the parity. */
#include "ecc/reed_solomon.h"

#include "ecc/field.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { ROOTS = REED_SOLOMON_PARITY };

_Static_assert((int)REED_SOLOMON_DATA == (int)VECTOR_RUN_BYTES, "the vector loop takes one block's data");

struct reed_solomon {
    struct field field;
    vector_evaluate_fn *evaluate;
    struct vector_point roots[ROOTS];
    uint8_t times_root[ROOTS][256];
    uint32_t parity_of_value[ROOTS][256]; /* The first check byte is the highest. */
    uint32_t erased_offset;
};

/* Horner's rule at each root. */
static void evaluate_bytes(const struct reed_solomon *code, const uint8_t *bytes, size_t length,
                           uint8_t *values)
{
    uint8_t sums[ROOTS] = {0};
    for (size_t i = 0; i < length; i++) {
        sums[0] ^= bytes[i];
        sums[1] = code->times_root[1][sums[1]] ^ bytes[i];
        sums[2] = code->times_root[2][sums[2]] ^ bytes[i];
        sums[3] = code->times_root[3][sums[3]] ^ bytes[i];
    }
    memcpy(values, sums, ROOTS);
}

static uint32_t parity_of(const struct reed_solomon *code, const uint8_t *data)
{
    uint8_t values[ROOTS];
    if (code->evaluate)
        code->evaluate(data, code->roots, ROOTS, values);
    else
        evaluate_bytes(code, data, REED_SOLOMON_DATA, values);

    uint32_t parity = code->erased_offset;
    for (size_t root = 0; root < ROOTS; root++)
        parity ^= code->parity_of_value[root][values[root]];
    return parity;
}

void reed_solomon_encode(const struct reed_solomon *code, const uint8_t *data, uint8_t *parity)
{
    const uint32_t word = parity_of(code, data);
    for (size_t i = 0; i < REED_SOLOMON_PARITY; i++)
        parity[i] = (uint8_t)(word >> (24 - 8 * i));
}

static void add_error(uint8_t *data, uint8_t *parity, uint32_t position, uint16_t error)
{
    const uint32_t index = REED_SOLOMON_BLOCK - 1 - position;
    uint8_t *byte = index < REED_SOLOMON_DATA ? &data[index] : &parity[index - REED_SOLOMON_DATA];
    *byte ^= (uint8_t)error;
}

/* `difference` is the stored parity plus the data's, which has the errors' values at the roots. */
static int correct_errors(const struct reed_solomon *code, const uint8_t *difference, uint8_t *data,
                          uint8_t *parity)
{
    const struct field *field = &code->field;
    uint8_t values[ROOTS];
    evaluate_bytes(code, difference, REED_SOLOMON_PARITY, values);
    const uint16_t syndromes[ROOTS] = {values[0], values[1], values[2], values[3]};

    uint32_t positions[REED_SOLOMON_STRENGTH];
    const int count =
        field_locate_errors(field, syndromes, REED_SOLOMON_STRENGTH, REED_SOLOMON_BLOCK, positions);
    if (count < 0)
        return count;

    /* Syndrome 0 is the errors' sum, and syndrome 1 their sum weighted by alpha to each position. */
    uint16_t second_error = 0;
    if (count == 2) {
        const uint16_t first_weight = field->power[positions[0]];
        second_error = field_divide(field, syndromes[1] ^ field_multiply(field, syndromes[0], first_weight),
                                    first_weight ^ field->power[positions[1]]);
        add_error(data, parity, positions[1], second_error);
    }
    add_error(data, parity, positions[0], syndromes[0] ^ second_error);
    return count;
}

int reed_solomon_correct(const struct reed_solomon *code, uint8_t *data, uint8_t *parity)
{
    uint8_t difference[REED_SOLOMON_PARITY];
    reed_solomon_encode(code, data, difference);
    if (memcmp(difference, parity, REED_SOLOMON_PARITY) == 0)
        return 0;
    for (size_t i = 0; i < REED_SOLOMON_PARITY; i++)
        difference[i] ^= parity[i];
    return correct_errors(code, difference, data, parity);
}

static void fill_products(struct reed_solomon *code, uint32_t root)
{
    const struct field *field = &code->field;
    for (uint16_t value = 0; value < 256; value++)
        code->times_root[root][value] = (uint8_t)field_multiply(field, value, field->power[root]);
    for (uint32_t halving = 0; halving < VECTOR_HALVINGS; halving++) {
        struct nibble_products *products = &code->roots[root].powers[halving];
        const uint16_t constant = field_alpha_to(field, root << halving);
        for (uint16_t nibble = 0; nibble < 16; nibble++) {
            products->low[nibble] = (uint8_t)field_multiply(field, nibble, constant);
            products->high[nibble] = (uint8_t)field_multiply(field, (uint16_t)(nibble << 4), constant);
        }
    }
}

/* Lagrange's cubic: zero at the other roots, and at this one the factor by which the parity shifts the data.
 */
static void fill_parity_of_value(struct reed_solomon *code, uint32_t root)
{
    const struct field *field = &code->field;
    uint16_t terms[ROOTS] = {field_alpha_to(field, REED_SOLOMON_PARITY * root)}; /* Lowest first. */
    for (uint32_t other = 0; other < ROOTS; other++) {
        if (other == root)
            continue;
        for (uint32_t i = ROOTS; i-- > 0;) {
            const uint16_t term =
                (i ? terms[i - 1] : 0) ^ field_multiply(field, terms[i], field->power[other]);
            terms[i] = field_divide(field, term, field->power[root] ^ field->power[other]);
        }
    }
    for (uint16_t value = 0; value < 256; value++)
        for (uint32_t i = 0; i < ROOTS; i++)
            code->parity_of_value[root][value] |= (uint32_t)field_multiply(field, value, terms[i]) << 8 * i;
}

int reed_solomon_create(enum ecc_engine engine, struct reed_solomon **code)
{
    struct reed_solomon *made = calloc(1, sizeof *made);
    if (!made || field_init(&made->field, 8) < 0) {
        free(made);
        return -ENOMEM;
    }
    made->evaluate = vector_choose(engine).evaluate;
    for (uint32_t root = 0; root < ROOTS; root++) {
        fill_products(made, root);
        fill_parity_of_value(made, root);
    }
    uint8_t erased[REED_SOLOMON_DATA];
    memset(erased, 0xFF, sizeof erased);
    made->erased_offset = ~parity_of(made, erased);
    *code = made;
    return 0;
}

void reed_solomon_destroy(struct reed_solomon *code)
{
    if (!code)
        return;
    field_release(&code->field);
    free(code);
}
