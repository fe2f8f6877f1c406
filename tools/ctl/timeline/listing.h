/* A volume's snapshots, as a table or as JSON. */
#ifndef TIMELINE_LISTING_H
#define TIMELINE_LISTING_H

#include <stdbool.h>

#include "tools/common/keys/source.h"

/* Returns an exit code. */
int listing_print(const char *target_name, const struct key_source *key, bool json);

#endif
