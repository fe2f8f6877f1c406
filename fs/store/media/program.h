/* Erasing and programming, with read-back, since a chip may report success and have done nothing. */
#ifndef FS_STORE_MEDIA_PROGRAM_H
#define FS_STORE_MEDIA_PROGRAM_H

#include "fs/store/media/media.h"

/* If an erase, a program or padding gives -EIO, the block table has the block as failing or bad. */
int media_erase(struct media *media, block_number block);
int media_program(struct media *media, block_number block, uint32_t offset, const void *data,
                  uint32_t length);
int media_pad(struct media *media, block_number block, uint32_t offset, uint32_t length);

int media_barrier(struct media *media);

/* Writes the device's bad mark on each block that the table has retired. */
void media_mark_retired(struct media *media);

#endif
