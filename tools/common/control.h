/* What tephractl asks of a volume. A daemon takes these requests as ioctls on its mount's root; for a DEVICE
 * they are served in the tool itself, by the same code.
 *
 * A request's number includes the size of its data, so a daemon and a tool that disagree fail with ENOTTY. */
#ifndef COMMON_CONTROL_H
#define COMMON_CONTROL_H

#include <limits.h>
#include <sys/ioctl.h>

#include "tools/common/volume.h"

#define CONTROL_TYPE 0xE7

struct control_daemon {
    int32_t pid;         /* As the daemon sees it... */
    int32_t caller_pid;  /* ...which the caller can use if this is its own. */
    char file[PATH_MAX]; /* The absolute path of the image or emulated chip; empty for hardware. */
};

/* The image or emulated chip that a daemon has open, which its path may no longer lead to. */
struct control_file {
    uint64_t device, ino;
    int32_t descriptor;          /* The daemon's own, or -1 for hardware. */
    struct tephra_error trouble; /* Why the host is failing it, or empty. */
};

struct control_device {
    uint32_t kind; /* An enum device_kind. */
    struct tephra_geometry geometry;
    uint32_t spare_size, endurance;
    uint32_t fact_count; /* What the controller tells of itself. */
    struct control_fact {
        char key[40], text[104];
        uint64_t number;
        bool is_number;
    } facts[48];
};

struct control_volume {
    struct tephra_info info;
    struct tephra_statfs statfs;
};

struct control_blocks {
    uint32_t first; /* Given by the caller. */
    uint32_t count;
    struct tephra_block_info blocks[512];
};

/* Start with zeros, and ask again until it is finished. */
struct control_scrub {
    uint32_t cursor;
    struct tephra_scrub_totals totals;
    bool finished;
};

/* What makes sync(2) good. */
enum control_sync_way {
    CONTROL_SYNC_UNHEARD,      /* Nothing: it does not reach the daemon. */
    CONTROL_SYNC_BY_KERNEL,    /* The kernel passes it on. */
    CONTROL_SYNC_ON_CLOSE,     /* Each close and each change of a name is synced. */
    CONTROL_SYNC_EVERY_CHANGE, /* Every change is, since SIGTERM came. */
};

/* How a volume is mounted. */
struct control_mount {
    uint64_t commit_interval; /* Nanoseconds; 0 for no timer. */
    uint32_t sync_way;        /* An enum control_sync_way. */
    bool is_read_only;
    bool stops_at_errors, is_halted; /* errors=remount-ro, and whether that has happened. */
    bool is_system, is_resident, is_safe_from_oom;
};

enum control_change { CONTROL_CHANGE_COMMIT = 1, CONTROL_CHANGE_ERRORS = 2 };

struct control_remount {
    uint64_t commit_interval;
    uint32_t changes; /* Of enum control_change. */
    bool read_only, stops_at_errors;

    /* A remount cannot change these, and remarks on any that is not zero and not what is in force. */
    bool is_system, salvage;
    uint64_t cache_size;
    uint32_t compression;

    /* The answer. */
    bool is_refused;
    struct tephra_error remark; /* Why, or a warning, or empty. */
};

struct control_snapshot_change {
    uint32_t flags; /* For a rollback, of enum tephra_rollback_flag. A mount refuses TEPHRA_ROLLBACK_NOW. */
    char name[TEPHRA_NAME_MAX + 1];
};

/* A struct tephra_snapshot, laid out alike for 32-bit and 64-bit programs. */
struct control_snapshot {
    int64_t created_seconds;
    uint32_t created_nanoseconds;
    uint32_t id;
    bool damaged, is_target, is_doomed;
    char name[TEPHRA_NAME_MAX + 1];
    uint8_t unused[5];
};

/* Start with zeros, and ask again with the same struct until it is finished. Oldest first. */
struct control_snapshots {
    uint32_t next_id; /* The lowest that has not been listed. */
    uint16_t count;
    bool finished;
    bool is_incomplete; /* A snapshot whose name is damaged was passed over. */
    struct control_snapshot snapshots[28];
};

/* What deleting each snapshot alone would free. It reads the whole index, so it is one request for them all.
 */
struct control_snapshot_sizes {
    uint32_t count, unused;
    uint32_t ids[TEPHRA_SNAPSHOTS_MAX];
    uint64_t frees[TEPHRA_SNAPSHOTS_MAX];
};

/* A key on its way to a daemon. Whatever has held one of these is wiped: see control_carries_key. */
struct control_key {
    uint8_t volume_key[TEPHRA_KEY_SIZE];
    uint32_t kind; /* An enum tephra_key_kind. */
    uint32_t passes, memory_kib, length;
    uint8_t bytes[KEY_MOST_BYTES];
};

#define CONTROL_DAEMON _IOR(CONTROL_TYPE, 1, struct control_daemon) /* Only of a mount. */
#define CONTROL_DEVICE _IOR(CONTROL_TYPE, 2, struct control_device)
#define CONTROL_VOLUME _IOR(CONTROL_TYPE, 3, struct control_volume)
#define CONTROL_BLOCKS _IOWR(CONTROL_TYPE, 4, struct control_blocks)
#define CONTROL_SYNC _IO(CONTROL_TYPE, 5)
#define CONTROL_SCRUB _IOWR(CONTROL_TYPE, 6, struct control_scrub)
#define CONTROL_GROW _IOR(CONTROL_TYPE, 7, uint64_t)            /* Gives the blocks gained. */
#define CONTROL_FILE _IOR(CONTROL_TYPE, 8, struct control_file) /* Only of a mount. */

/* Gives the offset of another volume that growing would overwrite, or 0. */
#define CONTROL_NEIGHBOUR _IOR(CONTROL_TYPE, 9, uint64_t)

#define CONTROL_MOUNT _IOR(CONTROL_TYPE, 10, struct control_mount)      /* Only of a mount. */
#define CONTROL_REMOUNT _IOWR(CONTROL_TYPE, 11, struct control_remount) /* Only of a mount. */
#define CONTROL_SERVICE _IOR(CONTROL_TYPE, 12, struct tephra_service)

/* These fail as the library's calls do. Besides, a change gives -EROFS on a read-only mount, and -EACCES on
 * one that is being recorded for a trial. A mount with -o boot can always confirm and abort. Ask a mount with
 * control_ask. */
#define CONTROL_SNAPSHOT_CREATE _IOW(CONTROL_TYPE, 13, struct control_snapshot_change)
#define CONTROL_SNAPSHOT_DELETE _IOW(CONTROL_TYPE, 14, struct control_snapshot_change)
#define CONTROL_SNAPSHOT_ROLLBACK _IOW(CONTROL_TYPE, 15, struct control_snapshot_change)
#define CONTROL_CANCEL_ROLLBACK _IO(CONTROL_TYPE, 16)
#define CONTROL_UPDATE_BEGIN _IO(CONTROL_TYPE, 17)
#define CONTROL_UPDATE_COMMIT _IOW(CONTROL_TYPE, 18, uint32_t) /* Takes the tries, or 0. */
#define CONTROL_UPDATE_CONFIRM _IO(CONTROL_TYPE, 19)
#define CONTROL_UPDATE_ABORT _IO(CONTROL_TYPE, 20)
#define CONTROL_UPDATE_STATUS _IOR(CONTROL_TYPE, 21, struct tephra_update_status)
#define CONTROL_SNAPSHOTS _IOWR(CONTROL_TYPE, 22, struct control_snapshots)
#define CONTROL_SNAPSHOT_SIZES _IOR(CONTROL_TYPE, 23, struct control_snapshot_sizes)

#define CONTROL_KEY_STATUS _IOR(CONTROL_TYPE, 24, struct tephra_key_status)

/* Only of a mount. The first gives `volume_key` for a key that opens the volume. The second takes that back
 * as proof, with the new key. They fail as the library's calls do. */
#define CONTROL_KEY_EXPORT _IOWR(CONTROL_TYPE, 25, struct control_key)
#define CONTROL_KEY_CHANGE _IOW(CONTROL_TYPE, 26, struct control_key)

/* Room for the data of any request. */
union control_data {
    struct control_daemon daemon;
    struct control_file file;
    struct control_mount mount;
    struct control_remount remount;
    struct control_device device;
    struct control_volume volume;
    struct control_blocks blocks;
    struct control_scrub scrub;
    struct tephra_service service;
    struct control_snapshot_change snapshot_change;
    struct control_snapshots snapshots;
    struct control_snapshot_sizes snapshot_sizes;
    struct tephra_update_status update_status;
    struct tephra_key_status key_status;
    uint32_t tries;
    uint64_t blocks_gained, neighbour;
};

/* Whether only root and the user who mounted may ask it. */
bool control_is_privileged(unsigned request);

/* Whether its data is a struct control_key, which union control_data is not to hold. */
bool control_carries_key(unsigned request);

/* Whether it changes a snapshot, an update, or what the next mount does about them. */
bool control_changes_snapshots(unsigned request);

/* Whether it fixes the tree as it is, and so must come after all that programs have written. */
bool control_captures_tree(unsigned request);

/* Asks the daemon of the mount whose root is open. Before a request that captures the tree, it has the kernel
 * write back what shared mappings hold, and fails if that does. Returns 0 or a negative errno value. */
int control_ask(int root, unsigned request, void *data);

/* `data` is the request's own type, and starts as zeros but for what the caller gives.
 * Returns 0 or a negative errno value; -ENOTTY: no such request. */
int control_serve(const struct volume *volume, unsigned request, void *data);

/* CONTROL_DEVICE, for a device that need hold no volume. */
int control_describe_device(struct tephra_flash *flash, struct control_device *device);

#endif
