#include "src/channel.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/param.h>

#include "fs/base/config.h"
#include "src/protocol.h"
#include "src/write_state.h"

/* The kernel lets up to 8 requests overtake a forget. With one more in hand, none can be waiting. */
enum { MOST_OVERTAKERS = 8 };

/* A program that never stops storing into a mapping holds a snapshot up no longer than this. */
#define LONGEST_WRITEBACK (30 * SECOND)

/* ThreadSanitizer holds back most signals until a read has returned, so such a build names another. */
#ifndef BURST_SIGNAL
#define BURST_SIGNAL SIGALRM
#endif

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
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL,
                             .sigev_signo = BURST_SIGNAL,
                             .sigev_value.sival_int = channel->descriptor};
    sigset_t alarm;
    if (sigemptyset(&alarm) < 0 || sigaddset(&alarm, BURST_SIGNAL) < 0 ||
        sigaction(BURST_SIGNAL, &action, NULL) < 0 || sigprocmask(SIG_UNBLOCK, &alarm, NULL) < 0 ||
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

/* Returns as channel_serve does. */
static int receive(struct channel *channel, struct fuse_buf *request)
{
    const int result = fuse_session_receive_buf(channel->mount->session, request);
    if (result <= 0)
        return result == -EAGAIN || result == -EINTR ? 0 : result;
    protocol_translate(request);
    channel->mount->newest_id = MAX(channel->mount->newest_id, protocol_id(request->mem));
    return 1;
}

bool channel_await(const struct channel *channel, uint64_t nanoseconds)
{
    struct pollfd kernel = {.fd = channel->descriptor, .events = POLLIN};
    return ppoll(&kernel, 1, &(struct timespec){.tv_nsec = (long)nanoseconds}, NULL) > 0;
}

/* No handler heeds an interrupt, and libfuse would have the kernel repeat one for a request that is kept. */
bool channel_take_early(struct channel *channel)
{
    do
        if (!channel_await(channel, 0) || receive(channel, &channel->spare) <= 0)
            return false;
    while (protocol_is_interrupt(channel->spare.mem));
    pending_add(&channel->pending, &channel->spare);
    return true;
}

void channel_serve_early(struct channel *channel, size_t index)
{
    const struct fuse_buf request = pending_remove(&channel->pending, index);
    fuse_session_process_buf(channel->mount->session, &request);
    free(request.mem);
}

/* Serving one may wait, and so let others come and go. */
static void serve_forgets(struct channel *channel)
{
    for (size_t index = 0; index < channel->pending.count;) {
        if (protocol_is_forget(channel->pending.requests[index].mem)) {
            channel_serve_early(channel, index);
            index = 0;
        } else {
            index++;
        }
    }
}

/* A forget may free a deleted file's space, and a program that deletes and then writes must find it free. So
 * while there is such a file, take in as many requests as can have overtaken a forget. */
static void look_ahead(struct channel *channel)
{
    do
        serve_forgets(channel);
    while (channel->mount->references.held_count > 0 && channel->pending.count < MOST_OVERTAKERS &&
           channel_take_early(channel));
}

static bool will_hear_sync(const struct mount *mount, const void *init)
{
    const enum syncfs_offer offer = protocol_syncfs_offer(init);
    if (mount->attachment.is_block)
        return offer != SYNCFS_NEVER;
    return offer == SYNCFS_ON_REQUEST && mount->options->wants_syncfs &&
           protocol_request_syncfs(mount->session, init);
}

static void serve_in_turn(struct channel *channel, const struct fuse_buf *request)
{
    struct mount *mount = channel->mount;
    if (WITH_SNAPSHOTS && protocol_refuse_snapshot_change(channel->descriptor, request->mem))
        return;
    channel->current = request->mem;
    if (!protocol_is_forget(request->mem))
        look_ahead(channel);
    if (protocol_is_init(request->mem))
        mount->durability.hears_sync = will_hear_sync(mount, request->mem);
    mount->request_id = protocol_id(request->mem);
    write_state_check_errors(mount);
    if (protocol_is_change(request->mem))
        write_state_note_change(mount);
    fuse_session_process_buf(mount->session, request);
    channel->current = NULL;
}

/* Unless the kernel passes syncfs on, that call only starts the writing of mapped pages. They come a few at a
 * time, each reply letting in the next, and a request that captures the tree would overtake the rest. */
static void finish_writeback(struct channel *channel, const void *request)
{
    if (channel->mount->durability.hears_sync || !control_captures_tree(protocol_ioctl(request)))
        return;
    const struct clock clock = clock_system();
    const uint64_t deadline = clock_now(&clock) + LONGEST_WRITEBACK;
    struct pending *pending = &channel->pending;
    for (size_t index = 0; clock_now(&clock) < deadline;) {
        if (index == pending->count && !(pending_has_room(pending) && channel_take_early(channel)))
            return;
        if (!protocol_is_writeback(pending->requests[index++].mem))
            continue;
        const struct fuse_buf write = pending_remove(pending, index - 1);
        serve_in_turn(channel, &write);
        free(write.mem);
        index = 0;
    }
}

int channel_serve(struct channel *channel)
{
    if (channel->pending.count > 0) {
        const struct fuse_buf oldest = pending_remove(&channel->pending, 0);
        if (WITH_SNAPSHOTS)
            finish_writeback(channel, oldest.mem);
        serve_in_turn(channel, &oldest);
        free(oldest.mem);
        return 1;
    }
    const int result = receive(channel, &channel->buffer);
    if (WITH_SNAPSHOTS && result > 0)
        finish_writeback(channel, channel->buffer.mem);
    if (result > 0)
        serve_in_turn(channel, &channel->buffer);
    return result;
}

void channel_close(struct channel *channel)
{
    (void)timer_delete(channel->timer);
    pending_clear(&channel->pending);
    free(channel->buffer.mem);
    free(channel->spare.mem);
}
