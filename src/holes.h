/* Telling where a file's holes are, when a shared mapping may have filled some and not yet been written back.
 *
 * The kernel does not write pages back before it asks. Having it do so would block the daemon on requests
 * that only the daemon can serve. So the daemon asks for a copy of each page that is cached over a hole,
 * which blocks nothing, and counts those that are no longer zeros as data. The copies arrive as requests of
 * their own, and the question is answered after the last. */
#ifndef SRC_HOLES_H
#define SRC_HOLES_H

#include "src/mount.h"

/* Call it with the bytes of each read before the kernel has them. -ENOMEM. */
int holes_note_read(struct mount *mount, tephra_ino ino, uint64_t offset, const char *data, size_t length);

/* Call it before a truncation or a punch, for each end. The kernel keeps a page that is cut in two, and it
 * may then lie wholly in a hole. */
int holes_note_cut(struct mount *mount, tephra_ino ino, uint64_t offset);

/* Replies to a getattr of a file for which zero_pages_may_hide_all holds. */
void holes_reply_attributes(fuse_req_t request, tephra_ino ino);

/* Frees all that is kept about holes, once the kernel is gone. */
void holes_clear(struct mount *mount);

#endif
