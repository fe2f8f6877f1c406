/* Making the index and the accounts again from a scan, in RAM. It writes nothing.
 *
 * A leaf says what all the keys of its range were, and a root says so again for each leaf below it. A table
 * says what some keys became. The newest statement about a key wins. Leaves that nothing has overtaken stay
 * where they are, so the next checkpoint is small enough for a full volume. What stays in doubt is marked:
 * see enum mark. */
#ifndef FS_CHECK_REBUILD_H
#define FS_CHECK_REBUILD_H

#include "fs/store/scan.h"

struct rebuild_losses {
    bool leaves;  /* Some leaves were made again from older ones and the tables. */
    bool frames;  /* Frames are lost, and nothing tells what they changed. */
    bool changes; /* Some objects are marked as out of date. */
    bool summary; /* None was found, so the label and the lifetime totals are gone. */
};

/* Completes the scan's store. The last two arguments are scan_finish's. */
int rebuild_index(struct scan *scan, struct rebuild_losses *losses, bool only_to_read,
                  struct tephra_error *error);

#endif
