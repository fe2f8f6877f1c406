/* A chip of a workspace, mounted by a daemon that is this process's child. A call that fails has complained.
 */
#ifndef CTL_TRIAL_MOUNT_H
#define CTL_TRIAL_MOUNT_H

#include <stdbool.h>
#include <sys/types.h>

#include "fs/tephra.h"

struct trial_mount {
    const char *point;
    pid_t daemon;
    int messages; /* What the daemon has logged, which is shown only if it fails. */
    int printed;  /* If it is recorded, a pipe whose bytes join the recording; else 0. */
};

/* Makes the directory `point` if need be, and returns once the mount works. `options` are the daemon's -o.
 * The chip's file is never synced. */
bool trial_mount(struct trial_mount *mount, const char *chip, const char *point, const char *options);

/* The same, and the daemon writes the file `recording`: see recording.h. */
bool trial_mount_recording(struct trial_mount *mount, const char *chip, const char *point,
                           const char *options, const char *recording);

/* Where the value of the last such setting as "commit=" begins in a list of options, or NULL. The list may be
 * NULL. */
const char *trial_setting(const char *options, const char *setting);

/* What a mount with these options uses, and so a replay of it must. */
enum tephra_compression trial_compression(const char *options);

/* Returns once all is on the chip, however busy the mount is. */
bool trial_unmount(struct trial_mount *mount);

/* Stops the daemon at once, as a cut would, and clears its mount. */
void trial_abandon(struct trial_mount *mount);

/* Takes a mount out of the tree, without a word. Returns whether it did. */
bool trial_detach(const char *point);

#endif
