/* What `tephractl key` does. Each returns an exit code. */
#ifndef KEY_ACTIONS_H
#define KEY_ACTIONS_H

#include "tools/common/keys/source.h"

int key_change(const char *target_name, const struct key_source *old, const struct key_source *fresh);

/* `path` is "-" for standard output. */
int key_export(const char *target_name, const struct key_source *source, const char *path);

/* It needs no key. One that is given must open the volume, which guards against naming the wrong device. */
int key_erase(const char *device_name, const struct key_source *source, bool force);

#endif
