/* The Reed-Solomon (132,128) code of the SLAC FMC driver: GF(256) with 0x11D, roots alpha^0 to alpha^3, check
 * bytes last, and every byte inverted around the codec so that an erased block is a codeword.
 *
 * A code does not change once created, so threads may share it. */
#ifndef ECC_REED_SOLOMON_H
#define ECC_REED_SOLOMON_H

#include "ecc/vector.h"

enum {
    REED_SOLOMON_DATA = 128,
    REED_SOLOMON_PARITY = 4,
    REED_SOLOMON_BLOCK = REED_SOLOMON_DATA + REED_SOLOMON_PARITY,
    REED_SOLOMON_STRENGTH = REED_SOLOMON_PARITY / 2,
};

struct reed_solomon;

/* Returns 0 or -ENOMEM. */
int reed_solomon_create(enum ecc_engine engine, struct reed_solomon **code);

/* Accepts NULL. */
void reed_solomon_destroy(struct reed_solomon *code);

/* In a whole block, `parity` is data + REED_SOLOMON_DATA. */
void reed_solomon_encode(const struct reed_solomon *code, const uint8_t *data, uint8_t *parity);

/* Corrects data and parity in place and returns the number of bytes changed, or returns -EBADMSG and changes
 * nothing. It also "corrects" 13% of random garbage, so the data needs a checksum of its own. */
int reed_solomon_correct(const struct reed_solomon *code, uint8_t *data, uint8_t *parity);

#endif
