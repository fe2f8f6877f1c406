/* A binary BCH code of chosen step and strength, as NAND controllers use.
 *
 * An erased step, 0xFF in data and parity alike, is a codeword. So it reads back as erased, with flipped bits
 * corrected and counted as in any other step, and programming 0xFF leaves the parity erased too.
 *
 * A code does not change once created, so threads may share it. */
#ifndef ECC_BCH_H
#define ECC_BCH_H

#include "ecc/vector.h"

enum { BCH_MAX_STEP = 2048, BCH_MAX_STRENGTH = 64, BCH_MAX_PARITY = 120 };

struct bch;

/* The parity bytes of one step, always even; 0 if the step or the strength is 0 or above its limit.
 * Per 512 bytes, 1, 4, 8 and 14 bits take 2, 8, 14 and 24 bytes. Per 1024 bytes, 16 bits take 28. */
uint32_t bch_parity_size(uint32_t step, uint32_t strength);

/* Makes a code that corrects `strength` bits in `step` data bytes and their parity.
 * Returns 0, -EINVAL or -ENOMEM. */
int bch_create(uint32_t step, uint32_t strength, enum ecc_engine engine, struct bch **bch);

/* Accepts NULL. */
void bch_destroy(struct bch *bch);

void bch_encode(const struct bch *bch, const uint8_t *data, uint8_t *parity);

/* Corrects data and parity in place and returns the number of bits changed, or returns -EBADMSG and changes
 * nothing. Far more errors than the strength may be taken for a few in another codeword: often at strength 1,
 * almost never from 8 up. */
int bch_correct(const struct bch *bch, uint8_t *data, uint8_t *parity);

#endif
