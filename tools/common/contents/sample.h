/* The search of a file for a volume's first block headers, and for the form in which its blocks are stored.
 */
#ifndef CONTENTS_SAMPLE_H
#define CONTENTS_SAMPLE_H

#include "fs/format/header.h"
#include "tools/common/contents/raw_file.h"

struct first_block {
    struct header header;
    uint64_t offset;
    uint32_t spare_size; /* After each page. */
    uint64_t stride;     /* Bytes that a block takes in the file. */
};

/* Also sets the file's `swap`. -EMEDIUMTYPE: there is no header. */
int sample_find_first(struct raw_file *file, struct first_block *first);

/* Whether two headers have one UUID and one shape of block. */
bool headers_are_alike(const struct header *left, const struct header *right);

#endif
