/* A dump's blocks, its newest anchor and its keys: "Blocks", "Anchors" and "Encryption" in the format. */
#ifndef TESTS_DECODER_VOLUME_H
#define TESTS_DECODER_VOLUME_H

#include "tests/decoder/bytes.h"

enum role { ROLE_ANCHOR = 1, ROLE_LOG, ROLE_COLD };

struct header {
    struct bytes stored, uuid;
    uint64_t incompatible, role, pair_distance, page_size, block_size, number, mount, counter, next, after;
};

struct anchor {
    struct header header;
    struct bytes stored;
    bool is_closed, is_first; /* The second: it is in slot 0. */
    uint64_t mount, counter, block, offset, durable, last;
    struct bytes skips, fields; /* The first without its count. */
};

struct volume {
    struct bytes dump;
    struct anchor anchor;
    uint64_t page_size, block_size;
    bool is_encrypted;
    struct bytes name_key;

    /* Only if it is encrypted. */
    struct bytes record_key, node_key, summary_key, frame_key;
    struct bytes log_salt, summary_mac;
};

/* A volume must be encrypted if, and only if, there is a user's key. */
struct volume volume_open(struct bytes dump, const struct bytes *user_key);

struct bytes volume_block(const struct volume *volume, uint64_t number);
uint64_t up_to_page(const struct volume *volume, uint64_t size);

/* Returns whether the bytes start with a valid header. */
bool header_parse(struct bytes bytes, struct header *header);

#endif
