/* Finding where an xz stream ends. libarchive cannot: it takes whatever follows for damage. */
#ifndef MKFS_XZ_END_H
#define MKFS_XZ_END_H

#include "tools/mkfs/stream.h"

#define XZ_MAGIC "\xFD\x37zXZ\0"

/* Looks through the `count` bytes that `input` has just passed over, for the end of the xz stream that began
 * at `start`. Returns the position after it, or 0. */
uint64_t xz_end_within(const struct stream *input, uint64_t start, size_t count);

#endif
