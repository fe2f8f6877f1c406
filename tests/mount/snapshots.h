/* Asking the daemon of "mnt" about snapshots and updates, as tephractl does. */
#ifndef TESTS_MOUNT_SNAPSHOTS_H
#define TESTS_MOUNT_SNAPSHOTS_H

#include <stdio.h>

#include "tests/mount/mounted.h"
#include "tools/common/control.h"

static inline int ask(unsigned request, void *data)
{
    const int root = must_open("mnt", O_DIRECTORY), result = control_ask(root, request, data);
    must_succeed(close(root));
    return result;
}

static inline int ask_about(unsigned request, const char *name, uint32_t flags)
{
    struct control_snapshot_change change = {.flags = flags};
    (void)snprintf(change.name, sizeof change.name, "%s", name);
    return ask(request, &change);
}

static inline void take(const char *name)
{
    cr_assert_eq(ask_about(CONTROL_SNAPSHOT_CREATE, name, 0), 0);
}

static inline void discard(const char *name)
{
    cr_assert_eq(ask_about(CONTROL_SNAPSHOT_DELETE, name, 0), 0);
}

#endif
