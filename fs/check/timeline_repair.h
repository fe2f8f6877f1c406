/* Putting right the faults of a volume's timeline. It deletes no snapshot and rolls nothing back, unless the
 * next mount is sure to do just that. */
#ifndef FS_CHECK_TIMELINE_REPAIR_H
#define FS_CHECK_TIMELINE_REPAIR_H

#include "fs/check/census.h"

/* Returns 1 if the live tree is now another, so that the later findings do not apply. */
int timeline_repair(struct tephra *fs, const struct finding *finding);

#endif
