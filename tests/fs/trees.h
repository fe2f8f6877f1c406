/* Shorthands for the subject's snapshots, and for mounting it in each role. */
#ifndef TESTS_FS_TREES_H
#define TESTS_FS_TREES_H

#include "tests/fs/subject.h"
#include "tests/support/failure.h"
#include "tests/support/model.h"

void snap(const char *name);

/* All that a volume, or an open snapshot, holds. */
struct model tree_of(struct tephra *fs);
void expect_tree(struct tephra *fs, const struct model *tree);
void expect_snapshot(const char *name, const struct model *tree);

void cut_and_mount(void);

/* Ends any mount with a cut, and mounts again. */
void mount_as(enum tephra_mount_role role, bool read_only);

#endif
