/* The daemon's command line, which is also the one that mount(8) gives mount.tephrafs. Every option is
 * checked here, before the device is opened. */
#ifndef SRC_OPTIONS_H
#define SRC_OPTIONS_H

#include "fs/tephra.h"

struct options {
    const char *device, *mountpoint;
    bool is_mount_helper; /* Run as mount.tephrafs. */
    bool foreground;
    bool fake;   /* Check the arguments, and do not mount. */
    bool sloppy; /* Ignore unknown options. */

    struct tephra_mount_options volume;
    uint64_t commit_interval;                    /* Nanoseconds; 0 for no timer. */
    bool sync_changes;                           /* Sync after every change to a name or an attribute. */
    bool needs_opens;                            /* libfuse must see every open. */
    uint32_t max_read, max_write, max_readahead; /* 0 for libfuse's choice. */
    char *for_libfuse;                           /* The options that it knows, as one -o list. */
};

/* Returns 0, or an exit code after complaining. Call options_free either way. */
int options_parse(int argc, char **argv, struct options *options);
void options_free(struct options *options);

#endif
