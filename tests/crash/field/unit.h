/* A unit in the field: a chip that may have bad blocks, and a volume with some kind of life behind it. */
#ifndef TESTS_CRASH_FIELD_UNIT_H
#define TESTS_CRASH_FIELD_UNIT_H

#include "tests/support/mirror.h"

/* Sets up a blank chip. A NAND gets up to two factory bad blocks, often among its first. */
void unit_init(struct mirror *unit, const struct trial *trial, struct dice *dice);

/* Each leaves the volume unmounted, with the history of what it holds. The first two format the chip, and the
 * first makes an image. The third goes on with the volume that is there, for a few mounts. */
void unit_build_image(struct mirror *unit, const uint8_t uuid[16], struct dice *dice);
void unit_format(struct mirror *unit, const uint8_t uuid[16], struct dice *dice);
void unit_use(struct mirror *unit, struct dice *dice);

/* Makes one good block fail from now on, often one of the first. It is not marked. A NOR loses at most one of
 * its ring. */
void unit_fail_a_block(struct mirror *unit, struct dice *dice);

/* A digest of all that a chip stores, and of its marks. */
uint64_t unit_digest(const struct fixture *fixture);

#endif
