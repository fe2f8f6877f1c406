/* The open frame: entries and payloads gathering in RAM.
 *
 * A payload that is replaced or deleted before the frame is sealed never reaches flash. Until the seal, a
 * pointer to a payload has BLOCK_HERE for its block and the number of its item for its offset. */
#ifndef FS_STORE_WRITE_BATCH_H
#define FS_STORE_WRITE_BATCH_H

#include "fs/store/read/walk.h"
#include "fs/store/write/head.h"

struct batch_item {
    struct entry entry;
    uint32_t serial; /* Later entries win. 0: the item is vacant. */
    union {
        uint32_t staged_at; /* Where the payload is in the staging buffer... */
        uint32_t sealed_at; /* ...or, after batch_seal, in its block. */
        uint32_t next_vacant;
    };
    bool fresh;                /* The key had no value before this entry. */
    block_number source_block; /* Of a copy: where the original is. */
    uint32_t source_offset;
};

/* The space that some entries need in a frame: their count, and bytes of table and of each payload area. */
struct demand {
    uint32_t entries, table, small, aligned;
};

struct batch {
    struct host *host;
    uint32_t page_size;
    uint32_t mac_fields; /* What those add to the head. */
    struct demand demand;
    uint32_t bulk_min, bulk; /* The length from which a payload is bulk data, and the total of those. */
    struct batch_item *items;
    uint32_t item_room, items_used, vacant, serial;
    uint8_t *staging; /* At least frame_max bytes, and free for other use while the batch is empty. */
    uint32_t staging_room, staged;
};

int batch_init(struct batch *batch, struct host *host, const struct layout *layout);
void batch_destroy(struct batch *batch);
void batch_clear(struct batch *batch);

static inline bool batch_is_empty(const struct batch *batch)
{
    return batch->demand.entries == 0;
}

void demand_add(struct demand *demand, const struct entry *entry, uint32_t page_size);

/* An upper bound on the frame's length, without its padding and its list of touched objects. */
uint32_t batch_size(const struct batch *batch);
bool batch_fits(const struct batch *batch, const struct demand *more, uint32_t room);

/* Adds an entry that fits, with its payload if its block is BLOCK_HERE, and returns its item's number. */
uint32_t batch_add(struct batch *batch, const struct entry *entry, const void *payload);
void batch_remove(struct batch *batch, uint32_t item);
const uint8_t *batch_payload(const struct batch *batch, uint32_t item);

/* Finds the payloads in the order of their arrival. Start with *cursor at 0. Returns whether there is one. */
bool batch_next_payload(const struct batch *batch, uint32_t *cursor, uint32_t *item);

/* Lays out the image of `frame`, the next at `head`. Then, until batch_clear, the first items_used items are
 * its entries in order, and those with a payload have sealed_at. After -ENOMEM nothing has changed. */
int batch_seal(struct batch *batch, const struct head *head, const struct frame *frame,
               struct held_frame **sealed);

#endif
