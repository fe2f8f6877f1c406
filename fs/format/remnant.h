/* What is left of an encrypted volume's anchor that was torn, half erased or damaged. Its CRC would fail, and
 * yet its envelope may be whole, or nearly. */
#ifndef FS_FORMAT_REMNANT_H
#define FS_FORMAT_REMNANT_H

#include "fs/format/header.h"

/* Whether a slot seems to have an anchor of this volume, whole or not, with another envelope than `current`.
 */
bool slot_has_other_envelope(const uint8_t *slot, uint32_t length, const uint8_t uuid[16],
                             const uint8_t *current);

/* Whether a slot has been erased at its start, and not after. It may have been anything. */
bool slot_has_lost_its_start(const uint8_t *slot, uint32_t length);

#endif
