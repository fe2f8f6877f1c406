#include "src/snapshot_control.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "hal/clock.h"
#include "src/browse.h"
#include "src/errand.h"
#include "src/protocol.h"
#include "src/write_state.h"

#define PAUSE (200 * MICROSECOND)

/* A snapshot that has been deleted. Dropping a page means waiting for its lock, whose holder may be waiting
 * for the daemon. So an errand drops them, and then replies. */
struct deletion {
    fuse_req_t request;
    int result;
    uint32_t id;
    pid_t daemon;
    atomic_bool is_done;
};

/* A directory without attributes cannot be searched, so this also hides the names that are cached in it. */
static void drop_node(void *context, tephra_ino node)
{
    const struct deletion *deletion = context;
    if (!node_is_live(node) && !node_is_snapshots(node) && node_id(node) == deletion->id)
        (void)fuse_lowlevel_notify_inval_inode(mount_of(deletion->request)->session, node, 0, 0);
}

static void *drop_nodes(void *context)
{
    struct deletion *deletion = context;
    references_visit(&mount_of(deletion->request)->references, drop_node, deletion);
    deletion->is_done = true;
    return NULL;
}

/* The errand keeps the mount connected. If the daemon dies, the thread may be waiting behind a request that
 * nobody else would ever answer. */
static void drop_and_reply(const void *context)
{
    struct deletion deletion = *(const struct deletion *)context;
    const struct mount *mount = mount_of(deletion.request);
    const struct clock clock = clock_system();
    pthread_t thread;
    if (pthread_create(&thread, NULL, drop_nodes, &deletion) == 0) {
        for (; !deletion.is_done; clock_sleep(&clock, PAUSE))
            if (getppid() != deletion.daemon)
                protocol_fail_requests(fuse_session_fd(mount->session), mount->request_id, mount->newest_id);
        (void)pthread_join(thread, NULL);
    }
    if (deletion.result < 0)
        reply_status(deletion.request, deletion.result);
    else
        fuse_reply_ioctl(deletion.request, 0, NULL, 0);
}

/* A deletion that failed may still have happened. */
static int follow_deletion(fuse_req_t request, const char *name, int result)
{
    struct mount *mount = mount_of(request);
    const int64_t id = result == -ENAMETOOLONG ? -ENOENT : snapshots_forget(&mount->snapshots, name);
    if (id < 0)
        return result;
    const struct deletion deletion = {
        .request = request, .result = result, .id = (uint32_t)id, .daemon = getpid()};
    const int started = errand_run(drop_and_reply, &deletion, fuse_session_fd(mount->session), -1);
    if (started == 0)
        return SNAPSHOT_CONTROL_HANDED_ON;
    log_message(mount->log, TEPHRA_WARNING, "files that are open in a deleted snapshot may stay readable: %s",
                strerror(-started));
    return result;
}

/* A root that stays read-only counts tries, so it must be able to end the trial too. */
static int end_trial(struct mount *mount, unsigned command)
{
    int result = write_state_set(mount, false, &(struct tephra_error){""});
    if (result < 0)
        return result;
    result = control_serve(&mount->volume, command, NULL);
    mount->write_state.needs_table |= write_state_set(mount, true, &(struct tephra_error){""}) < 0;
    return result;
}

/* The kernel sends an ioctl to a read-only mount too, so only the table of mounts can tell of a remount. */
int snapshot_control_serve(fuse_req_t request, unsigned command, union control_data *data)
{
    struct mount *mount = mount_of(request);
    write_state_follow_table(mount);
    if (IS_RECORDED(&mount->volume)) {
        log_message(mount->log, TEPHRA_WARNING,
                    "a trial cannot replay snapshots or updates, and refuses them");
        return -EACCES;
    }
    if (mount->write_state.is_halted)
        return -EROFS;
    const bool ends_trial = command == CONTROL_UPDATE_CONFIRM || command == CONTROL_UPDATE_ABORT;
    if (mount->write_state.is_read_only)
        return ends_trial && mount->options->is_boot ? end_trial(mount, command) : -EROFS;
    /* The kernel would go on showing the tree that it has cached. */
    if (command == CONTROL_SNAPSHOT_ROLLBACK && data->snapshot_change.flags & TEPHRA_ROLLBACK_NOW)
        return -EINVAL;
    const int result = control_serve(&mount->volume, command, data);
    if (command == CONTROL_SNAPSHOT_CREATE || command == CONTROL_SNAPSHOT_DELETE)
        browse_note_change(mount);
    return command == CONTROL_SNAPSHOT_DELETE ? follow_deletion(request, data->snapshot_change.name, result)
                                              : result;
}
