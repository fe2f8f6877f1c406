/* Looking at a volume's blocks, for which no key is needed. These calls never write, and say nothing. An
 * encrypted volume opens locked, as TEPHRA_KEY_NONE describes. */
#ifndef KEYS_LOCKED_H
#define KEYS_LOCKED_H

#include "fs/tephra.h"

/* Mounts read-only. End the mount with tephra_abandon. */
int locked_mount(struct tephra_flash *flash, bool salvages, struct tephra **fs);

/* Mounts just for tephra_info. */
int locked_info(struct tephra_flash *flash, bool salvages, struct tephra_info *info);

int locked_check(struct tephra_flash *flash, struct tephra_check_totals *totals);

#endif
