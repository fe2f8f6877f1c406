/* A volume named as DEVICE|MOUNTPOINT. A directory is taken for a mount point, and its daemon is asked;
 * anything else is mounted here, for upkeep. A call that fails has already complained, and returns a negative
 * errno value. */
#ifndef COMMON_TARGET_H
#define COMMON_TARGET_H

#include "tools/common/control.h"

struct target {
    const char *name;
    int root;                     /* The mount's root directory, or -1... */
    struct volume volume;         /* ...when the volume is mounted here. */
    struct control_daemon daemon; /* Of a mount. */
};

static inline bool target_is_mount(const struct target *target)
{
    return target->root >= 0;
}

bool names_a_mount(const char *name);

/* Asks a mount's daemon about itself, and does not complain. -ENOTTY: it is no mount point of ours. */
int target_greet(const char *mountpoint, struct control_daemon *daemon);

/* `read_only` and `key`, which may be NULL, matter only for a DEVICE. */
int target_open(struct target *target, const char *name, bool read_only, const struct key_source *key);
int target_close(struct target *target);

/* Asks one of control.h's requests. */
int target_control(struct target *target, unsigned request, void *data);

/* The same in two parts, for a caller that has better words for some errors. The first does not complain. */
int target_ask(struct target *target, unsigned request, void *data);
void target_complain(const struct target *target, int code);

int target_info(struct target *target, struct tephra_info *info);

/* Gives every block's use and wear, as an array of `*count` that the caller frees. */
int target_blocks(struct target *target, struct tephra_block_info **blocks, uint32_t *count);

#endif
