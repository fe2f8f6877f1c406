/* Where the sound records and nodes lie. No two may overlap, and each must be in a frame that can be read:
 * the cleaner and a rebuild find them by its table. None may lie in a page that the ECC cannot correct. */
#ifndef FS_CHECK_SPANS_H
#define FS_CHECK_SPANS_H

#include "fs/check/list.h"
#include "fs/format/entry.h"

struct census;

/* One record, or a run of them. */
struct span {
    block_number block;
    uint32_t start, end;
};

struct spans {
    LIST_OF(struct span) all;
};

int spans_add(struct census *census, const struct pointer *pointer);
int spans_check(struct census *census);

#endif
