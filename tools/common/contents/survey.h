/* Finding a volume's blocks in a file that says nothing of itself: an image, a dump or a firmware file.
 *
 * The volume may start at any byte, and each page may be followed by spare bytes. Bad blocks may have been
 * left out, padded or kept with what they last held. So unless the blocks prove to be in order, a block is
 * known by the number in its header, not by its place. */
#ifndef CONTENTS_SURVEY_H
#define CONTENTS_SURVEY_H

#include "tools/common/contents/anchors.h"
#include "tools/common/contents/raw_file.h"

struct found_block {
    block_number number;
    uint64_t offset;
};

struct survey {
    struct raw_file file;  /* A copy, which the survey does not close. */
    struct header header;  /* Of the first block found. */
    struct anchors newest; /* The ring block with the newest anchor, if any has one. */
    uint32_t spare_size;
    uint64_t stride;            /* Bytes that a block takes in the file. */
    int64_t origin;             /* Where the volume's device starts, which may be before the file does. */
    bool in_order;              /* From there on, each block lies where a mount looks for it. */
    struct found_block *blocks; /* At least one, rising in both number and offset. */
    size_t block_count;
    uint64_t next_volume; /* Where another begins after it, or 0. */
};

/* Finds the first volume. -EMEDIUMTYPE: there is none. */
int survey_make(struct survey *survey, const struct raw_file *file);
void survey_free(struct survey *survey);

/* Whether it is an image that has never been written to on a chip. */
bool survey_is_unopened(const struct survey *survey);

/* The number of the block at a place on the volume's device, or BLOCK_NONE for a bad one that has none. */
block_number survey_number(const struct survey *survey, physical_block place);

/* Where a block is, going by its neighbours if it has no header. False if the file has no room for it. */
bool survey_locate(const struct survey *survey, block_number number, uint64_t *offset);

/* Reads the data bytes of the block that starts at `block_start` in the file. */
int survey_read(const struct survey *survey, uint64_t block_start, uint32_t offset, void *data,
                uint32_t length);

#endif
