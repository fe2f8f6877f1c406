/* A checkpoint's summary: the root of the index, the accounts and the block table.
 *
 *     length | CRC | struct summary | runs of blocks, as many as cover the volume | tagged fields
 *
 * What a record adds to the accounts is part of the format, since every release must add up the same. */
#ifndef FS_FORMAT_SUMMARY_H
#define FS_FORMAT_SUMMARY_H

#include "fs/format/header.h"

enum {
    SUMMARY_PREFIX_SIZE = 8, /* The length and the CRC. */
    KINDS_COUNTED = 8,
    RECORD_WEIGHT = 16, /* The entry that a copy of a record would need. */
    RECORD_CHARGE =
        64, /* A record's entry in its frame, its entry in the index, and room to rewrite the index. */
};

/* What a record or a node adds to the live bytes of its block. */
static inline uint32_t record_weight(const struct pointer *pointer)
{
    return pointer->length + RECORD_WEIGHT;
}

/* What a record takes of the volume's capacity; 0 for NO_POINTER. */
uint32_t record_charge(const struct layout *layout, const struct pointer *pointer);

/* All of these follow from the index. */
struct totals {
    uint64_t node_bytes, used; /* The second is the sum of the records' charges. */
    uint64_t records, records_of_kind[KINDS_COUNTED];
    uint64_t next_object; /* Above every object that a key has ever had. */
};

/* None of these does, so they are lost with the last summary. */
struct volume_facts {
    char label[TEPHRA_LABEL_MAX + 1];
    uint8_t codec;
    uint64_t bytes_written, bytes_compressed, mounts;
};

struct summary {
    struct pointer root;
    struct totals totals;
    struct volume_facts facts;
    uint64_t bytes_programmed;
    uint32_t clock, block_count; /* The clock counts erases. */
};

enum health { HEALTH_GOOD, HEALTH_FAILING, HEALTH_BAD, HEALTH_WEAK };

/* One block, and if it is empty, `twins` more just like it. Its age is in ticks of the clock. */
struct block_run {
    uint32_t live, erases, age, twins;
    enum health health;
};

size_t summary_size_max(uint32_t block_count);

/* Each run is coded against the one before, or against zeros. Sealing returns false if room ran out. */
void summary_put(struct writer *writer, const struct summary *summary);
void summary_put_run(struct writer *writer, const struct block_run *previous, const struct block_run *run);
bool summary_seal(const struct writer *writer);

/* Whether the first bytes of a summary are all that it has. */
bool summary_is_whole(const uint8_t *bytes, uint32_t length);

/* Checks the CRC of all that the reader has, and reads up to the first run. Returns whether that went well.
 */
bool summary_get(struct reader *reader, struct summary *summary);
struct block_run summary_get_run(struct reader *reader, const struct block_run *previous);

#endif
