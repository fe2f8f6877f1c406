/* The daemon's command line, which is also the one that mount(8) gives mount.tephrafs. Every option is
 * checked here, before the device is opened. */
#ifndef SRC_OPTIONS_H
#define SRC_OPTIONS_H

#include "fs/tephra.h"
#include "tools/common/keys/source.h"
#include "tools/common/timers.h"

struct options {
    const char *device, *mountpoint;
    char *program;        /* argv[0] itself. */
    bool is_mount_helper; /* Run as mount.tephrafs, or by mount(8) under another name. */
    bool foreground;
    bool fake;   /* Check the arguments, and do not mount. */
    bool sloppy; /* Ignore unknown options. */
    bool is_remount;
    bool may_be_absent; /* nofail */

    struct tephra_mount_options volume;
    bool uses_queue;
    size_t queue_size;        /* 0 suits the device. */
    uint64_t commit_interval; /* Nanoseconds; 0 for no timer. */
    bool stops_at_errors;     /* errors=remount-ro */
    unsigned given;           /* Which of those two were named, as enum control_change. */
    bool is_system;
    bool is_recorded; /* See recorder.h. */
    bool wants_syncfs;
    bool insists_on_syncfs; /* The option was named, so it is worth a mount of another type. */
    bool unmounts_itself;   /* auto_unmount */
    bool needs_opendirs;    /* libfuse must see every open of a directory. */
    uint32_t max_read, max_write, max_readahead; /* 0 for libfuse's choice. */

    unsigned long flags_set, flags_kept; /* Of mount(2): see options_flags. */
    char *source;                        /* The name that the table of mounts shows. */
    char *for_kernel, *for_libfuse;      /* The options that each knows, as one list. */

    bool is_boot;   /* Count a try and settle a rollback, even for a read-only mount. */
    char *snapshot; /* The one to show in place of the live tree, or NULL. */

    struct key_source key;
    char *key_name; /* What `key.name` points to. */
};

/* Returns 0, or an exit code after complaining. Call options_free either way. */
int options_parse(int argc, char **argv, struct options *options);
void options_free(struct options *options);

/* The flags for mount(2), with those of `defaults` that no option names. */
unsigned long options_flags(const struct options *options, unsigned long defaults);

#endif
