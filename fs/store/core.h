/* What is behind the store's handle. Only the files beside this one, and those in scan/, see it. They put the
 * modules together, and hand each only the others that it needs. */
#ifndef FS_STORE_CORE_H
#define FS_STORE_CORE_H

#include "fs/store/read/replay.h"
#include "fs/store/read/ring.h"
#include "fs/store/store.h"

/* How things stood when this mount was last told the time. */
struct service_mark {
    struct erases erases;
    uint64_t milliseconds;
    uint32_t clock; /* The block table's. */
    bool is_set;
};

struct store {
    struct store_state state;
    struct blocks blocks;
    struct media media;
    struct tree tree;
    struct ring ring;
    struct tail tail;
    struct replayed found;   /* What the mount found. Writing keeps its anchor and facts up to date. */
    bool by_number;          /* It was mounted so, and its blocks may not be where a write would put them. */
    struct writing *writing; /* NULL until the store may be written to. */
    struct service_mark service_mark;
};

/* Makes a read-only store with no blocks and no index. A `cache_size` of 0 suits the device. Even after a
 * failure, `*result` is for store_free. */
int store_create(struct host *host, struct tephra_flash *flash, const struct layout *layout,
                 size_t cache_size, struct store **result);

/* Frees a store, except for `writing`, which store_free deals with. */
void store_destroy(struct store *store);

/* The two halves of store_read. The second decrypts in place, if the value has a MAC. */
int store_read_stored(struct store *store, const struct pointer *pointer, void *bytes);
int store_decrypt(struct store *store, const struct entry *entry, void *bytes);

/* Whether the volume is an image that has yet to make this chip its own. */
static inline bool store_is_adopting(const struct store *store)
{
    return store->found.anchor.unopened && !store->media.stays_image;
}

/* How many blocks a device must have for the volume. */
static inline uint32_t store_blocks_needed(const struct store *store)
{
    return store_is_adopting(store) ? store->media.identity.image_blocks : store->blocks.count;
}

#endif
