/* What the command line and the environment ask of mkfs. */
#ifndef MKFS_REQUEST_H
#define MKFS_REQUEST_H

#include <uuid/uuid.h>

#include "hal/chips/spec.h"
#include "tools/common/keys/source.h"
#include "tools/mkfs/rule.h"

struct request {
    const char *device;
    bool has_chip, image, force, quiet;
    struct chip_spec chip;

    const char *label;
    bool has_uuid;
    uuid_t uuid;
    enum tephra_compression compression;
    bool encrypts;
    struct key_source key;

    const char *source; /* Or NULL. */
    const char **tables;
    size_t table_count;
    enum dialect dialect;
    bool all_root;
    const char *snapshot; /* Or NULL. */

    struct tephra_time now; /* The system's, or SOURCE_DATE_EPOCH... */
    bool clamp_times;       /* ...in which case no file may be newer. */
};

/* Returns 0, or complains and returns an exit code. Either way the caller frees `tables`. */
int request_parse(int argc, char **argv, struct request *request);

#endif
