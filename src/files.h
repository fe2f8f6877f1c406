/* What a file that is opened or created is given, and the writer that later requests find by it. */
#ifndef SRC_FILES_H
#define SRC_FILES_H

#include "src/mount.h"

/* Fills in `file` for the reply. Returns 0 or a negative errno value. */
int files_open(struct mount *mount, tephra_ino ino, struct fuse_file_info *file);

/* Undoes that, also when the reply could not be sent. */
void files_release(struct mount *mount, const struct fuse_file_info *file);

struct open_writer *files_writer(const struct fuse_file_info *file);

#endif
