/* Erasing and programming the media. Each is read back, as a chip may report success and have done nothing.
 */
#ifndef FS_STORE_MEDIA_PROGRAM_H
#define FS_STORE_MEDIA_PROGRAM_H

#include "fs/store/media/media.h"

/* After -EIO from these three the block is failing, or bad, in the table. */
int media_erase(struct media *media, block_number block);
int media_program(struct media *media, block_number block, uint32_t offset, const void *data,
                  uint32_t length);
int media_pad(struct media *media, block_number block, uint32_t offset, uint32_t length);

int media_barrier(struct media *media);

/* Marks the blocks that the table has retired. */
void media_mark_retired(struct media *media);

#endif
