/* The sizes that a volume is built from. Its headers store the first three; the rest follow from them. */
#ifndef FS_FORMAT_LAYOUT_H
#define FS_FORMAT_LAYOUT_H

#include "fs/base/numbers.h"
#include "fs/base/status.h"
#include "fs/tephra.h"

enum {
    BLOCK_SIZE_MIN = 16 * 1024,
    RING_BLOCKS_MAX = 128,
    PAIR_DISTANCE_MAX = 63,
    RECORD_MAX = 64 * 1024, /* No record is longer, stored or decompressed. */
};

/* The sizes of the fields that only an encrypted volume has. A build without encryption has no room for them.
 */
enum {
    MAC_SIZE = WITH_ENCRYPTION ? TEPHRA_MAC_SIZE : 0,
    LOG_SALT_SIZE = WITH_ENCRYPTION ? 8 : 0,
    ENVELOPE_SIZE = WITH_ENCRYPTION ? 2 + TEPHRA_SALT_SIZE + TEPHRA_KEY_SIZE + TEPHRA_MAC_SIZE : 0,
};

struct layout {
    struct tephra_geometry geometry; /* Of the device that it was formatted on. */
    uint32_t block_size;             /* One erase unit, or several small ones of NOR. */
    uint32_t ring_blocks;

    uint32_t page_size;
    uint32_t pair_bytes;  /* How far back in its block a cut program can ruin pages, on MLC. */
    uint32_t frame_max;   /* Bytes programmed at once, a block's header included. */
    uint32_t extent_max;  /* Stored bytes in a piece of a file... */
    uint32_t extent_span; /* ...and the bytes that it may decompress to: a multiple of extent_max. */
    uint32_t fanout;      /* The most entries in a node of the index. */
    uint32_t anchor_size; /* An anchor's slot is this and pair_bytes of padding. */
#if WITH_ENCRYPTION
    bool encrypted; /* As the header's features say. */
#endif
};

static inline bool layout_is_encrypted(const struct layout *layout)
{
#if WITH_ENCRYPTION
    return layout->encrypted;
#else
    (void)layout;
    return false;
#endif
}

static inline void layout_set_encrypted(struct layout *layout, bool encrypted)
{
#if WITH_ENCRYPTION
    layout->encrypted = encrypted;
#else
    (void)layout;
    (void)encrypted;
#endif
}

/* What a MAC adds to each pointer of this volume. */
static inline uint32_t layout_mac_size(const struct layout *layout)
{
    return layout_is_encrypted(layout) ? MAC_SIZE : 0;
}

/* A block of anchors is as many pairs of slots as fit. */
static inline uint32_t anchor_slot_size(const struct layout *layout)
{
    return layout->anchor_size + layout->pair_bytes;
}

static inline uint32_t anchor_slots_per_block(const struct layout *layout)
{
    return layout->block_size / anchor_slot_size(layout) / 2 * 2;
}

/* How many object numbers may be given out before a durable frame records them. A mount after a cut skips
 * this many, so none is given out twice. It is more than one frame holds, so it seldom forces a write. */
static inline uint32_t layout_objects_at_risk(const struct layout *layout)
{
    return layout->frame_max / 32;
}

static inline bool layout_has_same_units(const struct layout *a, const struct layout *b)
{
    return a->block_size == b->block_size && a->page_size == b->page_size;
}

/* Chooses the layout for a new volume. -EINVAL: the geometry is beyond the format. */
int layout_choose(struct layout *layout, const struct tephra_geometry *geometry, struct tephra_error *error);

/* Fills in the rest from the first three fields. Returns whether they make sense. */
bool layout_derive(struct layout *layout);

/* How many of the volume's blocks a device has room for. */
uint32_t layout_blocks_on(const struct layout *layout, const struct tephra_geometry *device);

/* Whether a volume can be read from a device. Any NOR will do for NOR, as reads ignore its unit sizes. */
bool layout_is_readable_on(const struct layout *layout, const struct tephra_geometry *device);

/* Checks that a device's type and units suit a volume, ignoring block counts. -EMEDIUMTYPE: they do not. */
int layout_match(const struct layout *layout, const struct tephra_geometry *device,
                 struct tephra_error *error);

#endif
