/* The contract of a queue in hal/flash.h, as checks that any back end must pass. They fail the calling
 * Criterion test. */
#ifndef TESTS_SUPPORT_QUEUE_CONFORMANCE_H
#define TESTS_SUPPORT_QUEUE_CONFORMANCE_H

#include "hal/flash.h"

/* Checks a writable device. It overwrites the starts of up to eight good blocks: two on each of four lanes.
 */
void queue_conformance_check(struct tephra_flash *flash, struct tephra_queue *queue);

/* Makes a chip in memory from a CHIP, opens it as device_attach does with `how` ("" or "sim:"), and runs the
 * above. Then checks refusals, a failed block, a dead page, and power cuts amid many operations.
 * No violation may be counted. */
void queue_conformance_check_chip(const char *chip, const char *how);

#endif
