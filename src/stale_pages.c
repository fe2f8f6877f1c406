#include "src/stale_pages.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>
#include <unistd.h>

#include "hal/clock.h"
#include "src/errand.h"
#include "src/protocol.h"

#define LONGEST_DELAY SECOND

enum {
    PAUSE_NANOSECONDS = 100 * 1000,
    MINOR_THAT_UNLOCKS_FULL_PAGES = 34, /* Linux 5.14 has it. */
};

/* One thread of the errand drops the pages, while the other decides when to reply. */
struct dropping {
    const struct mount *mount;
    tephra_ino ino;
    uint64_t from, to;
    uint64_t held_from; /* From here on, the write itself may hold the pages until it has its reply. */
    atomic_int status; /* The dropping thread's stat file in /proc, once it has reached those pages; or -1. */
    atomic_bool is_done;
};

struct job {
    fuse_req_t request;
    const struct failed_write *write;
    pid_t daemon;
};

static void drop_range(const struct dropping *dropping, uint64_t from, uint64_t to)
{
    if (from < to)
        (void)fuse_lowlevel_notify_inval_inode(dropping->mount->session, dropping->ino, (off_t)from,
                                               (off_t)(to - from));
}

static void *drop_pages(void *context)
{
    struct dropping *dropping = context;
    drop_range(dropping, dropping->from, dropping->held_from);
    if (dropping->held_from < dropping->to)
        dropping->status = openat(dropping->mount->attachment.proc, "thread-self/stat", O_RDONLY | O_CLOEXEC);
    drop_range(dropping, dropping->held_from, dropping->to);
    dropping->is_done = true;
    return NULL;
}

/* The file begins "ID (NAME) STATE", and a thread that waits for a page is in the state D. */
static bool waits_for_held_page(const struct dropping *dropping)
{
    char text[64] = "";
    const int status = dropping->status;
    if (status < 0 || pread(status, text, sizeof text - 1, 0) < 0)
        return false;
    const char *name_end = strrchr(text, ')');
    return name_end && strncmp(name_end, ") D", 3) == 0;
}

/* A write keeps its last page locked if it covers only part of it and the rest was not cached. Nobody can
 * read such a page, so there the reply need not wait. Older kernels lock all the pages, and those that are
 * being written back are all busy. */
static uint64_t first_held(const struct mount *mount, const struct failed_write *write, uint64_t from)
{
    const uint64_t end = write->offset + write->size, page = mount->host_page_size;
    if (write->is_writeback || mount->protocol_minor < MINOR_THAT_UNLOCKS_FULL_PAGES)
        return from;
    /* A write that starts inside a page and stops at its end is also a partial one. */
    const uint64_t last_page = (end - 1) - (end - 1) % page;
    return end % page || write->offset > last_page ? MAX(from, last_page) : end;
}

static void reply(fuse_req_t request, int result)
{
    if (result < 0)
        reply_status(request, result);
    else
        fuse_reply_write(request, (size_t)result);
}

static void pause_briefly(void)
{
    (void)nanosleep(&(struct timespec){.tv_nsec = PAUSE_NANOSECONDS}, NULL);
}

static void drop_and_reply(const void *context)
{
    const struct job *job = context;
    const struct failed_write *write = job->write;
    const struct mount *mount = mount_of(job->request);
    const uint64_t from = write->offset + (uint64_t)MAX(write->result, 0);
    struct dropping dropping = {.mount = mount,
                                .ino = write->ino,
                                .from = from,
                                .to = write->offset + write->size,
                                .held_from = first_held(mount, write, from),
                                .status = -1};
    pthread_t thread;
    if (pthread_create(&thread, NULL, drop_pages, &dropping) != 0) {
        reply(job->request, write->result);
        drop_range(&dropping, dropping.from, dropping.to);
        return;
    }
    const struct clock clock = clock_system();
    const uint64_t deadline = clock_now(&clock) + LONGEST_DELAY;
    while (!dropping.is_done && !waits_for_held_page(&dropping) && clock_now(&clock) < deadline)
        pause_briefly();
    reply(job->request, write->result);

    /* The errand keeps the mount connected. If the daemon has died, the thread may be waiting behind a
     * request that nobody else would ever answer. */
    for (; !dropping.is_done; pause_briefly())
        if (getppid() != job->daemon)
            protocol_fail_requests(fuse_session_fd(mount->session), mount->request_id, mount->newest_id);
    (void)pthread_join(thread, NULL);
}

void stale_pages_reply(fuse_req_t request, const struct failed_write *write)
{
    const struct mount *mount = mount_of(request);
    const struct job job = {.request = request, .write = write, .daemon = getpid()};
    const int result =
        errand_run(drop_and_reply, &job, fuse_session_fd(mount->session), mount->attachment.proc);
    if (result == 0) {
        fuse_reply_none(request);
        return;
    }
    log_message(mount->log, TEPHRA_WARNING, "the kernel may go on showing the bytes of a failed write: %s",
                strerror(-result));
    reply(request, write->result);
}
