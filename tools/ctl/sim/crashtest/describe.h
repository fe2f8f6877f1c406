/* A recorded call in words, such as "rename etc/new to etc/hosts". */
#ifndef CRASHTEST_DESCRIBE_H
#define CRASHTEST_DESCRIBE_H

#include "tools/ctl/trial/replay.h"

/* Paths are those on the replay's volume, which should be just before the call or just after it. Names are as
 * stored, so escape it before printing. The caller frees it. */
char *describe_call(const struct replay *replay, const struct call *call);

#endif
