/* The mount as the kernel has it: making it, following what is done to it, and taking it away.
 *
 * Root mounts here, and others through libfuse and fusermount3. libfuse would look at /etc/mtab after it has
 * mounted, which may be on the mount, and would unmount a path that the mount may have left. */
#ifndef SRC_ATTACHMENT_H
#define SRC_ATTACHMENT_H

#include "src/libfuse.h"
#include "src/options.h"
#include "tools/common/mounts.h"

struct attachment {
    int proc;    /* From proc_open. */
    FILE *table; /* Of mounts, or NULL. A poll of it gives POLLPRI after any change. */
    bool is_block, is_by_libfuse;
    bool is_listed; /* The table had the mount, with this id and device. */
    int id;
    dev_t device;
};

/* Whether a mount point is /dev/fd/N: a /dev/fuse that the caller has opened and mounted. */
bool attachment_is_given(const char *mountpoint);

/* Mounts on an absolute path. Returns 0 or a negative errno value. Call attachment_end either way. */
int attachment_make(struct attachment *attachment, struct fuse_session *session,
                    const struct options *options, const char *mountpoint, bool read_only);

/* Finds where the mount is now, and its flags. Returns false if it is out of sight. */
bool attachment_find(struct attachment *attachment, struct mount_entry *entry);

/* Has the kernel show the mount as read-only, soon, unless a file is open for writing. */
void attachment_make_read_only(struct attachment *attachment);

/* Destroys the session, and unmounts unless that has been done. */
void attachment_end(struct attachment *attachment, struct fuse_session *session);

#endif
