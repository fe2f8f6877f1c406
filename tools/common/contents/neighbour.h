/* Another volume on a device, in the space that one would grow into. */
#ifndef CONTENTS_NEIGHBOUR_H
#define CONTENTS_NEIGHBOUR_H

#include "fs/tephra.h"

/* Gives the offset at which the first starts, or 0 if there is none. One that has lost its anchors counts, as
 * fsck can rebuild it. What is left of one that started within this volume does not. Returns as the device's
 * calls do. */
int neighbour_find(struct tephra_flash *flash, const struct tephra_info *volume, uint64_t *offset);

#endif
