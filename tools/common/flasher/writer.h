/* Writing one block of an area, and making sure that it reads back.
 *
 * -EIO: the block is at fault. -EILSEQ: it claims success and reads back wrong, which may be no fault of its
 * own. */
#ifndef FLASHER_WRITER_H
#define FLASHER_WRITER_H

#include "tools/common/contents/area.h"

/* Erases the block and programs `data`, a whole block of it. Nothing need be durable yet. */
int writer_put(const struct area *area, physical_block block, const uint8_t *data);

/* The same for a block whose anchors a mount may act on at any moment. Its old ones are gone for good before
 * any new one is written, the first `lead` bytes are durable before the rest, and all is on return. */
int writer_put_in_order(const struct area *area, physical_block block, const uint8_t *data, uint32_t lead);

#endif
