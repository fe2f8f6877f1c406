#include "src/channel.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "src/protocol.h"
#include "src/write_state.h"

static void end_burst(int signal, siginfo_t *details, void *context)
{
    (void)signal, (void)context;
    const int saved = errno;
    if (details->si_code == SI_TIMER)
        (void)fcntl(details->si_value.sival_int, F_SETFL, O_NONBLOCK);
    errno = saved;
}

int channel_open(struct channel *channel, struct mount *mount)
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

/* Queues a request, or serves it at once if it is a forget. Returns as channel_serve does. */
static int receive(struct channel *channel)
{
    struct fuse_buf *request = &channel->queue[channel->queued];
    const int result = fuse_session_receive_buf(channel->mount->session, request);
    if (result <= 0)
        return result == -EAGAIN || result == -EINTR ? 0 : result;

    protocol_translate(request->mem);
    if (protocol_is_forget(request->mem))
        fuse_session_process_buf(channel->mount->session, request);
    else
        channel->queued++;
    return 1;
}

/* A forget may free a deleted file's space, and a program that deletes and then writes must find it free. So
 * while there is such a file, take in as many requests as can have overtaken a forget. */
static void look_ahead(struct channel *channel)
{
    struct pollfd waiting = {.fd = channel->descriptor, .events = POLLIN};
    while (channel->mount->references.held_count > 0 && channel->queued < CHANNEL_QUEUE_SIZE)
        if (poll(&waiting, 1, 0) == 0 || receive(channel) <= 0)
            return;
}

static bool will_hear_sync(const struct mount *mount, const void *init)
{
    const enum syncfs_offer offer = protocol_syncfs_offer(init);
    if (mount->attachment.is_block)
        return offer != SYNCFS_NEVER;
    return offer == SYNCFS_ON_REQUEST && mount->options->wants_syncfs &&
           protocol_request_syncfs(mount->session, init);
}

static void serve_first(struct channel *channel)
{
    struct mount *mount = channel->mount;
    const struct fuse_buf first = channel->queue[0];
    if (protocol_is_init(first.mem))
        mount->durability.hears_sync = will_hear_sync(mount, first.mem);
    mount->request_id = protocol_id(first.mem);
    write_state_check_errors(mount);
    if (protocol_is_change(first.mem))
        write_state_note_change(mount);
    fuse_session_process_buf(mount->session, &first);
    channel->queued--;
    memmove(&channel->queue[0], &channel->queue[1], channel->queued * sizeof first);
    channel->queue[channel->queued] = first; /* Its memory is used again. */
}

int channel_serve(struct channel *channel)
{
    const int result = channel->queued > 0 ? 1 : receive(channel);
    if (channel->queued > 0) {
        look_ahead(channel);
        serve_first(channel);
    }
    return result;
}

void channel_close(struct channel *channel)
{
    (void)timer_delete(channel->timer);
    for (size_t i = 0; i < CHANNEL_QUEUE_SIZE; i++)
        free(channel->queue[i].mem);
}
