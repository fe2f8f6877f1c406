/* Opening a DEVICE, and mounting its volume, as every program does it. A call that fails has already
 * complained, naming the device, and returns a negative errno value. */
#ifndef COMMON_VOLUME_H
#define COMMON_VOLUME_H

#include "fs/tephra.h"
#include "tools/common/contents/opening.h"
#include "tools/common/keys/key.h"

/* The system's host, with messages that go through complain. */
struct tephra_host program_host(void);

/* Open and lock a device, as contents_open does. Close with tephra_device_close. */
int open_device(const char *name, bool read_only, struct tephra_flash **flash);
int open_device_to_overwrite(const char *name, struct tephra_flash **flash);

/* These also tell what a file holds. */
int open_device_to_read(const char *name, struct tephra_flash **flash, struct contents *contents);
int open_device_to_check(const char *name, bool read_only, struct tephra_flash **flash,
                         struct contents *contents);

/* Complains of a failure on the device, adding its name unless the sentence starts with it. */
void complain_of_device(const char *name, const struct tephra_error *error);

/* From now on, complains under this name when the host's file fails, as on a full disk. The calls that open a
 * device here have done it. The name must outlive the device. */
void complain_of_host_failures(struct tephra_flash *flash, const char *name);

struct volume {
    const char *name;
    struct tephra_flash *flash;
    struct tephra *fs;
    struct recorder *recorder; /* Only in a daemon with -o record. */
};

/* Opens the device, read-only if the options say `read_only` or `salvage`, and mounts it.
 * `host` may be NULL for program_host. */
int volume_open(struct volume *volume, const char *name, const struct tephra_host *host,
                const struct tephra_mount_options *options);

/* The same with a key, which may be NULL. */
int volume_open_keyed(struct volume *volume, const char *name, const struct tephra_host *host,
                      const struct tephra_mount_options *options, const struct loaded_key *key);

/* The same for a tool that looks after a volume: it counts no try of an update, and rolls nothing back. It
 * reads the key, if `source` names one, and wipes it again. */
int volume_open_for_upkeep(struct volume *volume, const char *name, bool read_only,
                           const struct key_source *source);

/* That mount alone, on a device that is open. It does not complain. */
int mount_for_upkeep(struct tephra_flash *flash, const struct tephra_host *host, bool read_only,
                     const struct loaded_key *key, struct tephra **fs, struct tephra_error *error);

/* Unmounts and closes, even if it fails. */
int volume_close(struct volume *volume);

/* "zstd", "zlib" or "none". */
const char *compression_name(enum tephra_compression compression);

/* The reverse. Returns 0 or -EINVAL, and does not complain. */
int compression_parse(const char *name, enum tephra_compression *compression);

#endif
