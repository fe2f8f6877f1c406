/* Making a volume's file on the host. Paths are relative to the working directory.
 *
 * Nothing here replaces a file or follows a symbolic link at the end of a path. Failures go to
 * walk_complain. */
#ifndef FIELD_RESTORE_H
#define FIELD_RESTORE_H

#include "tools/ctl/field/walk.h"

/* Makes it whole, for its maker's eyes only, or not at all. Returns which. */
bool restore_file(struct walk *walk, const char *path, const struct tephra_stat *stat);

/* Gives it its xattrs, mode and times and, if we are root, its owner. */
void restore_attributes(struct walk *walk, const char *path, const struct tephra_stat *stat);

#endif
