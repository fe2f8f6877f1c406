/* A tarball: ustar, GNU, pax or the old V7 format. A call that fails has already complained, and returns a
 * negative errno value. */
#ifndef MKFS_TARBALL_H
#define MKFS_TARBALL_H

#include "tools/mkfs/member.h"
#include "tools/mkfs/stream.h"

/* ACLs name users, so they wait until /etc/passwd must have come. All zeros is none. */
struct waiting_acls {
    struct waiting_acl *items;
    size_t count;
};

bool tarball_is_next(struct stream *input);

/* Adds the members up to its end marker. */
int tarball_read(struct member *member, struct stream *input, struct waiting_acls *acls);

/* Applies the ACLs if `result` is 0, and frees them. Returns `result`, or a failure of its own. */
int tarball_finish_acls(struct member *member, struct waiting_acls *acls, int result);

#endif
