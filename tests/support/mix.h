/* Which calls a random run makes, besides those that every run does. */
#ifndef TESTS_SUPPORT_MIX_H
#define TESTS_SUPPORT_MIX_H

#include <stdbool.h>

enum mix {
    MIX_PLAIN,
    MIX_SYSTEM,    /* Remounts, whiteouts and fallocate, none of which may set a feature bit. */
    MIX_FLAGS,     /* Those, and file flags. */
    MIX_SNAPSHOTS, /* Those of MIX_SYSTEM, snapshots, updates, and mounts in each role. */
    MIXES
};

/* As --mix takes it. */
const char *mix_name(enum mix mix);
bool mix_find(const char *name, enum mix *mix);

#endif
