/* What a volume with snapshots promises about space. Each call changes the volume to find out. */
#ifndef TESTS_SUPPORT_ACCOUNTS_H
#define TESTS_SUPPORT_ACCOUNTS_H

#include "tests/support/mirror.h"

/* All that tephra_statfs offers fits in a new file. That is then deleted. */
void demand_offer_fits(struct mirror *mirror);

/* Deleting a snapshot adds to the free bytes what the list has said, at once and when it has been pruned.
 * Unless the volume first comes to rest, it may add more. */
void demand_deletion_frees(struct mirror *mirror, const char *name, bool from_rest);

/* Once any update is kept or undone, all snapshots are deleted and the volume is at rest, it is charged for
 * its live tree and two small records. */
void demand_all_space_back(struct mirror *mirror);

#endif
