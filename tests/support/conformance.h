/* The contract of hal/flash.h, as checks that any back end must pass. They fail the calling Criterion test.
 */
#ifndef TESTS_SUPPORT_CONFORMANCE_H
#define TESTS_SUPPORT_CONFORMANCE_H

#include "hal/sim/emulator/chip.h"

/* Checks a writable device with at least four good blocks. It overwrites the first three and the last, and
 * marks the third bad where the device has marks. Of a large block it fills only the start. */
void conformance_check(struct tephra_flash *flash);

/* Checks that a device opened read-only reads, and refuses all else. */
void conformance_check_read_only(struct tephra_flash *flash);

/* Makes a chip in memory from a CHIP, opens it as device_attach does with `how` ("" or "sim:"), and runs both
 * of the above. Then checks that the direct path and `how` read each other's data and bad blocks, that
 * failures and flipped bits are reported, and that power cuts spare what was behind a barrier.
 * No violation may be counted. */
void conformance_check_chip(const char *chip, const char *how);

#endif
