/* `tephractl key` on a mount, for a volume that cannot be unmounted. */
#ifndef SRC_KEY_CONTROL_H
#define SRC_KEY_CONTROL_H

#include "src/mount.h"

/* Serves a request for which control_carries_key holds, and replies. It wipes `input` first of all. */
void key_control_serve(fuse_req_t request, unsigned command, bool is_allowed, void *input, size_t input_size);

#endif
