/* The fuzz targets are linked with a CRC that can be blinded. Every checksum that is written or checked then
 * has the same value, so a changed image gets past them all, as one would that was made to do harm. */
#ifndef TESTS_FUZZ_BLIND_CRC_H
#define TESTS_FUZZ_BLIND_CRC_H

#include <stdbool.h>

/* It starts blind. */
void blind_crc_set(bool blind);

#endif
