/* The handlers of the kernel's requests, a file to each family. Each of these fills in its part of the table.
 *
 * The kernel checks permissions, clears set-id bits and capabilities, and keeps locks. A request with no
 * handler gets ENOSYS, after which the kernel does that job alone or does without it. */
#ifndef SRC_HANDLERS_H
#define SRC_HANDLERS_H

#include "src/mount.h"

void handle_names(struct fuse_lowlevel_ops *table);
void handle_listing(struct fuse_lowlevel_ops *table);
void handle_attributes(struct fuse_lowlevel_ops *table);
void handle_files(struct fuse_lowlevel_ops *table);
void handle_data(struct fuse_lowlevel_ops *table);
void handle_holes(struct fuse_lowlevel_ops *table);
void handle_xattrs(struct fuse_lowlevel_ops *table);
void handle_control(struct fuse_lowlevel_ops *table);

#endif
