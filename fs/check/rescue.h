/* Mounting a volume read-only by any means: as it is, with bytes mended, or with its index rebuilt. */
#ifndef FS_CHECK_RESCUE_H
#define FS_CHECK_RESCUE_H

#include "fs/check/rebuild.h"
#include "fs/posix/volume.h"

#define RESCUE_NOT_AUTHENTIC                                                                                 \
    "a rebuild authenticates each record, but not that it is the newest: someone without the key could "     \
    "have mixed files of different times"
#define RESCUE_CHANGES_LOST                                                                                  \
    "part of the log is lost, so some files may be as they were before their last changes"

enum rescue_outcome {
    RESCUE_NOT_NEEDED,
    RESCUE_MENDED,  /* It mounts, but only through the overlay. */
    RESCUE_REBUILT, /* Its index is in RAM, until it is opened. */
};

struct rescue {
    bool rebuild; /* Set by the caller: rebuild even if it mounts, and search the whole device. */

    struct tephra *fs;
    enum rescue_outcome outcome;
    const char *trouble; /* Why it could not be taken as it is, or NULL. */
    bool end_lost;       /* An anchor tells of later frames than any that are left. */
    bool mostly_garbled; /* Little of the volume was found, and much else. */
    struct rebuild_losses losses;
};

/* Errors as tephra_mount's, but for -EUCLEAN. Unless the options say `salvage`, a mount that works is taken
 * without a look at its nodes. */
int rescue_mount(struct rescue *rescue, struct tephra_flash *flash, const struct host *host,
                 const struct tephra_mount_options *options, struct tephra_error *error);

/* tephra_mount with the `salvage` option. */
int salvage_mount(struct tephra_flash *flash, const struct host *host,
                  const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error);

#endif
