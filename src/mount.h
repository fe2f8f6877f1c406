/* A mounted volume, as the handlers of the kernel's requests see it, and the replies that they share. */
#ifndef SRC_MOUNT_H
#define SRC_MOUNT_H

#include <sys/queue.h>

#include "src/attachment.h"
#include "src/daemon.h"
#include "src/durability.h"
#include "src/libfuse.h"
#include "src/offsets.h"
#include "src/options.h"
#include "src/recorder.h"
#include "src/references.h"
#include "src/snapshots.h"
#include "src/system.h"
#include "src/zero_pages.h"
#include "tools/common/volume.h"

/* Every change passes through the kernel, so what it caches never goes stale. For a write that fails, see
 * stale_pages.h, and for snapshots, browse.h. */
#define CACHE_SECONDS (365.0 * 24 * 60 * 60)

/* See write_state.h. */
struct write_state {
    bool is_read_only;        /* The volume, which may not yet be so for the kernel. */
    bool is_listed_read_only; /* What the table of mounts last said. */
    bool needs_table;         /* The table should be read again, changed or not. */
    bool stops_at_errors;
    bool is_halted; /* It has stopped at an error, and only a remount starts it again. */
    int failure;    /* Of the latest switch. It is logged once, however often it recurs. */
};

struct mount {
    const struct options *options;
    struct daemon *daemon;
    struct log *log;
    struct protection protection;
    struct fuse_session *session;
    struct attachment attachment;
    struct volume volume;
    const char *file; /* The absolute path of the image or emulated chip; empty for hardware. */
    int file_handle;  /* A way to that file even when the mount hides it, or -1. */
    uint32_t io_size, host_page_size;
    uint32_t protocol_minor; /* The kernel's. */
    uint32_t generation;     /* Tells this volume's file handles from another's. */
    uint64_t request_id;     /* Of the one whose turn it is. */
    uint64_t newest_id;      /* Of any that has been taken from the kernel. */
    uint64_t commit_interval;
    struct write_state write_state;
    struct durability durability;
    struct references references;
    struct offsets offsets;
    struct zero_pages zero_pages;
    LIST_HEAD(, search) searches; /* Questions about holes that await their answers. */
    bool skips_opendir;           /* The kernel can open directories without asking. */
    bool is_serving;
    int closing_result; /* Once volume.fs is NULL. */
    char *scratch;
    size_t scratch_size;
#if WITH_SNAPSHOTS
    struct snapshots snapshots;
#endif
};

static inline struct mount *mount_of(fuse_req_t request)
{
    return fuse_req_userdata(request);
}

static inline const struct volume *volume_of(fuse_req_t request)
{
    return &mount_of(request)->volume;
}

static inline struct tephra *fs_of(fuse_req_t request)
{
    return mount_of(request)->volume.fs;
}

/* What programs see as a node's inode number. */
#if WITH_SNAPSHOTS
#define MOUNT_NUMBER(mount, node) snapshots_number(&(mount)->snapshots, node)
#else
#define MOUNT_NUMBER(mount, node) (node)
#endif

/* Room to build a reply in, until the next call. NULL if memory is short. */
char *mount_scratch(struct mount *mount, size_t size);

uint32_t mount_generation(const struct mount *mount, tephra_ino ino);
struct fuse_entry_param mount_entry(const struct mount *mount, const struct tephra_stat *stat);

/* Each replies with the error if `result` is negative. */
void reply_status(fuse_req_t request, int result);
void reply_attributes(fuse_req_t request, int result, const struct tephra_stat *stat);

/* Also counts the kernel's new reference. `file` is given for a file that was created open, else NULL.
 * Returns whether the kernel took the entry. */
bool reply_entry(fuse_req_t request, int result, const struct tephra_stat *stat,
                 const struct fuse_file_info *file);

#endif
