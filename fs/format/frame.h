/* A frame: what one program writes, and the unit that survives a power cut whole or not at all.
 *
 *     log or cold:  head (with a table of entries) | small payloads | padding | payloads of whole pages
 *     index:        head | nodes | a piece of the checkpoint's summary
 *
 * The head has a CRC, seeded so that it holds only at this place in this use of the block. Each payload and
 * node has its own. */
#ifndef FS_FORMAT_FRAME_H
#define FS_FORMAT_FRAME_H

#include "fs/format/header.h"

enum frame_type { FRAME_LOG = 0xD1, FRAME_INDEX = 0xD2, FRAME_COLD = 0xD3 };

enum {
    FRAME_PREFIX_SIZE = 16, /* The fixed start of a head. */
    FRAME_LENGTH_AT = 4,
    FRAME_CRC_AT = 12,
    FRAME_SEED_SIZE = 36,
    FRAME_SEED_FROM_COUNTER = 12, /* The bytes of the CRC's seed from the header's counter on. */
    FRAME_FIELDS_MAX = 20,        /* The rest of a head, less its table and its list of objects. */
    FRAME_INDEX_FIELDS_SIZE = 12,
    FRAMES_PER_BLOCK_MAX = 65535,
    NODE_PREFIX_SIZE = 6,
};

struct frame {
    enum frame_type type;
    bool has_mac; /* On an encrypted volume: the head has one after its prefix, and then the salt. */
    uint8_t salt[LOG_SALT_SIZE];
    struct sequence sequence;
    uint32_t lag; /* How many of the frames just before it were not yet durable. */
    block_number block;
    uint32_t start, head_length;
    uint32_t end; /* Where the next frame starts. */

    struct reader touched; /* The objects that the previous frame changed, sorted and delta-coded. */
    uint64_t as_of;        /* Cold frames: the log frame that was open when all were still current. */
    uint32_t small_bytes;  /* Log and cold frames: the total of the small payloads. */
    struct reader table;
    uint32_t node_bytes; /* Index frames only, like the next two. */
    uint32_t summary_bytes, summary_offset;
};

static inline bool frame_has_mac(const struct frame *frame)
{
    return WITH_ENCRYPTION && frame->has_mac;
}

/* What the MAC and the salt add to each head of a volume. */
static inline uint32_t frame_mac_fields_size(const struct layout *layout)
{
    return layout_is_encrypted(layout) ? MAC_SIZE + LOG_SALT_SIZE : 0;
}

static inline bool frame_type_is_known(unsigned byte)
{
    return byte >= FRAME_LOG && byte <= FRAME_COLD;
}

static inline bool payload_is_aligned(uint32_t length, uint32_t page_size)
{
    return length % page_size == 0;
}

/* Writes the fields that follow the prefix, up to where the table starts. */
void frame_put_fields(struct writer *writer, const struct frame *frame);

/* Fills in the prefix of a head whose other bytes are written. */
void frame_seal(const struct frame *frame, const struct header *header, uint8_t *head);

/* For the MAC, which must be in place before that: the prefix up to its CRC, and what seeds both. */
void frame_put_prefix(const struct frame *frame, const struct header *header, uint8_t *head);
void frame_put_seed(const struct header *header, uint32_t start, uint8_t seed[FRAME_SEED_SIZE]);

/* The length of the head that starts with this prefix, or 0 if none can start here. */
uint32_t frame_head_length(const struct header *header, uint32_t start,
                           const uint8_t prefix[FRAME_PREFIX_SIZE]);

/* Decodes a whole head, and returns whether it and its table are valid. The frame points into `head`. */
bool frame_decode(struct frame *frame, const struct header *header, uint32_t start, const uint8_t *head);

/* The stored CRC xor the computed one. `head` must be whole, and have a length by frame_head_length. */
uint32_t frame_syndrome(const struct header *header, uint32_t start, const uint8_t *head);

/* The entries of a decoded frame, with addresses for the payloads that it holds. */
struct frame_cursor {
    struct reader table;
    struct entry_coder coder;
    block_number block;
    uint32_t page_size;
    uint32_t small_at, aligned_at; /* After the last entry, aligned_at is where the frame's bytes end. */
    bool holds_payload;            /* Of the entry last returned. */
};

struct frame_cursor frame_entries(const struct frame *frame, uint32_t page_size);
bool frame_next_entry(struct frame_cursor *cursor, struct entry *entry);

/* Where a frame's bytes end, before any padding for MLC. */
uint32_t frame_data_end(const struct frame *frame, uint32_t page_size);

/* Visits the objects that the frame before this one changed. Returns 1 if they were too many to list. */
typedef int object_fn(void *context, uint64_t object);
int frame_visit_touched(const struct frame *frame, object_fn *visit, void *context);

#endif
