/* The device as the store sees it: numbered blocks of the volume's size, and a cache of pages. It tells the
 * block table what it learns of each block's health. reread.h has the reads that are checked, and program.h
 * the writes. */
#ifndef FS_STORE_MEDIA_MEDIA_H
#define FS_STORE_MEDIA_MEDIA_H

#include "fs/format/macs.h"
#include "fs/store/media/blocks.h"
#include "fs/store/media/overlay.h"
#include "fs/store/media/page_map.h"
#include "fs/store/media/prefetch.h"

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

/* A free block that this mount has erased ahead of need, or is erasing. */
struct spare {
    struct spare *next;
    block_number block;
    enum spare_use { SPARE_FOR_LOG, SPARE_FOR_COLD, SPARE_FOR_WIDE } use; /* Any head may take it. */
    struct job job;
};

struct media {
    struct host *host;
    struct tephra_flash *flash;
    struct overlay *overlay; /* `flash` itself if that is fsck's overlay, or else NULL. */
    struct blocks *blocks;
    struct layout layout;
    struct identity identity;
    struct skips skips;
    uint64_t bytes_programmed;
    uint32_t reported_failures; /* Programs and erases that the device itself has called failed. */
    bool stays_image; /* The volume is an image for a flasher, so it must not bind itself to this device. */
    bool damaged;     /* A record has failed its CRC. */
    bool noisy;       /* Some bytes have been right only when they were read again. */
    bool under_suspicion; /* References have failed to read, and none has read well since. */
    bool thorough;        /* Something is missing, so reread many times whatever looks garbled or erased. */

    struct reference references[REFERENCES_MAX];
    struct new_block new_blocks[NEW_BLOCKS_KEPT]; /* The latest first. */
    uint32_t new_block_count;
    physical_block early_weak[EARLY_WEAK_MAX]; /* Found weak before the block table was loaded. */
    uint32_t early_weak_count;

    uint8_t *scratch;
    uint32_t scratch_size;
    uint8_t *pages; /* NOR has none: it reads only the bytes asked for. */
    struct page_map page_map;

    struct lanes *lanes; /* Use media_lanes. The rest is for a volume that has them. */
    struct prefetch prefetch;
    struct spare *spares;
    uint32_t erases; /* By this mount, for blocks that it has used. */

    uint8_t salt[LOG_SALT_SIZE]; /* For the frames that are written from this opening on. */
};

/* NULL unless the volume is encrypted, and not locked. */
static inline struct keys *media_keys(const struct media *media)
{
    return host_keys(media->host);
}

static inline bool media_is_locked(const struct media *media)
{
    return layout_is_encrypted(&media->layout) && !media_keys(media);
}

/* NULL without a queue. */
static inline struct lanes *media_lanes(const struct media *media)
{
    return WITH_QUEUE ? media->lanes : NULL;
}

static inline bool media_has_many_lanes(const struct media *media)
{
    return media_lanes(media) && media->lanes->count > 1;
}

/* Blocks have their physical numbers until media_set_numbering, which takes ownership of `skips`. */
int media_init(struct media *media, struct tephra_flash *flash, struct blocks *blocks,
               const struct layout *layout, size_t cache_size);
void media_set_numbering(struct media *media, physical_block *skips, size_t count);
void media_destroy(struct media *media);

/* How many numbered blocks the device has room for. */
uint32_t media_block_count(const struct media *media);
physical_block media_physical(const struct media *media, block_number block);

/* BLOCK_NONE for a block that the numbering skips. */
block_number media_number(const struct media *media, physical_block block);

/* A position in a block, as a byte address and as a page number from the start of the device. */
uint64_t media_address(const struct media *media, block_number block, uint32_t offset);
uint64_t media_page(const struct media *media, block_number block, uint32_t offset);

/* Only for a volume with lanes. */
uint32_t media_lane(const struct media *media, block_number block);

/* Asks for a record that will soon be read. End a series of these with prefetch_submit. */
void media_prefetch(struct media *media, const struct pointer *pointer);

/* Reads bytes and checks no CRC. Even after an ECC error, -EBADMSG, they are filled in for a CRC to judge. */
int media_read(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length);

/* Like media_read, but always from the chip, bypassing the page cache. */
int media_read_direct(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length);

/* Drops any cached copy of the bytes. */
void media_forget(struct media *media, block_number block, uint32_t offset, uint32_t length);

/* Whether the pointer lies wholly within one of the volume's data blocks. */
bool media_contains(const struct media *media, const struct pointer *pointer);

/* Which volume a block belongs to, going by its header. The values run from most foreign to our own. */
enum owner {
    OWNER_STRANGER,        /* Another volume's, or numbered for another place on the device. */
    OWNER_EARLIER_LIFE,    /* It has our uuid, from another time that the volume was formatted or flashed. */
    OWNER_UNCLAIMED_IMAGE, /* Our image's, but past its anchored size: grown since, or an older copy. */
    OWNER_US,
};

/* Mounts, the cleaner and fsck all ask this, and nothing else compares identities. */
enum owner media_owner_of(const struct media *media, block_number block, const struct header *header);

/* Takes the word of an anchor's header, or the best that there is, for which volume this is. */
void media_take_identity(struct media *media, const struct header *header);

/* A header for a block that has just been erased. */
struct header media_new_header(const struct media *media, block_number block, enum role role,
                               struct sequence sequence);

/* Reads every page of a block, so that the table learns if it is weak. */
int media_patrol(struct media *media, block_number block);

/* Marks a block as weak, so that the cleaner soon moves its data. */
void media_note_weak(struct media *media, block_number block);

/* Call it once the block table is loaded, to enter the weak blocks that were found before then. */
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

/* The same for a bad block that the numbering leaves out. */
int media_read_skipped(struct media *media, physical_block block, uint32_t offset, uint8_t *data,
                       uint32_t length);

/* Maps a driver's status to those of status.h. `blame` is the one error by which this driver call may report
 * a fault of the flash itself, or 0 if it has none. */
int media_status(struct media *media, int status, int blame);

#endif
