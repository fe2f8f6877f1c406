/* Erasing and programming, with read-back, since a chip may report success and have done nothing. */
#ifndef FS_STORE_MEDIA_PROGRAM_H
#define FS_STORE_MEDIA_PROGRAM_H

#include "fs/store/media/media.h"

/* If an erase, a program or padding gives -EIO, the block table has the block as failing or bad. */
int media_erase(struct media *media, block_number block);
int media_program(struct media *media, block_number block, uint32_t offset, const void *data,
                  uint32_t length);
int media_pad(struct media *media, block_number block, uint32_t offset, uint32_t length);

/* A program that runs in the queue while the store goes on. Its data must stay until it has been finished. */
struct queued_program {
    struct job job;
    block_number block;
    uint32_t offset, length, padding;
    const uint8_t *data; /* NULL if there is none to finish. */
};
int media_start_program(struct media *media, struct queued_program *program);

/* Whether it is still under way. Once its pages are programmed, this starts to read them back. */
bool media_is_programming(struct media *media, struct queued_program *program);

/* Waits for it, and ends as media_program would. */
int media_finish_program(struct media *media, struct queued_program *program);

/* Starts to erase a free block, unless it is a spare already. It stays free, and its next media_erase only
 * waits for this one, and reports any failure. */
void media_erase_ahead(struct media *media, block_number block, enum spare_use use);
struct spare *media_find_spare(const struct media *media, block_number block);

/* Waits for the spares, counts their wear, and forgets that they are erased. */
void media_drop_spares(struct media *media);

int media_barrier(struct media *media);

/* Writes the device's bad mark on each block that the table has retired. */
void media_mark_retired(struct media *media);

#endif
