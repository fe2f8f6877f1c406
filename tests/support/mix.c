#include "tests/support/mix.h"

#include <string.h>

const char *mix_name(enum mix mix)
{
    static const char *const names[MIXES] = {"plain", "system", "flags", "snapshots"};
    return names[mix];
}

bool mix_find(const char *name, enum mix *mix)
{
    for (*mix = MIX_PLAIN; *mix < MIXES; ++*mix)
        if (strcmp(mix_name(*mix), name) == 0)
            return true;
    return false;
}
