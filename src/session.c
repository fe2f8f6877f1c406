#include "src/session.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "hal/device.h"
#include "src/handlers.h"
#include "src/holes.h"
#include "src/loop.h"
#include "src/storage.h"
#include "src/upkeep.h"
#include "tools/common/program.h"

/* What is left out matters as much. The write-back cache would reorder writes and hide ENOSPC. Without
 * HANDLE_KILLPRIV and ATOMIC_O_TRUNC the kernel sends those changes as plain ones. AUTO_INVAL_DATA would drop
 * the cache after our own writes. Splicing gains nothing, since every byte passes through a CRC. */
#define WANTED_FEATURES                                                                                      \
    (FUSE_CAP_ASYNC_READ | FUSE_CAP_ASYNC_DIO | FUSE_CAP_PARALLEL_DIROPS | FUSE_CAP_EXPORT_SUPPORT |         \
     FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK | FUSE_CAP_IOCTL_DIR | FUSE_CAP_READDIRPLUS |                   \
     FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_CACHE_SYMLINKS)

enum { LEAST_IO_SIZE = 4096, NOR_WRITE_SIZE = 32 * 1024 };

/* NOR is so slow that a request costs next to nothing beside it. There, reading ahead only wastes time on
 * wrong guesses, and a large write keeps every reader waiting for seconds. */
static void limit_requests(const struct mount *mount, struct fuse_conn_info *connection)
{
    const struct options *options = mount->options;
    const uint32_t largest_write = connection->max_write;
    if (mount->volume.flash->geometry.type == TEPHRA_NOR) {
        connection->max_readahead = mount->io_size;
        connection->max_write = NOR_WRITE_SIZE;
    }
    connection->max_read = options->max_read;
    if (options->max_write)
        connection->max_write = options->max_write < largest_write ? options->max_write : largest_write;
    if (options->max_readahead)
        connection->max_readahead = options->max_readahead;
}

static void on_init(void *context, struct fuse_conn_info *connection)
{
    struct mount *mount = context;
    const struct options *options = mount->options;
    connection->want = connection->capable & WANTED_FEATURES;
    limit_requests(mount, connection);
    mount->protocol_minor = connection->proto_minor;

    /* allow_root works by refusing other users' opens, and auto_unmount by an open that fails. */
    mount->skips_opendir = connection->capable & FUSE_CAP_NO_OPENDIR_SUPPORT && !options->needs_opendirs;
    daemon_ready(mount->daemon);
}

static void close_volume(struct mount *mount)
{
    if (!mount->volume.fs)
        return;
    tephra_on_wait(mount->volume.fs, NULL, NULL); /* Readers would need all that is freed here. */
    references_clear(&mount->references);
    offsets_clear(&mount->offsets);
    holes_clear(mount);
#if WITH_SNAPSHOTS
    snapshots_clear(&mount->snapshots);
#endif
    durability_clear(&mount->durability);
    upkeep_finish(&mount->volume);
    mount->closing_result = storage_close(&mount->volume, mount->log);
}

/* The unmount of a fuseblk mount waits for this. libfuse also calls it when the session is destroyed. */
static void on_destroy(void *context)
{
    struct mount *mount = context;
    if (!mount->is_serving)
        return;
    close_volume(mount);
    fuse_session_exit(mount->session);
}

static struct fuse_session *new_session(struct mount *mount)
{
    struct fuse_lowlevel_ops table = {.init = on_init, .destroy = on_destroy};
    handle_names(&table);
    handle_listing(&table);
    handle_attributes(&table);
    handle_files(&table);
    handle_data(&table);
    handle_holes(&table);
    handle_xattrs(&table);
    handle_control(&table);

    char *words[] = {"tephrafs", "-o", mount->options->for_libfuse, "-o",
                     mount->write_state.is_read_only ? "ro" : "rw"};
    struct fuse_args arguments = FUSE_ARGS_INIT(sizeof words / sizeof *words, words);
    struct fuse_session *session = fuse_session_new(&arguments, &table, sizeof table, mount);
    fuse_opt_free_args(&arguments);
    return session;
}

static int attach_and_serve(struct mount *mount, const char *mountpoint, int signals)
{
    daemon_prepare(mount->daemon, mount->options->is_system);
    int result = attachment_make(&mount->attachment, mount->session, mount->options, mountpoint,
                                 mount->write_state.is_read_only);
    if (result < 0)
        return failure(
            "%s: cannot mount on %s: %s; FUSE needs /dev/fuse and, unless you are root, fusermount3",
            mount->volume.name, mountpoint, strerror(-result));
    mount->is_serving = true;
    result = loop_run(mount, signals);
    mount->is_serving = false;
    if (result < 0)
        log_message(mount->log, TEPHRA_ERROR, "lost contact with the kernel: %s", strerror(-result));
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int serve_volume(struct mount *mount, const char *mountpoint)
{
    const int signals = loop_catch_signals();
    if (signals < 0)
        return failure("cannot catch signals: %s", strerror(-signals));
    mount->session = new_session(mount);
    const int status = mount->session ? attach_and_serve(mount, mountpoint, signals) : EXIT_FAILURE;
    if (mount->session)
        attachment_end(&mount->attachment, mount->session);
    (void)close(signals);
    return status;
}

/* A new volume gives out the same inode numbers as the one that it replaced. The kernel puts a generation in
 * each file handle, and calls one that has another stale. This is the UUID's FNV-1a hash, cut to fit an int.
 */
static uint32_t generation_of(const struct tephra_info *info)
{
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < sizeof info->uuid; i++)
        hash = (hash ^ info->uuid[i]) * 16777619U;
    return hash & INT32_MAX;
}

/* Fills in what follows from the options and the volume. */
static void set_up(struct mount *mount)
{
    const struct options *options = mount->options;
    const uint32_t page_size = mount->volume.flash->geometry.page_size;
    mount->io_size = page_size > LEAST_IO_SIZE ? page_size : LEAST_IO_SIZE;
    mount->host_page_size = (uint32_t)sysconf(_SC_PAGESIZE);
    mount->references.fs = mount->volume.fs;
#if WITH_SNAPSHOTS
    mount->snapshots.live = mount->volume.fs;
#endif
    mount->commit_interval = options->commit_interval;
    mount->durability =
        (struct durability){.volume = &mount->volume,
                            .is_system = options->is_system,
                            .syncs_changes = options->flags_set & (MS_SYNCHRONOUS | MS_DIRSYNC)};

    struct tephra_info info;
    tephra_info(mount->volume.fs, &info);
    mount->generation = generation_of(&info);
    mount->write_state = (struct write_state){.is_read_only = info.read_only,
                                              .is_listed_read_only = info.read_only,
                                              .stops_at_errors = options->stops_at_errors};
    if (info.read_only && !options->volume.read_only && !options->volume.salvage)
        log_message(mount->log, TEPHRA_WARNING, "mounting read-only%s",
                    info.damaged ? "; run fsck.tephrafs" : "");
}

/* The daemon leaves its working directory, so it needs absolute paths. statfs gets past the kernel's cache,
 * and so finds a mount whose daemon has stopped. */
static int find_mountpoint(const char *name, char path[PATH_MAX])
{
    struct statfs system;
    struct stat status;
    if (attachment_is_given(name))
        return snprintf(path, PATH_MAX, "%s", name) < PATH_MAX ? 0 : failure("the mount point is too long");
    if (statfs(name, &system) == 0 && realpath(name, path) && stat(path, &status) == 0)
        return S_ISDIR(status.st_mode) ? 0 : failure("mount point %s: %s", name, strerror(ENOTDIR));
    if (errno == ENOTCONN)
        return failure("mount point %s: an earlier daemon has stopped; clear it with 'tephractl unmount'",
                       name);
    return failure("mount point %s: %s", name, strerror(errno));
}

static void find_file(const char *device, char path[PATH_MAX])
{
    char *relative = device_path(device);
    if (!relative || !realpath(relative, path))
        *path = '\0';
    free(relative);
}

int session_run(const struct options *options, struct daemon *daemon)
{
    char mountpoint[PATH_MAX], file[PATH_MAX];
    if (find_mountpoint(options->mountpoint, mountpoint))
        return EXIT_FAILURE;
    find_file(options->device, file);

    struct mount mount = {.options = options, .daemon = daemon, .log = &daemon->log, .file = file};
    if (options->is_system)
        mount.protection = system_protect(options->program, mount.log);
    const int result = storage_open(&mount.volume, options, mount.log);
    if (result != 0)
        return result == STORAGE_ABSENT ? EXIT_SUCCESS : EXIT_FAILURE;
    set_up(&mount);
    mount.file_handle = open(file, O_PATH | O_CLOEXEC);
    const int status = serve_volume(&mount, mountpoint);
    if (mount.file_handle >= 0)
        (void)close(mount.file_handle);
    close_volume(&mount);
    free(mount.scratch);
    return mount.closing_result < 0 ? EXIT_FAILURE : status;
}
