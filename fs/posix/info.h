/* Reporting on a whole volume. */
#ifndef FS_POSIX_INFO_H
#define FS_POSIX_INFO_H

#include "fs/posix/volume.h"

/* Turns each of some charges into what freeing it would add to tephra_statfs's free_bytes. */
void volume_charges_as_bytes(struct tephra *fs, uint64_t *charges, size_t count);

#endif
