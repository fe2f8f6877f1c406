/* libtephra: a log-structured file system for raw flash.
 *
 * Calls return 0, or the count they name, or a negative errno value. Besides the errors that each lists, any
 * may give -ENOMEM, -EIO (damage, or a device that failed) or -ESTALE (no such inode). Any that changes the
 * volume may give -EROFS, or -EPERM for a file with flags, and any that adds to it -ENOSPC. A call that fails
 * changes nothing.
 *
 * A change is visible at once, and survives a power cut once tephra_sync has returned. After a cut the volume
 * is as it was after some prefix of the calls; only a write or a hole punch may survive in part.
 *
 * The library has no globals and starts no threads. Use a volume from one thread at a time. It checks no
 * permissions. Fill option structs with designated initialisers: zero is the default of every field, those of
 * later releases too. */
#ifndef TEPHRA_H
#define TEPHRA_H

#include "hal/flash.h"

#define TEPHRA_VERSION "1.0.0"

#define TEPHRA_ROOT 1             /* The root directory's inode. */
#define TEPHRA_NAME_MAX 255       /* Bytes in the name of a file or an xattr. */
#define TEPHRA_TARGET_MAX 4095    /* Bytes in a symbolic link. */
#define TEPHRA_XATTR_MAX 4096     /* Bytes in an xattr's value. */
#define TEPHRA_LINK_MAX 65000     /* Hard links to a file. Subdirectories have no limit. */
#define TEPHRA_LABEL_MAX 63       /* Bytes in a volume's label. */
#define TEPHRA_SNAPSHOTS_MAX 256  /* Snapshots of a volume. An update needs none of them. */
#define TEPHRA_SIZE_MAX INT64_MAX /* Bytes in a file. */

/* A mounted volume. */
struct tephra;

/* Inode numbers are never reused, not even those of files that a power cut has undone. */
typedef uint64_t tephra_ino;

struct tephra_time {
    int64_t seconds; /* Since 1970, or before. */
    uint32_t nanoseconds;
};

/* ---- What the library is handed ---- */

enum tephra_level { TEPHRA_ERROR, TEPHRA_WARNING, TEPHRA_NOTICE };

/* Given the same host, flash and calls, the library does exactly the same. It copies this struct. */
struct tephra_host {
    void *context;
    struct tephra_time (*now)(void *context);                                 /* NULL: always 1970. */
    void (*random)(void *context, void *bytes, size_t length);                /* To format, and with a key. */
    void (*log)(void *context, enum tephra_level level, const char *message); /* NULL: silent. */
    void *(*allocate)(void *context, size_t size); /* NULL: malloc. The compressors use malloc. */
    void (*release)(void *context, void *memory);  /* NULL: free. */
};

/* The system's clock and randomness, malloc, and messages on standard error. */
struct tephra_host tephra_system_host(void);

/* Told how far a long job is. `total` may be an estimate. */
typedef void tephra_progress_fn(void *context, uint64_t done, uint64_t total);

/* ---- Volumes ---- */

enum tephra_compression {
    TEPHRA_COMPRESS_DEFAULT,
    TEPHRA_COMPRESS_NONE,
    TEPHRA_COMPRESS_ZLIB,
    TEPHRA_COMPRESS_ZSTD
};

struct tephra_format_options {
    const char *label;
    const uint8_t *uuid;                 /* 16 bytes; NULL for a random one. */
    enum tephra_compression compression; /* What mounts use unless told otherwise; zstd by default. */
    uint32_t root_uid, root_gid;
    bool force; /* Overwrite a volume that is there. */
    bool image; /* Make an image for a flasher. It fills blocks from the first on, and binds to a chip's bad
                   blocks and size when first written to. With a uuid it uses no randomness. */
};

/* Makes an empty volume. Wear counts and bad blocks survive.
 * -EEXIST: a volume is there, or something that the ECC cannot read.
 * -ENOSPC: the device is too small. -EINVAL: a geometry or label it cannot use.
 */
int tephra_format(struct tephra_flash *flash, const struct tephra_host *host,
                  const struct tephra_format_options *options, struct tephra_error *error);

/* Formats, and returns the volume mounted, to be filled and then finished by tephra_unmount. No mount
 * finds it before that, or before tephra_sync. */
int tephra_build(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_format_options *options, struct tephra **fs, struct tephra_error *error);

struct tephra_mount_options {
    bool read_only;                      /* Nothing is written, not even after a power cut. */
    bool salvage;                        /* Read-only, and if the index is lost, rebuild it in RAM. */
    enum tephra_compression compression; /* For new data. */
    bool by_number;    /* Read-only, on a dump whose block n is the volume's block n, bad ones or not. */
    size_t cache_size; /* Bytes of RAM for the index and data; 0 suits the device's size. */
};

/* Mounts a volume; `options` may be NULL. A damaged volume may mount read-only: see tephra_info.
 * -EMEDIUMTYPE: no volume, or one for another geometry. -EOPNOTSUPP: a newer format or unknown features.
 * -EUCLEAN: it needs tephra_check. -EBADMSG: no page can be read, as with the wrong ECC layout. */
int tephra_mount(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error);

/* A rollback, or the undoing of an update, happens at a mount. A mount's role says what it does about that.
 */
enum tephra_mount_role {
    /* As tephra_mount. One that writes does what is due, and counts a try of an update. One that only reads
     * shows the same tree, and counts nothing; remounting it to write makes that tree last. */
    TEPHRA_MOUNT_USUAL,
    TEPHRA_MOUNT_BOOT,   /* Does what is due and counts a try, even if it is then to be read-only. */
    TEPHRA_MOUNT_UPKEEP, /* For tools. It does neither, and shows the tree as it was last written. */
};

struct tephra_mount_request {
    size_t size; /* The caller sets it to sizeof(struct tephra_mount_request). */
    struct tephra_mount_options options;
    enum tephra_mount_role role;
    const char *snapshot; /* Unless NULL, show this one. That is read-only, and does nothing that is due. */
};

/* As tephra_mount. -ENOENT: no such snapshot. -EINVAL: `size` is too small, or the role unknown. */
int tephra_mount_as(struct tephra_flash *flash, const struct tephra_host *host,
                    const struct tephra_mount_request *request, struct tephra **fs,
                    struct tephra_error *error);

/* Writes everything out and frees the volume, even if it fails. */
int tephra_unmount(struct tephra *fs);

/* Makes a volume read-only, with all written out and its log closed as by an unmount; or writable, as a mount
 * would. Holds stay. After an error it is as it was, unless the flash has failed. -EROFS: the device, damage,
 * a failure or the `salvage` or `by_number` option forbids writing. Other errors as tephra_mount's. */
int tephra_remount(struct tephra *fs, bool read_only);

/* Frees the volume and writes nothing, as if the power had gone. */
void tephra_abandon(struct tephra *fs);

/* Makes every change so far survive a power cut. With none to write, it does not touch the flash. */
int tephra_sync(struct tephra *fs);

/* Whether tephra_sync has anything to write. */
bool tephra_is_dirty(const struct tephra *fs);

/* Does one short piece of background work: freeing deleted files, cleaning, scrubbing or levelling wear.
 * Returns 1 if there is more, else 0. Calling it is optional, and spares later writes the wait. */
int tephra_step(struct tephra *fs);

/* Reads all that is stored, and moves what is near the ECC's limit. Each call does one block: start with
 * *cursor at 0, and call again while it returns 1. */
struct tephra_scrub_totals {
    uint32_t blocks_read, blocks_moved;
    uint64_t records_lost; /* Damaged ones that it has met. */
};
int tephra_scrub(struct tephra *fs, uint32_t *cursor, struct tephra_scrub_totals *totals);

/* Extends the volume to the end of its device. Returns the number of blocks gained. */
int64_t tephra_grow(struct tephra *fs);

/* Has the volume use its device's queue: it then erases ahead, and writes, reads and cleans on many lanes at
 * once. Call it once, after tephra_mount or tephra_build. `queue` may be NULL, which changes nothing.
 * `memory` is how many bytes of RAM may hold data on its way, beside the cache; 0 suits the device.
 * -EBUSY: it has a queue already. -EINVAL: a queue without lanes or calls. -EOPNOTSUPP: not in this build. */
int tephra_use_queue(struct tephra *fs, struct tephra_queue *queue, size_t memory);

enum tephra_activity {
    TEPHRA_IDLE,
    TEPHRA_ERASING, /* Only erases are left, which need little attention. */
    TEPHRA_MOVING,  /* Data is on its way, and may move only during calls. */
};
/* Keeps the queue going between calls, for at most about so many nanoseconds, and returns what is left.
 * Calling it is optional. */
int tephra_poll(struct tephra *fs, uint64_t nanoseconds);

/* Has `serve` called about once a millisecond while the volume waits for a queued program or erase; NULL ends
 * that. It may make the calls that only read: lookup, lookup_entry, resolve, getattr, getflags, read, seek,
 * readlink, readdir, getxattr, listxattr, statfs, info, block_info and is_dirty. They see the waiting call's
 * changes as far as they have got, and never call `serve` themselves. A program with threads can drop its
 * lock on the volume there, to let readers in. */
typedef void tephra_wait_fn(void *context);
void tephra_on_wait(struct tephra *fs, tephra_wait_fn *serve, void *context);

struct tephra_statfs {
    uint64_t total_bytes;
    uint64_t free_bytes; /* This much incompressible data fits in a new file. */
    uint64_t files, free_files;
    uint32_t io_size; /* The smallest write that wastes nothing. */
};
/* Writes nothing. Files that have been deleted count as free: up to 65,536 extents of them at once, and the
 * rest as later calls free them. */
void tephra_statfs(struct tephra *fs, struct tephra_statfs *statfs);

struct tephra_info {
    uint8_t uuid[16];
    char label[TEPHRA_LABEL_MAX + 1];
    uint32_t format_version;
    uint32_t compatible_features, read_only_features, incompatible_features;
    enum tephra_compression compression;
    struct tephra_geometry geometry; /* The device's, as far as the volume covers it. */
    uint32_t block_size;             /* The volume's blocks: one erase unit, or several small ones. */
    uint32_t block_count, free_blocks, bad_blocks;
    uint32_t erase_min, erase_max;
    uint64_t erase_total;
    uint64_t capacity, used; /* In charged bytes: a change fits while used stays within capacity. */
    /* Totals since the format, less what was counted after the last checkpoint before each power cut. */
    uint64_t bytes_written;    /* File data given to tephra_write. */
    uint64_t bytes_compressed; /* What compression left of it. */
    uint64_t bytes_programmed; /* All that went to flash. */
    uint64_t mounts;           /* Those that wrote. */
    bool unopened;             /* An image that has not been written to. */
    bool read_only;            /* By request, or after damage or a failure. */
    bool damaged;              /* This mount has met damage, and logged it. */
};
void tephra_info(const struct tephra *fs, struct tephra_info *info);

/* Counts the time since this mount's previous call as time in service, along with the wear in it. Give it a
 * monotonic clock, before calls that may write and before the unmount. It never writes: the counts go out
 * with the next checkpoint. An image for a flasher keeps none. */
void tephra_note_time(struct tephra *fs, uint64_t nanoseconds);

/* Totals since the volume was first told the time, or last grew. Erases are of the volume's blocks. */
struct tephra_service {
    size_t size; /* The caller sets it to sizeof(struct tephra_service). */
    uint64_t milliseconds;
    uint64_t ring_erases, data_erases; /* Within that time: in the anchor ring, and elsewhere. */
    /* Outside it: mostly from the last checkpoint before each power cut to the end of the recovery. */
    uint64_t untimed_ring_erases, untimed_data_erases;
    uint64_t mounts; /* Those that wrote. */
};
/* -EINVAL: `size` is too small. -EOPNOTSUPP: not in this build. */
int tephra_service(const struct tephra *fs, struct tephra_service *service);

enum tephra_block_use {
    TEPHRA_BLOCK_FREE,
    TEPHRA_BLOCK_ANCHOR,
    TEPHRA_BLOCK_LOG,
    TEPHRA_BLOCK_DATA,
    TEPHRA_BLOCK_BAD
};

struct tephra_block_info {
    enum tephra_block_use use; /* LOG: what a mount would replay. DATA: any other with something in it. */
    uint32_t live_bytes;
    uint32_t erase_count;
};
/* `block` counts the device's space in the volume's blocks, up to block_count. -EINVAL: past the end. */
int tephra_block_info(const struct tephra *fs, uint32_t block, struct tephra_block_info *info);

/* What the first bytes of a block say; TEPHRA_IDENTITY_BYTES are enough. For finding a volume in a dump. */
#define TEPHRA_IDENTITY_BYTES 256
struct tephra_identity {
    uint8_t uuid[16];
    struct tephra_geometry geometry; /* The device that it was formatted for. */
    uint32_t block_size;             /* The volume's. */
    uint32_t block;                  /* This block's number, which leaves out the chip's first bad blocks. */
};
/* -EMEDIUMTYPE: not the start of a block of a volume. -EOPNOTSUPP: of one in a later format. */
int tephra_identify(const void *bytes, size_t length, struct tephra_identity *identity);

/* The same, as struct tephra_device_options takes it. */
tephra_geometry_fn tephra_geometry_of;

/* ---- Snapshots and updates ----
 *
 * A snapshot is the whole tree as it was at one moment, under a name such as a file may have. It holds the
 * records that it sees, so unlinking or truncating those frees nothing, and may give -ENOSPC. Deleting a
 * snapshot, rolling back and ending an update work on a full volume. Each change here has been synced when it
 * returns; if it gives -EIO or -ENOMEM it may still have happened. Space comes back as later calls, or
 * tephra_step, prune what is no longer held. Releases without these calls refuse a volume that has ever had a
 * snapshot or an update. A build without them gives -EOPNOTSUPP. */

/* -EEXIST, -EINVAL, -ENAMETOOLONG. -EMLINK: there are TEPHRA_SNAPSHOTS_MAX already. -EBUSY: a rollback is
 * planned, or an update is ready or aborted, so the next mount would delete it. But a mount for upkeep that
 * holds no inode first undoes an aborted update, as TEPHRA_ROLLBACK_NOW would, even if the call then fails.
 */
int tephra_snapshot_create(struct tephra *fs, const char *name);

/* -ENOENT. -EBUSY: the next mount is to roll back to it. */
int tephra_snapshot_delete(struct tephra *fs, const char *name);

enum tephra_rollback_flag {
    /* At once, and not at the next mount. The caller must forget all that it has read from the volume. */
    TEPHRA_ROLLBACK_NOW = 1,
    TEPHRA_ROLLBACK_FORCE = 2,
};

/* Makes the tree what the snapshot has, and keeps the snapshot. It replaces a rollback that was planned,
 * deletes newer snapshots, and undoes an update that began after it. -ENOENT, -EINVAL. Without
 * TEPHRA_ROLLBACK_FORCE, -ENOTEMPTY: there are such, an aborted update aside; -EUCLEAN: fsck has found it
 * damaged. -EBUSY: it is to happen now, and an inode is held. */
int tephra_snapshot_rollback(struct tephra *fs, const char *name, unsigned flags);

/* Calls off the rollback that the next mount was to do. -ENOENT: there is none. */
int tephra_snapshot_cancel_rollback(struct tephra *fs);

struct tephra_snapshot {
    const char *name; /* Any bytes but '/': escape it before printing. */
    uint32_t id;      /* Higher for a later snapshot, and never given out again. */
    struct tephra_time created;
    uint64_t frees; /* What deleting this one alone would add to free_bytes, if it was measured. */
    bool damaged;   /* fsck has found that some of its files are. */
    bool is_target; /* The next mount rolls back to it... */
    bool is_doomed; /* ...or to before it, as things stand, and so deletes it. */
};

/* Returns 0 to go on. It may call the library, but must not change the volume. */
typedef int tephra_snapshot_fn(void *context, const struct tephra_snapshot *snapshot);

/* Visits the snapshots, oldest first. To `measure` it reads the whole index. Returns 0 at the end, or what
 * stopped it. It passes over one whose name is damaged, and then ends with -EIO. */
int tephra_snapshot_list(struct tephra *fs, bool measure, tephra_snapshot_fn *visit, void *context);

/* Returns the id of the snapshot with this name. -ENOENT. */
int64_t tephra_snapshot_find(struct tephra *fs, const char *name);

/* Gives a snapshot as a read-only volume beside `fs`, with the inode numbers that the tree had. Use the two
 * from one thread at a time, and end it with tephra_unmount before `fs` ends. Once the snapshot is deleted,
 * its calls give -ESTALE. It may be opened, read and ended from a tephra_wait_fn, which may also list and
 * find snapshots. -ENOENT. */
int tephra_snapshot_open(struct tephra *fs, const char *name, struct tephra **snapshot);

/* An update is a hidden snapshot, and a rule for the next mount. Undoing it undoes all that was written since
 * it began, and deletes the snapshots taken since. */
enum tephra_update_state {
    TEPHRA_UPDATE_NONE,
    TEPHRA_UPDATE_READY, /* Begun by a mount for upkeep. The next mount starts from its tree, with it open. */
    TEPHRA_UPDATE_OPEN,  /* The next mount undoes it. */
    TEPHRA_UPDATE_ON_TRIAL, /* Committed with tries. The mount that finds none left undoes it. */
    TEPHRA_UPDATE_ABORTED,  /* Or cut, or unmounted while open. The next mount undoes it. */
};

enum tephra_update_outcome { TEPHRA_OUTCOME_NONE, TEPHRA_OUTCOME_KEPT, TEPHRA_OUTCOME_UNDONE };

/* -EBUSY: there is an update already, or a rollback is planned. A mount for upkeep first undoes one that is
 * aborted, as for tephra_snapshot_create. */
int tephra_update_begin(struct tephra *fs);

/* Keeps the tree: for good if `tries` is 0, or else for so many mounts. -ENOENT: no update is open. */
int tephra_update_commit(struct tephra *fs, uint32_t tries);

/* Keeps an update that is on trial, for good. If the last one was kept already, it does nothing.
 * -ENOENT: none is on trial. */
int tephra_update_confirm(struct tephra *fs);

/* Has the next mount undo the update, even one on trial. -ENOENT: there is none. */
int tephra_update_abort(struct tephra *fs);

struct tephra_update_status {
    size_t size; /* The caller sets it to sizeof(struct tephra_update_status). */
    enum tephra_update_state state;
    enum tephra_update_outcome last; /* Of the one that ended last. */
    uint32_t tries_left;
    struct tephra_time begun;
    bool will_be_undone;      /* By the next mount, as things stand. */
    bool will_roll_back;      /* The next mount goes back to a snapshot. */
    bool is_pruning;          /* Space is still coming back. */
    bool old_tree_is_damaged; /* fsck has found that of the tree from before the update. */
};
/* -EINVAL: `size` is too small. */
int tephra_update_status(struct tephra *fs, struct tephra_update_status *status);

/* ---- Checking ---- */

enum tephra_repair {
    TEPHRA_REPAIR_NONE, /* Never writes. */
    TEPHRA_REPAIR_SAFE, /* Only repairs that lose nothing. */
    TEPHRA_REPAIR_ALL,  /* What cannot be mended moves to /lost+found. */
};

struct tephra_problem {
    const char *path; /* Of the file it touches, or NULL. Any bytes: escape it before printing. */
    const char *text;
    bool repaired;
};

struct tephra_check_options {
    enum tephra_repair repair;
    bool rebuild; /* Trust no anchor or checkpoint: make the index again from the records. */
    void *context;
    void (*report)(void *context, const struct tephra_problem *problem);
    tephra_progress_fn *progress;
};

struct tephra_check_totals {
    uint64_t problems, repaired;
    uint64_t files, directories, data_bytes;
};

/* Checks every structure and every CRC of a volume that is not mounted. A power cut is not a problem, but
 * if it may repair, it closes the log as a mount would. It reports problems once it knows if they are
 * repaired. Returns 0 if it could check, whatever it found; else errors as tephra_mount's. */
int tephra_check(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_check_options *options, struct tephra_check_totals *totals,
                 struct tephra_error *error);

/* The same checks on a mounted volume, with its accounts in RAM. Writes nothing.
 * -EUCLEAN: `error` tells the first problem. */
int tephra_verify(struct tephra *fs, struct tephra_error *error);

/* ---- Encryption ----
 *
 * An encrypted volume keeps its values secret, and gives -EIO or -EUCLEAN for whatever has been changed
 * without its key. The calls above refuse one with -ENOKEY, and earlier releases refuse it too. A build
 * without encryption gives -EOPNOTSUPP. */

#define TEPHRA_KEY_SIZE 32   /* Bytes in the volume's key, in those derived from it, and in an HMAC. */
#define TEPHRA_NONCE_SIZE 12 /* Bytes in AES-GCM-SIV's nonce... */
#define TEPHRA_MAC_SIZE 16   /* ...and in its tag. */
#define TEPHRA_SALT_SIZE 16

struct tephra_bytes {
    const void *bytes;
    size_t length;
};

/* One message for AES-256-GCM-SIV, as in RFC 8452. `in` and `out` may be the same. */
struct tephra_message {
    const uint8_t *nonce;
    struct tephra_bytes associated;
    const void *in;
    void *out;
    size_t length;
    uint8_t *mac;
};

/* The cryptography that the library is handed. Calls that return an int give 0, or -ENOMEM. The library
 * copies this struct. */
struct tephra_cipher {
    size_t size; /* The caller sets it to sizeof(struct tephra_cipher). */
    void *context;

    /* HMAC-SHA-256 of the parts, joined. There are at most 4. */
    int (*hmac)(void *context, struct tephra_bytes key, const struct tephra_bytes *parts, size_t count,
                uint8_t out[TEPHRA_KEY_SIZE]);

    /* `start` makes a handle for an AES key, or gives NULL, and `end` wipes and frees it. `encrypt` gives the
     * tag, and may be NULL for a mount that only reads. `decrypt` checks the tag, and may give -EBADMSG. */
    void *(*start)(void *context, const uint8_t key[TEPHRA_KEY_SIZE]);
    void (*end)(void *context, void *handle);
    int (*encrypt)(void *handle, const struct tephra_message *message);
    int (*decrypt)(void *handle, const struct tephra_message *message);

    /* Argon2id of RFC 9106, with one lane. NULL: passphrases give -EOPNOTSUPP. */
    int (*argon2id)(void *context, struct tephra_bytes passphrase, const uint8_t salt[TEPHRA_SALT_SIZE],
                    uint32_t passes, uint32_t memory_kib, uint8_t out[TEPHRA_KEY_SIZE]);

    /* Memory for keys, which the library wipes before it releases it. NULL: the host's. */
    void *(*allocate)(void *context, size_t size);
    void (*release)(void *context, void *memory);
};

/* libgcrypt's, with keys in memory that is locked where the system allows. It initialises libgcrypt if the
 * program has not. NULL in a build without encryption. */
const struct tephra_cipher *tephra_system_cipher(void);

enum tephra_key_kind {
    /* The user's key: any bytes, but at least one. These two open a volume alike. As a new key, a passphrase
     * is stretched with Argon2id, and so is a secret of fewer than TEPHRA_KEY_SIZE bytes. */
    TEPHRA_KEY_SECRET,
    TEPHRA_KEY_PASSPHRASE,
    TEPHRA_KEY_VOLUME, /* What tephra_key_export gave. It needs no anchor, and no change of key revokes it. */
    /* No key, and no cipher. A plain volume is as usual. An encrypted one is locked: it is read-only, nothing
     * is authenticated, tephra_info and tephra_block_info work, its files give -ENOKEY, and a check covers
     * only the store and the CRCs. */
    TEPHRA_KEY_NONE,
};

/* The library keeps no pointer into it once a call has returned. */
struct tephra_key {
    size_t size; /* The caller sets it to sizeof(struct tephra_key). */
    enum tephra_key_kind kind;
    const struct tephra_cipher *cipher;
    struct tephra_bytes secret;
    uint32_t passes;     /* For stretching a new key: 1 to 10, and 3 by default... */
    uint32_t memory_kib; /* ...and a power of two from 8 to 2^20, 65,536 by default. */
};

/* As tephra_build, tephra_mount_as and tephra_check, which they are if `key` is NULL. To write they need a
 * host with randomness. A build makes a random key for the volume, wraps it in the user's, and erases every
 * block. A check rebuilds the index only for TEPHRA_REPAIR_ALL, or in RAM, and then logs that the files may
 * be of different times. None of these errors is preceded by a write, except to finish tephra_key_erase:
 * -EKEYREJECTED: the key is wrong, or the volume is not encrypted. -EKEYREVOKED: no anchor has the volume's
 * key, so only TEPHRA_KEY_VOLUME can help. -EINVAL: a malformed `key`. */
int tephra_build_keyed(struct tephra_flash *flash, const struct tephra_host *host,
                       const struct tephra_format_options *options, const struct tephra_key *key,
                       struct tephra **fs, struct tephra_error *error);
int tephra_mount_keyed(struct tephra_flash *flash, const struct tephra_host *host,
                       const struct tephra_mount_request *request, const struct tephra_key *key,
                       struct tephra **fs, struct tephra_error *error);
int tephra_check_keyed(struct tephra_flash *flash, const struct tephra_host *host,
                       const struct tephra_check_options *options, const struct tephra_key *key,
                       struct tephra_check_totals *totals, struct tephra_error *error);

/* Wraps the volume's key in a new user's key, syncs, and erases every copy under the old one. After a cut, or
 * an error, one of the two opens the volume; if it is the new one, the next mount that writes finishes the
 * job. -ENOKEY: the volume is plain or locked. -ENOTEMPTY: all is done, but a block that can no longer be
 * erased keeps an old copy. */
int tephra_key_change(struct tephra *fs, const struct tephra_key *key, struct tephra_error *error);

/* Gives the volume's own key. -ENOKEY: the volume is plain or locked. */
int tephra_key_export(const struct tephra *fs, uint8_t key[TEPHRA_KEY_SIZE]);

/* Erases every copy of the key of a volume that is not mounted. It needs no key. After a cut the volume is as
 * it was, or else no user's key opens it, and the next attempt to mount it for writing finishes the job.
 * -EINVAL: the volume is not encrypted. -EMEDIUMTYPE: none starts where the flash does. -ENOTEMPTY: as for
 * tephra_key_change. Others as tephra_mount's. */
int tephra_key_erase(struct tephra_flash *flash, const struct tephra_host *host, struct tephra_error *error);

struct tephra_key_status {
    size_t size; /* The caller sets it to sizeof(struct tephra_key_status). */
    bool encrypted, locked;
    bool has_user_key;           /* Otherwise only TEPHRA_KEY_VOLUME opens it. */
    bool is_wiping;              /* A change of key was cut, and copies under the old one may be left. */
    uint32_t passes, memory_kib; /* Of Argon2id, or 0 if the user's key is not stretched. */
};
/* -EINVAL: `size` is too small. */
int tephra_key_status(const struct tephra *fs, struct tephra_key_status *status);

/* ---- Files ----
 *
 * A name is 1 to TEPHRA_NAME_MAX bytes and holds no '/'; "." and ".." are not names. Calls that take a
 * directory and a name may give -ENOTDIR, -ENAMETOOLONG and -EINVAL, and -ENOENT for a removed directory.
 * Modes have the type and permission bits of Linux's st_mode. Calls that fill a stat accept NULL for it. */

struct tephra_stat {
    tephra_ino ino;
    uint32_t mode, links, uid, gid;
    uint32_t device_major, device_minor;
    uint64_t size;
    uint64_t allocated; /* Bytes that are not holes, before compression. */
    struct tephra_time atime, mtime, ctime;
};

/* Also takes "." and "..". -ENOENT. */
int tephra_lookup(struct tephra *fs, tephra_ino directory, const char *name, struct tephra_stat *stat);

/* Looks up each name of a path from the root, and follows no symbolic link. -ENOENT. */
int tephra_resolve(struct tephra *fs, const char *path, struct tephra_stat *stat);

int tephra_getattr(struct tephra *fs, tephra_ino ino, struct tephra_stat *stat);

enum tephra_attribute {
    TEPHRA_SET_MODE = 1, /* The permission bits; an access ACL follows them. */
    TEPHRA_SET_UID = 2,
    TEPHRA_SET_GID = 4,
    TEPHRA_SET_SIZE = 8, /* Also sets mtime to now, unless it is given. */
    TEPHRA_SET_ATIME = 16,
    TEPHRA_SET_MTIME = 32,
    TEPHRA_SET_CTIME = 64, /* Otherwise it becomes now. */
    TEPHRA_SET_ATIME_NOW = 128,
    TEPHRA_SET_MTIME_NOW = 256,
};
/* Sets the fields of `values` that `which` names, all or none. Shrinking works on a full volume.
 * -EISDIR, -EINVAL: the size of what is not a regular file. -EFBIG. */
int tephra_setattr(struct tephra *fs, tephra_ino ino, unsigned which, const struct tephra_stat *values,
                   struct tephra_stat *stat);

/* What chattr sets. Either forbids linking, unlinking and renaming the file, and changing its attributes. */
enum tephra_flag {
    TEPHRA_FLAG_IMMUTABLE = 1, /* Nor may its contents change. */
    TEPHRA_FLAG_APPEND = 2,    /* A file may only grow, and a directory only gain names. */
};
/* The first returns the flags. Once any file has had one, releases without these calls can mount the volume
 * only to read it. Clearing flags works on a full volume, and setting those that a file has changes nothing.
 * -EINVAL: an unknown flag. */
int tephra_getflags(struct tephra *fs, tephra_ino ino);
int tephra_setflags(struct tephra *fs, tephra_ino ino, unsigned flags);

struct tephra_new_file {
    uint32_t mode;     /* With its type: any of the seven. */
    uint32_t umask;    /* Ignored under a default ACL, which is inherited instead. */
    uint32_t uid, gid; /* A set-group-id directory gives its own group, and its bit to subdirectories. */
    uint32_t device_major, device_minor;
    const char *target; /* Of a symbolic link. */
};
/* With NULL for a name, it makes a regular file that has no links and is held once. -EEXIST. */
int tephra_create(struct tephra *fs, tephra_ino directory, const char *name,
                  const struct tephra_new_file *file, struct tephra_stat *stat);

/* Also gives a name back to a held file that has lost its last. -EEXIST, -EMLINK, -EPERM: a directory. */
int tephra_link(struct tephra *fs, tephra_ino ino, tephra_ino directory, const char *name,
                struct tephra_stat *stat);

/* -ENOENT, -EISDIR. */
int tephra_unlink(struct tephra *fs, tephra_ino directory, const char *name);

/* -ENOENT, -ENOTDIR, -ENOTEMPTY. */
int tephra_rmdir(struct tephra *fs, tephra_ino directory, const char *name);

enum tephra_rename_mode { TEPHRA_RENAME_REPLACE, TEPHRA_RENAME_NOREPLACE, TEPHRA_RENAME_EXCHANGE };
/* -ENOENT, -EEXIST, -ENOTEMPTY, -EISDIR, -ENOTDIR, -EINVAL: a directory into itself. */
int tephra_rename(struct tephra *fs, tephra_ino from_directory, const char *from_name,
                  tephra_ino to_directory, const char *to_name, enum tephra_rename_mode mode);

/* A rename that leaves a whiteout, the character device 0:0, under the old name, as overlayfs needs. After a
 * cut both have happened or neither. -EINVAL: TEPHRA_RENAME_EXCHANGE. */
int tephra_rename_whiteout(struct tephra *fs, tephra_ino from_directory, const char *from_name,
                           tephra_ino to_directory, const char *to_name, enum tephra_rename_mode mode,
                           uint32_t uid, uint32_t gid);

/* A held inode outlives its last name, until it is released as often or the volume is next mounted. */
int tephra_hold(struct tephra *fs, tephra_ino ino);
void tephra_release(struct tephra *fs, tephra_ino ino);

/* Returns the bytes read: fewer than `length` only at the end of the file. -EISDIR, -EINVAL. */
int64_t tephra_read(struct tephra *fs, tephra_ino ino, uint64_t offset, void *data, size_t length);

/* Returns the bytes written: fewer than `length` if an error stopped it part way. -EISDIR, -EINVAL, -EFBIG.
 */
int64_t tephra_write(struct tephra *fs, tephra_ino ino, uint64_t offset, const void *data, size_t length);

/* Makes a range read as zeros and frees its space. The size stays. After -EIO or -ENOMEM a leading part may
 * be done. -EISDIR, -EINVAL. */
int tephra_punch(struct tephra *fs, tephra_ino ino, uint64_t offset, uint64_t length);

enum tephra_allocate_flag {
    TEPHRA_ALLOCATE_KEEP_SIZE = 1,
    TEPHRA_ALLOCATE_ZERO = 2, /* First punches the range, and like a punch may be done in part. */
};
/* Extends a file to the end of a range, if the holes in that range could be filled now. It reserves nothing,
 * since every write goes to new flash. -ENOSPC, -EFBIG, -EISDIR, -EINVAL: an empty range or an unknown flag.
 */
int tephra_allocate(struct tephra *fs, tephra_ino ino, uint64_t offset, uint64_t length, unsigned flags);

enum tephra_whence { TEPHRA_SEEK_DATA, TEPHRA_SEEK_HOLE };
/* Returns the first such offset at or after `offset`. The end of the file is a hole. -ENXIO: there is none.
 */
int64_t tephra_seek(struct tephra *fs, tephra_ino ino, uint64_t offset, enum tephra_whence whence);

/* Returns the target's length, and ends it with a NUL. -EINVAL: not a symbolic link. */
int tephra_readlink(struct tephra *fs, tephra_ino ino, char target[TEPHRA_TARGET_MAX + 1]);

struct tephra_entry {
    const char *name; /* As stored: from an untrusted volume it may be "..", or hold '/'. */
    tephra_ino ino;
    uint32_t type;   /* The type bits of its mode. */
    uint64_t cookie; /* Resumes after this entry, whatever has changed since. Above 2 and below 2^63. */
};
/* Returns 0 to go on. It may call the library, but must not change the volume. */
typedef int tephra_entry_fn(void *context, const struct tephra_entry *entry);

/* Visits the entries after `cookie` (0, 1 or 2 for all), without "." and "..".
 * Returns 0 at the end, or what stopped it. It passes over a damaged entry, and then ends with -EIO.
 * -ENOTDIR. */
int tephra_readdir(struct tephra *fs, tephra_ino directory, uint64_t cookie, tephra_entry_fn *visit,
                   void *context);

/* The entry that has a name, even if its inode is damaged and tephra_lookup gives -EIO. Such a file can still
 * be unlinked, or replaced by a rename. Returns 1 if it is damaged, else 0. -ENOENT. */
int tephra_lookup_entry(struct tephra *fs, tephra_ino directory, const char *name,
                        struct tephra_entry *entry);

/* Extended attributes. system.posix_acl_access and system.posix_acl_default take Linux's binary form: they
 * are checked, kept in step with the mode, and inherited. A name that is empty or too long gives -ERANGE. */

/* These two return the length, which `size` 0 only asks for. The list's names each end with a NUL.
 * -ENODATA, -ERANGE: it does not fit. */
int tephra_getxattr(struct tephra *fs, tephra_ino ino, const char *name, void *value, size_t size);
int tephra_listxattr(struct tephra *fs, tephra_ino ino, char *names, size_t size);

enum tephra_xattr_flag {
    TEPHRA_XATTR_CREATE = 1,
    TEPHRA_XATTR_REPLACE = 2,
    TEPHRA_XATTR_CLEAR_SETGID = 4, /* With an access ACL, from a caller outside the file's group. */
};
/* -EEXIST, -ENODATA, -E2BIG, -EINVAL: a malformed ACL. -EACCES: a default ACL on what is no directory. */
int tephra_setxattr(struct tephra *fs, tephra_ino ino, const char *name, const void *value, size_t size,
                    unsigned flags);

/* -ENODATA. */
int tephra_removexattr(struct tephra *fs, tephra_ino ino, const char *name);

#endif
