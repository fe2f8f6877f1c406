/* A map of the structures on a sound volume, for aiming damage. Most of a chip is erased, padding or file
 * data, where a changed byte tells nothing new. */
#ifndef TESTS_FUZZ_PARTS_H
#define TESTS_FUZZ_PARTS_H

#include "tests/fuzz/ram_flash.h"

enum part_kind {
    PART_INODE, /* The payloads come first, in the order of their keys' kinds. */
    PART_XATTR,
    PART_NAME,
    PART_EXTENT,
    PART_TARGET,
    PART_HEADER, /* Of any block or slot. */
    PART_ANCHOR_HEADER,
    PART_ANCHOR,
    PART_HEAD, /* A frame's, up to its table. */
    PART_TABLE_ENTRY,
    PART_NODE_LABEL, /* With the node's length and CRC. */
    PART_LEAF_ENTRY,
    PART_INNER_ENTRY,
    PART_SUMMARY,
    PART_KINDS
};

/* Places count from the start of the chip. */
struct part {
    uint32_t at, length;
    uint32_t end;        /* Of the bytes that move along if the part grows. */
    uint32_t lengths[2]; /* Where u32 fields count the part's bytes, or 0. */
};

struct part_list {
    struct part *items;
    uint32_t count;
};

struct parts {
    struct part_list all[PART_KINDS];
    struct part_list current[PART_KINDS]; /* Those that a mount reads. Only a rebuild looks at the others. */
    unsigned cold_frames, compressed_extents, orphans;
};

/* `read` has a flag for each byte of the chip, set if mounting and verifying the volume reads it. */
void parts_find(struct parts *parts, const struct ram_flash *ram, const bool *read);
void parts_destroy(struct parts *parts);

const char *part_kind_name(enum part_kind kind);

#endif
