/* Decompressing a part of a stream. An initramfs is often several archives, each compressed in its own way,
 * so a decompressor stops at the very end of its data, and leaves what follows unread. */
#ifndef MKFS_DECOMPRESS_H
#define MKFS_DECOMPRESS_H

#include "tools/mkfs/stream.h"

/* Gives a stream of what the next bytes of `input` decompress to, or returns false if they are in no known
 * format. Then some of them may have been read. */
bool decompress_begin(struct stream *input, struct stream *output);
void decompress_end(struct stream *output);

#endif
