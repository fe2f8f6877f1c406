/* Making the index and the accounts again from a scan, in RAM. It writes nothing.
 *
 * A leaf says what all the keys of its range were, and a root says so again for each leaf below it. A table
 * says what some keys became. The newest statement about a key wins. Leaves that nothing has overtaken stay
 * where they are, so the next checkpoint is small enough for a full volume. What stays in doubt is marked:
 * see marks.h. */
#ifndef FS_CHECK_REBUILD_H
#define FS_CHECK_REBUILD_H

#include "fs/check/scan.h"
#include "fs/store/journal.h"

struct rebuild_losses {
    bool leaves;  /* Some were made again from older ones and the tables. */
    bool frames;  /* Frames are lost, and nothing tells what they changed. */
    bool changes; /* Some objects are marked as out of date. */
    bool summary; /* None was found, so the label and the lifetime totals are gone. */
};

/* The journal has its media, and as yet no blocks or index. It is left with no block free. */
int rebuild_journal(struct journal *journal, struct scan *scan, size_t cache_size,
                    struct rebuild_losses *losses);

/* Frees enough of the oldest empty blocks to write a checkpoint in, and holds the others back, so that until
 * then a cut leaves enough to rebuild from again. Unless `mounted` is NULL, it touches only what is free
 * there too. Returns false, and does nothing, if that leaves too few where there would be more. */
bool rebuild_free_blocks(struct journal *journal, const struct scan *scan,
                         const struct mounted_blocks *mounted);

#endif
