/* The pages of each file that the kernel may be caching over a hole.
 *
 * A store through a shared mapping changes such a page without a word to the daemon, until it is written
 * back. But the kernel must first have been given the page, so these are the only places where a hole can
 * hide data. Pages are the host's, by number. A run of them takes 16 bytes, until the kernel forgets the
 * inode. */
#ifndef SRC_ZERO_PAGES_H
#define SRC_ZERO_PAGES_H

#include "fs/tephra.h"

/* All zeros is empty. */
struct zero_pages {
    void *files; /* A tsearch tree. */
};

struct page_run {
    uint64_t first, end;
};

/* -ENOMEM. */
int zero_pages_add(struct zero_pages *pages, tephra_ino ino, uint64_t page);

/* How often pages have been added for the inode; 0 if never. */
uint64_t zero_pages_additions(const struct zero_pages *pages, tephra_ino ino);

/* Whether a file has no data here, but may have some in the kernel. `tar --sparse` does not read a file that
 * has no blocks, so the attributes of such a one must not be cached. */
bool zero_pages_may_hide_all(const struct zero_pages *pages, const struct tephra_stat *stat);

/* Gives the first run at or after a page, or returns false. */
bool zero_pages_next(const struct zero_pages *pages, tephra_ino ino, uint64_t page, struct page_run *run);

/* Takes out a page that the kernel turned out not to have. If memory is short it stays, which is harmless. */
void zero_pages_remove(struct zero_pages *pages, tephra_ino ino, uint64_t page);

void zero_pages_forget(struct zero_pages *pages, tephra_ino ino);
void zero_pages_clear(struct zero_pages *pages);

#endif
