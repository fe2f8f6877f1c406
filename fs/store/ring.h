/* The anchor ring: the first blocks of the volume, which say where the newest checkpoint is.
 *
 * Each anchor is written twice, the first copy durable before the second. A block that shows two copies is
 * safe; one that shows a single copy may have been cut, and may read differently next time. The block that is
 * erased is always the one after the newest safe block. So a safe anchor always remains, and no half-written
 * one survives the writing of a later one. */
#ifndef FS_STORE_RING_H
#define FS_STORE_RING_H

#include "fs/store/media.h"

struct ring {
    struct media *media;
    struct sequence sequence; /* Of the newest anchor. */
    block_number safe;        /* Or BLOCK_NONE on a new volume. */
    bool writable;            /* This mount erased it, and may append. */
    uint32_t slot;
};

/* Reads the start of a device for any block's header, which gives the layout.
 * -EMEDIUMTYPE: there is none. -EOPNOTSUPP: it is of a later format. -EBADMSG: no page can be read. */
int ring_recognise(struct tephra_flash *flash, struct header *header, struct tephra_error *error);

/* Finds the newest anchor, and gives the media its identity and numbering. With `by_number` the device's
 * blocks are taken as numbered already. -EUCLEAN: there is none that can be trusted. */
int ring_find(struct ring *ring, struct media *media, bool by_number, struct anchor *anchor,
              struct tephra_error *error);

/* Returns once the anchor is on flash twice. -ENXIO: too few of the ring's blocks are good. */
int ring_write(struct ring *ring, uint32_t mount, const struct anchor *anchor);

#endif
