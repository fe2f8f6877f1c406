#include "tools/common/snapshot_name.h"

#include <errno.h>
#include <string.h>

#include "fs/base/config.h"
#include "fs/tephra.h"
#include "tools/common/program.h"

int snapshot_name_check(const char *name)
{
    if (!WITH_SNAPSHOTS) {
        complain(SNAPSHOTS_LEFT_OUT);
        return -EOPNOTSUPP;
    }
    if (strlen(name) > TEPHRA_NAME_MAX) {
        complain("a snapshot's name may have at most %d bytes", TEPHRA_NAME_MAX);
        return -ENAMETOOLONG;
    }
    if (!*name || strchr(name, '/') || strcmp(name, ".") == 0 || strcmp(name, "..") == 0) {
        complain("'%s' cannot name a snapshot: choose a name that a file could have, without '/'", name);
        return -EINVAL;
    }
    return 0;
}
