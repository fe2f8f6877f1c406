/* Making a volume that holds a tree. */
#ifndef MKFS_BUILD_H
#define MKFS_BUILD_H

#include "tools/common/keys/key.h"
#include "tools/mkfs/tree.h"

struct build {
    const char *device_name;
    struct tephra_format_options options;
    struct loaded_key *key; /* It may be no key. It is wiped once the volume has it. */
    struct tree *tree;      /* Its `now` is the volume's clock. */
    const char *snapshot;   /* What to call the tree, or NULL. */
    bool rehearse; /* First try it on a scratch image, because failing would cost what the flash holds. */
};

/* Describes the volume in `info`; or complains, saying by how much a tree does not fit, and returns a
 * negative errno value. */
int build_volume(const struct build *build, struct tephra_flash *flash, struct tephra_info *info);

#endif
