/* Putting right the faults of a volume's timeline. No repair deletes a snapshot, or rolls anything back. */
#ifndef FS_CHECK_TIMELINE_REPAIR_H
#define FS_CHECK_TIMELINE_REPAIR_H

#include "fs/check/census.h"

int timeline_repair(struct tephra *fs, const struct finding *finding);

#endif
