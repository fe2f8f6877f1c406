/* What the tests of tephractl crashtest share. */
#ifndef TESTS_CRASHTEST_CRASHTEST_H
#define TESTS_CRASHTEST_CRASHTEST_H

#include "tests/mount/mounted.h"

/* The start of a command. Its workspace is made in the scratch directory. */
#define CRASHTEST_ANY_CHIP "TMPDIR=$SCRATCH tephractl crashtest "
#define CRASHTEST CRASHTEST_ANY_CHIP "--chip " SMALL_NAND " "

/* A command that succeeds if no workspace, mount or daemon is left. */
#define NOTHING_IS_LEFT                                                                                      \
    "! ls -d tephractl-* && ! grep $SCRATCH/tephractl- /proc/self/mounts &&"                                 \
    "! grep -qs \"$SCRATCH/[t]ephractl-\" /proc/[0-9]*/cmdline"

#endif
