/* Where the sound records and nodes lie. No two may overlap, and none may be in a page that the ECC cannot
 * correct. Each must be in a readable frame, since the cleaner and a rebuild find them by its table. */
#ifndef FS_STORE_SCAN_SPANS_H
#define FS_STORE_SCAN_SPANS_H

#include "fs/store/audit.h"
#include "fs/store/read/tail.h"

/* One record, or a run of them. */
struct span {
    block_number block;
    uint32_t start, end;
};

/* Checks all the spans of one block, which are in order. Returns STORE_FAULTS if it finds no fault. */
int spans_check(struct media *media, const struct anchor *anchor, block_number block,
                const struct span *first, const struct span *end);

#endif
