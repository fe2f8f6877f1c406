/* The header that starts every block, and the anchor that follows one in each slot of the ring. */
#ifndef FS_FORMAT_HEADER_H
#define FS_FORMAT_HEADER_H

#include "fs/format/entry.h"
#include "fs/format/layout.h"
#include "fs/tephra.h"

enum {
    FORMAT_VERSION = 1,
    HEADER_SIZE = 100, /* As this version writes it. */
    HEADER_SIZE_MAX = TEPHRA_IDENTITY_BYTES,
};

/* A block of the device, in the volume's block size. */
typedef uint32_t physical_block;

/* Orders frames and anchors. Every opening of the volume takes a higher mount number. */
struct sequence {
    uint32_t mount;
    uint64_t counter;
};

static inline bool sequence_before(struct sequence a, struct sequence b)
{
    return a.mount != b.mount ? a.mount < b.mount : a.counter < b.counter;
}

static inline int sequence_compare(struct sequence a, struct sequence b)
{
    return sequence_before(b, a) - sequence_before(a, b);
}

/* The features that a release must know in order to write. */
#define FEATURE_FILE_FLAGS 0x1U /* Inodes may have flags, which an earlier release would drop. */
#define READ_ONLY_FEATURES_KNOWN (WITH_FILE_FLAGS ? FEATURE_FILE_FLAGS : 0)

/* The incompatible features, which it must know even to read. */
#define FEATURE_STAND_INS 0x1U         /* The ring has fewer than two good blocks: anchors may be anywhere. */
#define FEATURE_SMALLER_RING 0x2U      /* The ring has given up blocks, so older headers overstate it. */
#define FEATURE_SNAPSHOTS 0x4U         /* Keys may have generations. */
#define FEATURE_ENCRYPTION 0x8U        /* Records are encrypted, and everything has a MAC. */
#define FEATURE_UNFINISHED 0x80000000U /* No volume: an image is being flashed. Every reader refuses it. */
#define FEATURES_KNOWN                                                                                       \
    (FEATURE_STAND_INS | FEATURE_SMALLER_RING | (WITH_SNAPSHOTS ? FEATURE_SNAPSHOTS : 0) |                   \
     (WITH_ENCRYPTION ? FEATURE_ENCRYPTION : 0))

struct features {
    uint32_t compatible, read_only, incompatible;
};

struct identity {
    uint8_t uuid[16];
    struct features features;
    uint32_t birth;        /* The first mount number on this chip; 0 in an image. */
    uint32_t image_blocks; /* Blocks below this may still be as the image had them, with birth 0. */
#if WITH_ENCRYPTION
    const uint8_t *name_key; /* Once an encrypted volume is unlocked. No header has it. */
#endif
};

/* The 16 bytes that the hash of a name is keyed with. */
static inline const uint8_t *identity_name_key(const struct identity *identity)
{
#if WITH_ENCRYPTION
    if (identity->name_key)
        return identity->name_key;
#endif
    return identity->uuid;
}

static inline bool identity_has_snapshots(const struct identity *identity)
{
    return WITH_SNAPSHOTS && (identity->features.incompatible & FEATURE_SNAPSHOTS) != 0;
}

enum role { ROLE_ANCHOR = 1, ROLE_LOG, ROLE_COLD };

struct header {
    struct layout layout;
    enum role role;
    struct identity identity;
    block_number number;
    uint32_t erases;
    struct sequence sequence; /* Of the anchor, or of the block's first frame. */
    block_number next;        /* Where the log goes on, or BLOCK_NONE. */
    block_number after;       /* Where it expects to go after that, in case the next header is lost. */
    uint32_t length;
};

/* Returns false, and writes no CRC, if it runs out of room. So does every encoder of the format. */
bool header_encode(const struct header *header, uint8_t bytes[HEADER_SIZE]);

/* How long the header says that it is, or 0 if these bytes do not start one. */
uint32_t header_stated_length(const uint8_t bytes[HEADER_SIZE]);

/* -EMEDIUMTYPE: no header, or a damaged one. -EOPNOTSUPP: one from a later version of the format. */
int header_decode(const void *bytes, size_t length, struct header *header);

/* Both say why in `error` and return -EOPNOTSUPP, but the second returns 0 if the features allow the use. */
int refuse_later_format(struct tephra_error *error);
int refuse_unknown_features(const struct features *features, bool writing, struct tephra_error *error);

/* The bad blocks that the numbering leaves out, in rising order. */
struct skips {
    physical_block *blocks;
    uint32_t count;
};

physical_block skips_physical(const struct skips *skips, block_number block);

struct anchor {
    struct sequence checkpoint; /* The frame in which the checkpoint's summary starts... */
    block_number block;         /* ...and where it is. */
    uint32_t offset;  /* In the anchor of an erased key, which has no block: the volume's size in blocks. */
    uint64_t durable; /* The log is whole at least up to this frame. */
    uint64_t last;    /* If `closed`, nothing after this frame counts. */
    bool closed;
    bool clean;    /* Closed by an unmount, at the checkpoint. */
    bool unopened; /* An image: its skips are not fixed yet. */

    /* The rest is for an encrypted volume. */
    bool wiping;                     /* Other blocks may still have anchors with an older envelope. */
    uint8_t envelope[ENVELOPE_SIZE]; /* The volume's key, wrapped in the user's; or zeros. */
    uint8_t salt[LOG_SALT_SIZE];     /* Of the checkpoint's log. */
    uint8_t summary_mac[MAC_SIZE];
};

enum {
    HEADER_SIGNED_SIZE = 68, /* How much of its header an anchor's MAC covers. */
    ANCHOR_SECRETS_SIZE =
        ENVELOPE_SIZE + LOG_SALT_SIZE + 2 * MAC_SIZE, /* Those fields, and the anchor's own MAC. */
    ANCHOR_CRC_SIZE = 4,
};

/* Writes a slot's first anchor_size bytes. Returns false if the skips do not fit. Its MAC is left as zeros.
 */
bool anchor_encode(const struct header *header, const struct anchor *anchor, const struct skips *skips,
                   uint8_t *slot);

/* `skips->blocks` is NULL, or has room for `length` numbers. Fails as header_decode does. */
int anchor_decode(const uint8_t *slot, uint32_t length, struct header *header, struct anchor *anchor,
                  struct skips *skips);

/* Whether this header marks an image as half flashed. Such a guard has number 0, whichever block it is in. */
static inline bool header_is_guard(const struct header *header)
{
    return (header->identity.features.incompatible & FEATURE_UNFINISHED) != 0;
}

#endif
