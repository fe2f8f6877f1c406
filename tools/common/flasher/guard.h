/* The guard: an anchor that outranks all others on the device, and has a feature that no reader accepts.
 *
 * While one stands in the ring, a mount and a repair both refuse the device, whatever else is on it. So the
 * old volume ends with the single write of a guard, and the new one begins with the single erase of it. A
 * guard moves by standing in two blocks for a while. */
#ifndef FLASHER_GUARD_H
#define FLASHER_GUARD_H

#include "tools/common/contents/area.h"

struct guard {
    struct sequence sequence; /* Of the latest. */
    bool stands;
    uint32_t unit, block_size; /* Of the block that the latest is in. */
};

/* Raises `*latest` to the sequence of a block's newest anchor, or to the start of the mount that wrote it. */
int guard_note_sequence(const struct area *area, physical_block block, struct sequence *latest);

/* Later guards will outrank that mount. One that stands now, and does not, no longer counts. */
void guard_outrank(struct guard *guard, uint32_t mount);

/* Writes a guard for the ring of the volume that `model` is a header of. Errors as writer_put's. */
int guard_put(struct guard *guard, const struct area *area, physical_block block, const struct header *model);

/* Takes over one that is in that block already. */
void guard_adopt(struct guard *guard, const struct area *area, physical_block block);

/* Whether it stands at the start of that block. */
bool guard_is_at(const struct guard *guard, const struct area *area, physical_block block);

#endif
