/* The device as the store sees it: numbered blocks of the volume's size, a cache of pages, and writes that
 * are read back. It tells the block table what it learns of each block's health. */
#ifndef FS_STORE_MEDIA_H
#define FS_STORE_MEDIA_H

#include "fs/format/header.h"
#include "fs/store/blocks.h"
#include "fs/store/page_slots.h"

struct media {
    const struct tephra_host *host;
    struct tephra_flash *flash;
    struct blocks *blocks;
    struct layout layout;
    struct identity identity;
    struct skips skips;
    uint64_t bytes_programmed;
    uint32_t fresh_corrections; /* What even new pages need. Moving data cannot do better. */
    bool damaged;               /* A record has failed its CRC. */

    uint8_t *scratch;
    uint32_t scratch_size;
    uint8_t *pages; /* NOR has none: it reads only the bytes asked for. */
    struct page_slots page_slots;
};

/* Until `skips` is filled, blocks have their physical numbers. */
int media_init(struct media *media, struct tephra_flash *flash, struct blocks *blocks,
               const struct layout *layout, size_t cache_size);
void media_destroy(struct media *media);

/* How many numbered blocks the device has room for. */
uint32_t media_block_count(const struct media *media);
physical_block media_physical(const struct media *media, block_number block);

/* BLOCK_NONE for a block that the numbering skips. */
block_number media_number(const struct media *media, physical_block block);

/* Counts pages from the start of the device. */
uint64_t media_page(const struct media *media, block_number block, uint32_t offset);

/* Bytes that have passed no CRC yet. After -EBADMSG they are still filled in, for a CRC to judge. */
int media_read(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length);

/* The same from the chip itself, past the cache. */
int media_read_direct(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length);

/* Drops any cached copy of the bytes. */
void media_forget(struct media *media, block_number block, uint32_t offset, uint32_t length);

/* Whether the pointer names bytes that the volume has. */
bool media_contains(const struct media *media, const struct pointer *pointer);

/* Reads a record and checks its CRC, trying again if need be. -EIO, which it logs: it is damaged. */
int media_read_record(struct media *media, const struct pointer *pointer, void *data);

/* -ENODATA: the block looks erased. Other errors as header_decode's. */
int media_read_header(struct media *media, block_number block, struct header *header);

/* A header for a block that has just been erased. */
struct header media_new_header(const struct media *media, block_number block, enum role role,
                               struct sequence sequence);

/* Reads every page of a block, so that the table learns if it is weak. */
int media_patrol(struct media *media, block_number block);

/* After -EIO from these three the block is failing, or bad, in the table. */
int media_erase(struct media *media, block_number block);
int media_program(struct media *media, block_number block, uint32_t offset, const void *data,
                  uint32_t length);
int media_pad(struct media *media, block_number block, uint32_t offset, uint32_t length);

int media_barrier(struct media *media);
int media_is_bad(struct media *media, block_number block);

/* Marks the blocks that the table has retired. */
void media_mark_retired(struct media *media);

#endif
