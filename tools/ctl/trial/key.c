#include "tools/ctl/trial/key.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/common/keys/exported.h"
#include "tools/common/program.h"

static struct loaded_key kept;

static void forget(void)
{
    key_wipe(&kept);
}

void trial_key_keep(struct loaded_key *key, const struct tephra *fs)
{
    key_narrow(key, fs);
    kept = *key;
    *key = (struct loaded_key){0};
    (void)atexit(forget);
}

const struct loaded_key *trial_key(void)
{
    return &kept;
}

int trial_key_pipe(void)
{
    if (!kept.bytes)
        return -1;
    int ends[2];
    if (pipe(ends) < 0) {
        complain("cannot pass on the key: %s", strerror(errno));
        return -1;
    }
    const int result = exported_write(ends[1], kept.bytes);
    if (result < 0)
        complain("cannot pass on the key: %s", strerror(-result));
    (void)close(ends[1]);
    return ends[0];
}
