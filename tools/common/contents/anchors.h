/* The anchors in one block of a volume's ring, read without a mount. */
#ifndef CONTENTS_ANCHORS_H
#define CONTENTS_ANCHORS_H

#include "fs/format/header.h"

/* Reads a part of one block. After -EBADMSG the bytes are still filled in, for a CRC to judge. */
struct block_reader {
    int (*read)(const void *context, uint64_t block, uint32_t offset, void *data, uint32_t length);
    const void *context;
    uint64_t block;
};

struct anchors {
    bool any;
    bool is_safe;         /* It has more than a lone first copy, which is what a power cut may leave. */
    struct header header; /* These three are of the newest. */
    struct anchor anchor;
    struct skips skips;
};

/* Free the result even after a failure. */
int anchors_read(struct anchors *anchors, const struct layout *layout, struct block_reader reader);
void anchors_free(struct anchors *anchors);

/* Whether the first has a newer anchor than any of the second's. */
bool anchors_are_newer(const struct anchors *first, const struct anchors *second);

#endif
