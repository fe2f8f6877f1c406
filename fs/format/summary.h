/* A checkpoint's summary: the root of the index, the accounts and the block table.
 *
 *     length | CRC | struct summary | runs of blocks, as many as cover the volume | tagged fields | MAC, if
 * encrypted
 *
 * What a record adds to the accounts is part of the format, since every release must add up the same. */
#ifndef FS_FORMAT_SUMMARY_H
#define FS_FORMAT_SUMMARY_H

#include "fs/format/header.h"

enum {
    SUMMARY_PREFIX_SIZE = 8, /* The length and the CRC. */
    KINDS_COUNTED = 8,
    RECORD_WEIGHT = 16, /* Covers the table entry that a copy of the record would need. */
    RECORD_CHARGE = 64, /* Covers a record's table entry, its index entry, and rewriting the index. */
};

/* A whiteout hides the older versions of its key. It is an empty record, and is moved like any other. */
enum { CODEC_WHITEOUT = UINT8_MAX };

static inline bool is_whiteout(const struct pointer *pointer)
{
    return WITH_SNAPSHOTS && pointer->codec == CODEC_WHITEOUT && pointer->size == 0;
}

/* What a record or a node adds to the live bytes of its block. */
static inline uint32_t record_weight(const struct pointer *pointer)
{
    return pointer->length + RECORD_WEIGHT + pointer_mac_size(pointer);
}

/* What a record is charged beyond its length. A MAC more than doubles each entry for it. */
static inline uint32_t record_overhead(bool has_mac)
{
    return has_mac ? 2 * RECORD_CHARGE : RECORD_CHARGE;
}

/* What a record takes of the volume's capacity; 0 for NO_POINTER. */
uint32_t record_charge(const struct layout *layout, const struct pointer *pointer);

/* The totals, which can all be counted again from the index. */
struct totals {
    uint64_t node_bytes, used; /* `used` is the sum of the records' charges. */
    uint64_t records, records_of_kind[KINDS_COUNTED];
    uint64_t next_object; /* Above every object that a key has ever had. */
};

struct erases {
    uint64_t ring, data; /* Added up over the ring's blocks, and over the others. */
};

/* The history of service, which begins when a volume is first told the time, and again once it has grown. */
struct service {
    uint32_t block_count; /* When it began, or 0. */
    uint64_t milliseconds;
    struct erases timed;  /* Within those milliseconds. */
    struct erases before; /* What the block table had when it began. */
    uint64_t mounts_before;
};

/* Facts that cannot be worked out from the index, and so are lost if no summary is left. */
struct volume_facts {
    char label[TEPHRA_LABEL_MAX + 1];
    uint8_t codec;
    uint64_t bytes_written, bytes_compressed, mounts;
    struct service service; /* A tagged field. */
};

struct summary {
    struct pointer root;
    struct totals totals;
    struct volume_facts facts;
    uint64_t bytes_programmed;
    uint32_t clock, block_count; /* The clock counts erases. */
};

enum health { HEALTH_GOOD, HEALTH_FAILING, HEALTH_BAD, HEALTH_WEAK };

/* Describes one block and, if it is empty, the `twins` identical ones after it. `age` is in clock ticks. */
struct block_run {
    uint32_t live, erases, age, twins;
    enum health health;
};

size_t summary_size_max(uint32_t block_count);

/* Write the summary, each run (the first against zeros) and the tagged fields; then seal it, which fails if
 * room ran out. */
void summary_put(struct writer *writer, const struct summary *summary);
void summary_put_run(struct writer *writer, const struct block_run *previous, const struct block_run *run);
void summary_put_fields(struct writer *writer, const struct volume_facts *facts);
bool summary_seal(const struct writer *writer);

/* Whether the `length` bytes that have been read of a summary are the whole of it. */
bool summary_is_whole(const uint8_t *bytes, uint32_t length);

/* Checks the CRC of the reader's bytes, and decodes them up to the first run. Returns false if invalid. */
bool summary_get(struct reader *reader, struct summary *summary);
struct block_run summary_get_run(struct reader *reader, const struct block_run *previous);
void summary_get_fields(struct reader *reader, struct volume_facts *facts);

#endif
