#include "src/loop.h"

#include <errno.h>
#include <linux/fuse.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>

#include "hal/clock.h"
#include "src/upkeep.h"

/* FUSE_TMPFILE, which older headers lack. */
enum { OPCODE_TMPFILE = 51 };

struct loop {
    struct mount *mount;
    struct fuse_session *session;
    struct fuse_buf request, next;
    bool has_next; /* It was received early, and is still to be served. */
};

int loop_catch_signals(void)
{
    sigset_t stopping;
    (void)sigemptyset(&stopping);
    (void)sigaddset(&stopping, SIGINT);
    (void)sigaddset(&stopping, SIGTERM);
    (void)sigaddset(&stopping, SIGHUP);
    if (signal(SIGPIPE, SIG_IGN) == SIG_ERR || sigprocmask(SIG_BLOCK, &stopping, NULL) < 0)
        return -errno;
    const int signals = signalfd(-1, &stopping, SFD_CLOEXEC);
    return signals < 0 ? -errno : signals;
}

/* Returns 1 with a request, 0 if there is none, or a negative errno value. */
static int receive(struct fuse_session *session, struct fuse_buf *request)
{
    const int result = fuse_session_receive_buf(session, request);
    if (result <= 0)
        return result == -EAGAIN || result == -EINTR ? 0 : result;

    /* libfuse 3.14 has no handler for O_TMPFILE, but the request and its reply are those of a create. */
    struct fuse_in_header *header = request->mem;
    if (header->opcode == OPCODE_TMPFILE)
        header->opcode = FUSE_CREATE;
    return 1;
}

static bool is_forget(const struct fuse_buf *request)
{
    const struct fuse_in_header *header = request->mem;
    return header->opcode == FUSE_FORGET || header->opcode == FUSE_BATCH_FORGET;
}

/* The kernel lets a few requests overtake the forgets that it has queued. A forget may free a deleted file's
 * space, so while there is such a file, look one request ahead: a program that deletes and then writes finds
 * the space free. */
static void look_ahead(struct loop *loop)
{
    if (loop->mount->references.held_count == 0 || is_forget(&loop->request))
        return;
    loop->has_next = receive(loop->session, &loop->next) > 0;
    if (loop->has_next && is_forget(&loop->next)) {
        fuse_session_process_buf(loop->session, &loop->next);
        loop->has_next = false;
    }
}

static int take_request(struct loop *loop)
{
    if (!loop->has_next)
        return receive(loop->session, &loop->request);
    const struct fuse_buf spare = loop->request;
    loop->request = loop->next;
    loop->next = spare;
    loop->has_next = false;
    return 1;
}

static int serve_request(struct loop *loop)
{
    const int result = take_request(loop);
    if (result <= 0)
        return result;
    look_ahead(loop);
    fuse_session_process_buf(loop->session, &loop->request);
    return 0;
}

/* Rounds up, so that poll does not wake early. */
static int milliseconds_until(uint64_t due, uint64_t now)
{
    if (due == UPKEEP_NEVER)
        return -1;
    return due <= now ? 0 : (int)((due - now + MILLISECOND - 1) / MILLISECOND);
}

static int serve_until_stopped(struct loop *loop, int signals)
{
    enum { KERNEL, SIGNALS, SOURCES };
    struct pollfd sources[SOURCES] = {[KERNEL] = {.fd = fuse_session_fd(loop->session), .events = POLLIN},
                                      [SIGNALS] = {.fd = signals, .events = POLLIN}};
    const struct mount *mount = loop->mount;
    const struct clock clock = clock_system();
    struct upkeep upkeep =
        upkeep_begin(mount->volume.fs, mount->daemon, mount->options->commit_interval, clock_now(&clock));

    for (int timeout = -1; !fuse_session_exited(loop->session) && !sources[SIGNALS].revents;) {
        if (poll(sources, SOURCES, loop->has_next ? 0 : timeout) < 0 && errno != EINTR)
            return -errno;
        const bool is_busy = loop->has_next || sources[KERNEL].revents;
        const int result = is_busy ? serve_request(loop) : 0;
        if (result < 0)
            return result;
        const uint64_t now = clock_now(&clock);
        if (is_busy)
            upkeep_note_request(&upkeep, now);
        timeout = milliseconds_until(upkeep_run(&upkeep, now), now);
    }
    return 0;
}

int loop_run(struct mount *mount, int signals)
{
    if (fcntl(fuse_session_fd(mount->session), F_SETFL, O_NONBLOCK) < 0)
        return -errno;
    struct loop loop = {.mount = mount, .session = mount->session};
    const int result = serve_until_stopped(&loop, signals);
    free(loop.request.mem);
    free(loop.next.mem);
    return result;
}
