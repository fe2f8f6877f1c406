/* File systems that are mounted nowhere, and reached only through a descriptor. */
#ifndef SRC_PRIVATE_MOUNT_H
#define SRC_PRIVATE_MOUNT_H

/* `options` is keys and values in turn, and then NULL. Returns the root, which is unmounted when it is
 * closed, or -1. It needs root and Linux 5.2. */
int private_mount(const char *type, const char *const *options);

#endif
