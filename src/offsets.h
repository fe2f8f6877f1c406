/* A directory's offsets, as the kernel gets them: in 31 bits, or a 32-bit program could not list it.
 *
 * The library's cookies have 40 bits of position, so an offset names a group of neighbouring positions, and
 * means "after this group". That needs no memory, and stays good whatever is added or deleted. It will not do
 * for an entry that has another after it in its group, which happens about 9 times among 100,000 names. Such
 * an entry gets a ticket instead: an offset for which the daemon remembers the whole cookie. A ticket that it
 * does not know, as from an NFS client after a restart, resumes a little early, so a name may repeat but none
 * is lost. */
#ifndef SRC_OFFSETS_H
#define SRC_OFFSETS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeros is empty. */
struct offsets {
    void *tickets; /* A tsearch tree. */
    size_t count;
};

/* The offset for an entry that is the last of its group. */
uint32_t offsets_after_group(uint64_t cookie);

bool offsets_share_group(uint64_t cookie, uint64_t other);

/* The offset for any entry, or -ENOMEM. */
int32_t offsets_ticket(struct offsets *offsets, uint64_t cookie);

/* The cookie to resume from. An offset may be any number; 0, 1 and 2 stand for themselves. */
uint64_t offsets_cookie(const struct offsets *offsets, uint64_t offset);

void offsets_clear(struct offsets *offsets);

#endif
