/* Finding a volume in a file that says nothing of itself: an image, a dump or a firmware file.
 *
 * The volume may start at any byte, and each page may be followed by spare bytes. Bad blocks may have been
 * left out, padded or kept with what they last held. So a block is known by the number in its header, not by
 * its place. */
#ifndef FIELD_SURVEY_H
#define FIELD_SURVEY_H

#include "fs/tephra.h"
#include "tools/ctl/field/raw_file.h"

struct found_block {
    uint32_t number;
    uint64_t offset;
};

struct survey {
    struct tephra_identity identity; /* Of the first block found. */
    uint32_t spare_size;
    uint64_t stride;            /* Bytes that a block takes in the file. */
    struct found_block *blocks; /* At least one, rising in both number and offset. */
    size_t block_count;
    uint64_t next_volume; /* Where another begins after it, or 0. */
};

/* Finds the first volume. -EMEDIUMTYPE, the one failure it does not complain of: there is none. */
int survey_make(struct survey *survey, const struct raw_file *file);
void survey_free(struct survey *survey);

/* Where a block is, going by its neighbours if it has no header. False if the file has no room for it. */
bool survey_locate(const struct survey *survey, const struct raw_file *file, uint32_t number,
                   uint64_t *offset);

/* Complains of what the file lacks at either end, and returns whether it lacks anything. */
bool survey_report_missing(const struct survey *survey, const struct raw_file *file);

#endif
