/* The device as the store sees it: numbered blocks of the volume's size, and a cache of pages. It tells the
 * block table what it learns of each block's health. reread.h has the reads that are checked, and program.h
 * the writes. */
#ifndef FS_STORE_MEDIA_MEDIA_H
#define FS_STORE_MEDIA_MEDIA_H

#include "fs/store/media/blocks.h"
#include "fs/store/media/overlay.h"
#include "fs/store/media/page_map.h"

enum { SECTOR_BYTES = 4096 }; /* The least that NOR is commonly erased, or lost, in. */
enum { REFERENCES_MAX = 3, REFERENCE_BYTES = 64, NEW_BLOCKS_KEPT = 3, EARLY_WEAK_MAX = 4 };

/* Bytes that are known to be right: see reread.h. Its length is 0 if there is none. */
struct reference {
    block_number block;
    uint32_t offset, length, crc;
};

/* How many corrections a block needed just after it was programmed. */
struct new_block {
    block_number block;
    uint32_t corrections;
};

struct media {
    struct host *host;
    struct tephra_flash *flash;
    struct overlay
        *overlay; /* The same as `flash` if fsck has put one in front of the device, or else NULL. */
    struct blocks *blocks;
    struct layout layout;
    struct identity identity;
    struct skips skips;
    uint64_t bytes_programmed;
    uint32_t admitted_failures; /* Programs and erases that the device itself has called failed. */
    bool stays_image; /* The volume is an image for a flasher, so it must not bind itself to this device. */
    bool damaged;     /* A record has failed its CRC. */
    bool noisy;       /* Some bytes have been right only when they were read again. */
    bool to_blame;    /* References have failed, and none has read well since. */
    bool thorough;    /* Something is missing, so look many times at what reads as garbled or erased. */

    struct reference references[REFERENCES_MAX];
    struct new_block new_blocks[NEW_BLOCKS_KEPT]; /* The latest first. */
    uint32_t new_block_count;
    physical_block early_weak[EARLY_WEAK_MAX]; /* The last to be found weak before there was a block table. */
    uint32_t early_weak_count;

    uint8_t *scratch;
    uint32_t scratch_size;
    uint8_t *pages; /* NOR has none: it reads only the bytes asked for. */
    struct page_map page_map;
};

/* Until media_set_numbering, which takes over its array, blocks have their physical numbers. */
int media_init(struct media *media, struct tephra_flash *flash, struct blocks *blocks,
               const struct layout *layout, size_t cache_size);
void media_set_numbering(struct media *media, physical_block *skips, size_t count);
void media_destroy(struct media *media);

/* How many numbered blocks the device has room for. */
uint32_t media_block_count(const struct media *media);
physical_block media_physical(const struct media *media, block_number block);

/* BLOCK_NONE for a block that the numbering skips. */
block_number media_number(const struct media *media, physical_block block);

/* These two count bytes, and pages, from the start of the device. */
uint64_t media_address(const struct media *media, block_number block, uint32_t offset);
uint64_t media_page(const struct media *media, block_number block, uint32_t offset);

/* Bytes that have passed no CRC yet. After -EBADMSG they are still filled in, for a CRC to judge. */
int media_read(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length);

/* The same from the chip itself, past the cache. */
int media_read_direct(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length);

/* Drops any cached copy of the bytes. */
void media_forget(struct media *media, block_number block, uint32_t offset, uint32_t length);

/* Whether the pointer names bytes that the volume has. */
bool media_contains(const struct media *media, const struct pointer *pointer);

/* Whose a block is, to judge by its header. Each is closer to us than the one before. */
enum owner {
    OWNER_STRANGER,        /* Another volume's, or numbered for another place on the device. */
    OWNER_EARLIER_LIFE,    /* It has our uuid, from another time that the volume was formatted or flashed. */
    OWNER_UNCLAIMED_IMAGE, /* Our image's, but beyond what its anchor covers: newly grown, or an older copy's.
                            */
    OWNER_US,
};

/* Mounts, the cleaner and fsck all ask this, and nothing else compares identities. */
enum owner media_owner_of(const struct media *media, block_number block, const struct header *header);

/* A header for a block that has just been erased. */
struct header media_new_header(const struct media *media, block_number block, enum role role,
                               struct sequence sequence);

/* Reads every page of a block, so that the table learns if it is weak. */
int media_patrol(struct media *media, block_number block);

/* Has the block's data moved soon. */
void media_note_weak(struct media *media, block_number block);

/* Tells a block table that has just been loaded what the reads before it have shown. */
void media_note_table(struct media *media);

/* Returns whether the block bears a bad mark. */
int media_is_bad(struct media *media, block_number block);

/* The rest is for program.c. */

/* The part of a run of bytes that lies in one erase unit of the device. */
struct piece {
    uint32_t unit, offset, length;
};
struct piece media_piece(const struct media *media, block_number block, uint32_t offset, uint32_t length);

/* Reads past the cache, and tells the block table nothing. Returns the most corrections. */
int media_read_pieces(struct media *media, block_number block, uint32_t offset, uint8_t *data,
                      uint32_t length);

/* What a call of the device has returned, as status.h has it. `blame` is the one error by which that call may
 * blame the flash itself, or 0. */
int media_status(struct media *media, int status, int blame);

#endif
