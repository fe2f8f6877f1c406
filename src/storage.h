/* The device and the volume on it, opened so that a read-only mount can later become read-write. */
#ifndef SRC_STORAGE_H
#define SRC_STORAGE_H

#include "src/log.h"
#include "src/options.h"
#include "tools/common/volume.h"

/* What storage_open returns when `nofail` excuses it. */
enum { STORAGE_ABSENT = 1 };

/* Returns 0, STORAGE_ABSENT, or a negative errno value after complaining. */
int storage_open(struct volume *volume, const struct options *options, struct log *log);

/* Makes the volume read-only, with all on flash and no log to replay, or read-write. A file is shared with
 * other readers while it is read-only. Returns 0 or a negative errno value, and then `error` says why. */
int storage_switch(struct volume *volume, bool read_only, struct tephra_error *error);

/* Unmounts and closes, even if it fails, which it logs. */
int storage_close(struct volume *volume, struct log *log);

#endif
