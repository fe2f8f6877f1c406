/* chattr's flags. The library refuses the changes that they forbid, and FUSE enforces none, so this adds what
 * only the daemon sees. */
#ifndef SRC_FLAGS_H
#define SRC_FLAGS_H

#include <linux/fs.h>

#include "src/mount.h"

/* What an ioctl about flags takes and gives. */
union flags_data {
    unsigned flags;
    struct fsxattr extended;
};

bool flags_is_request(unsigned command);

/* Returns 0 or a negative errno value. */
int flags_serve(fuse_req_t request, tephra_ino ino, unsigned command, union flags_data *data);

/* For a file that is being opened for writing. -EPERM: its flags forbid that. */
int flags_admit_writer(const struct mount *mount, tephra_ino ino, struct fuse_file_info *file);

#endif
