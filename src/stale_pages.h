/* Taking the bytes of a failed write out of the kernel's cache.
 *
 * The kernel copies a write into its cached pages before it asks the daemon. If the daemon refuses, recent
 * kernels leave the bytes there for every reader, and older ones for every mapping. A later store to such a
 * page would carry them to flash. Dropping a page means waiting for its lock, whose holder may be waiting for
 * the daemon. So an errand drops the pages, and then sends the reply too, so that the writer never gets to
 * see them. */
#ifndef SRC_STALE_PAGES_H
#define SRC_STALE_PAGES_H

#include "src/mount.h"

struct failed_write {
    tephra_ino ino;
    uint64_t offset;
    uint64_t size;
    int result;        /* An error, or a count of fewer than `size` bytes. */
    bool is_writeback; /* It came from a shared mapping. */
};

/* Has the kernel drop the pages that were not written, and replies with the result. */
void stale_pages_reply(fuse_req_t request, const struct failed_write *write);

#endif
