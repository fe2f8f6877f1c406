/* Making, mounting and unmounting a volume. */
#ifndef FS_POSIX_LIFECYCLE_H
#define FS_POSIX_LIFECYCLE_H

#include "fs/posix/volume.h"

/* Makes a volume that has no store yet, if this build has the compressor. tephra_abandon frees it. */
int volume_create(const struct host *host, enum tephra_compression compression, struct tephra **fs,
                  struct tephra_error *error);

/* Completes a volume from volume_create, once it has its store. -EUCLEAN: its history cannot be read. */
int volume_ready(struct tephra *fs, enum tephra_compression compression, struct tephra_error *error);

/* As tephra_build. The volume is encrypted if the host has keys. */
int volume_build(struct tephra_flash *flash, const struct host *host,
                 const struct tephra_format_options *options, struct tephra **fs, struct tephra_error *error);

/* Mounts a volume as it was last written, with no salvage. It fails as tephra_mount does, or with a code of
 * status.h. */
int volume_mount(struct tephra_flash *flash, const struct host *host,
                 const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error);

#endif
