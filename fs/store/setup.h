/* The start and end of a store's life. Each call that starts one takes a struct that is zeroed but for its
 * host, and which store_destroy can clean up whatever happens. */
#ifndef FS_STORE_SETUP_H
#define FS_STORE_SETUP_H

#include "fs/store/store.h"

#define LOG_ENDS_TORN "the log ends in a frame that is torn, as by a power cut, or damaged"

/* How a cache of a given size, or of 0 for the default, is divided. */
struct cache_shares {
    size_t pages, nodes;
};
struct cache_shares cache_shares_of(const struct layout *layout, size_t size);

/* The first step of the two below: the media and nothing else. */
int store_init(struct store *store, struct tephra_flash *flash, const struct layout *layout,
               size_t cache_size);

/* Starts an empty store. No mount finds it until it has written a checkpoint. Errors as tephra_format's. */
int store_format(struct store *store, struct tephra_flash *flash, const struct tephra_format_options *options,
                 struct tephra_error *error);

/* Errors as tephra_mount's. */
int store_mount(struct store *store, struct tephra_flash *flash, const struct tephra_mount_options *options,
                struct tephra_error *error);

/* Closes the log, if this mount has written to it. */
int store_unmount(struct store *store);

void store_destroy(struct store *store);

#endif
