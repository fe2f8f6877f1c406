/* A volume's snapshots, as a table or as JSON. */
#ifndef TIMELINE_LISTING_H
#define TIMELINE_LISTING_H

#include <stdbool.h>

/* Returns an exit code. */
int listing_print(const char *target_name, bool json);

#endif
