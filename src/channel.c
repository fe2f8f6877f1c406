#include "src/channel.h"

#include <errno.h>
#include <linux/fuse.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>

/* FUSE_TMPFILE, which older headers lack. */
enum { OPCODE_TMPFILE = 51 };

static void end_burst(int signal, siginfo_t *details, void *context)
{
    (void)signal, (void)context;
    const int saved = errno;
    if (details->si_code == SI_TIMER)
        (void)fcntl(details->si_value.sival_int, F_SETFL, O_NONBLOCK);
    errno = saved;
}

int channel_open(struct channel *channel, const struct mount *mount)
{
    *channel = (struct channel){.mount = mount, .descriptor = fuse_session_fd(mount->session)};
    const struct sigaction action = {.sa_sigaction = end_burst, .sa_flags = SA_SIGINFO | SA_RESTART};
    struct sigevent event = {
        .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGALRM, .sigev_value.sival_int = channel->descriptor};
    sigset_t alarm;
    if (sigemptyset(&alarm) < 0 || sigaddset(&alarm, SIGALRM) < 0 || sigaction(SIGALRM, &action, NULL) < 0 ||
        sigprocmask(SIG_UNBLOCK, &alarm, NULL) < 0 ||
        timer_create(CLOCK_MONOTONIC, &event, &channel->timer) < 0)
        return -errno;
    return 0;
}

/* In this order, or the timer could fire first and leave the read to wait for ever. */
int channel_begin_burst(struct channel *channel)
{
    const struct itimerspec once = {.it_value.tv_nsec = CHANNEL_BURST};
    if (fcntl(channel->descriptor, F_SETFL, 0) < 0 || timer_settime(channel->timer, 0, &once, NULL) < 0)
        return -errno;
    return 0;
}

static int receive(const struct channel *channel, struct fuse_buf *request)
{
    const int result = fuse_session_receive_buf(channel->mount->session, request);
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
static void look_ahead(struct channel *channel)
{
    struct pollfd waiting = {.fd = channel->descriptor, .events = POLLIN};
    if (channel->mount->references.held_count == 0 || is_forget(&channel->request) ||
        poll(&waiting, 1, 0) != 1)
        return;
    channel->has_next = receive(channel, &channel->next) > 0;
    if (channel->has_next && is_forget(&channel->next)) {
        fuse_session_process_buf(channel->mount->session, &channel->next);
        channel->has_next = false;
    }
}

static int take_request(struct channel *channel)
{
    if (!channel->has_next)
        return receive(channel, &channel->request);
    const struct fuse_buf spare = channel->request;
    channel->request = channel->next;
    channel->next = spare;
    channel->has_next = false;
    return 1;
}

int channel_serve(struct channel *channel)
{
    const int result = take_request(channel);
    if (result <= 0)
        return result;
    look_ahead(channel);
    fuse_session_process_buf(channel->mount->session, &channel->request);
    return 1;
}

void channel_close(struct channel *channel)
{
    (void)timer_delete(channel->timer);
    free(channel->request.mem);
    free(channel->next.mem);
}
