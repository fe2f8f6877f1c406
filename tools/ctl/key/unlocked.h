/* A DEVICE or MOUNTPOINT whose key has been proved. A call that fails has already complained, and returns a
 * negative errno value. */
#ifndef KEY_UNLOCKED_H
#define KEY_UNLOCKED_H

#include "tools/common/target.h"

#define OLD_COPY_WORDS "a block that can no longer be erased keeps a copy of the volume's key"

struct unlocked {
    struct target target;
    struct control_key *secrets; /* For a mount, its `volume_key` is known. */
};

int unlocked_open(struct unlocked *unlocked, const char *name, bool read_only,
                  const struct key_source *source);
int unlocked_change(struct unlocked *unlocked, const struct loaded_key *fresh);
int unlocked_close(struct unlocked *unlocked);

#endif
