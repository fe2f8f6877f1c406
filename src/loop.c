#include "src/loop.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>

#include "src/channel.h"
#include "src/upkeep.h"

struct loop {
    struct fuse_session *session;
    struct clock clock;
    struct channel channel;
    struct upkeep upkeep;
};

int loop_catch_signals(void)
{
    sigset_t stopping;
    (void)sigemptyset(&stopping);
    (void)sigaddset(&stopping, SIGINT);
    (void)sigaddset(&stopping, SIGTERM);
    (void)sigaddset(&stopping, SIGHUP);
    if (signal(SIGPIPE, SIG_IGN) == SIG_ERR || signal(SIGXFSZ, SIG_IGN) == SIG_ERR ||
        sigprocmask(SIG_BLOCK, &stopping, NULL) < 0)
        return -errno;
    const int signals = signalfd(-1, &stopping, SFD_CLOEXEC);
    return signals < 0 ? -errno : signals;
}

static int serve_burst(struct loop *loop)
{
    const uint64_t end = clock_now(&loop->clock) + CHANNEL_BURST;
    int result = channel_begin_burst(&loop->channel);
    for (uint64_t now = 0; result >= 0 && now < end && !fuse_session_exited(loop->session);) {
        result = channel_serve(&loop->channel);
        if (result <= 0)
            break;
        now = clock_now(&loop->clock);
        upkeep_note_request(&loop->upkeep, now);
    }
    return result;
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
    struct pollfd sources[SOURCES] = {[KERNEL] = {.fd = loop->channel.descriptor, .events = POLLIN},
                                      [SIGNALS] = {.fd = signals, .events = POLLIN}};
    for (int timeout = -1; !fuse_session_exited(loop->session) && !sources[SIGNALS].revents;) {
        if (poll(sources, SOURCES, loop->channel.queued ? 0 : timeout) < 0 && errno != EINTR)
            return -errno;
        const int result = loop->channel.queued || sources[KERNEL].revents ? serve_burst(loop) : 0;
        if (result < 0)
            return result;
        const uint64_t now = clock_now(&loop->clock);
        timeout = milliseconds_until(upkeep_run(&loop->upkeep, now), now);
    }
    return 0;
}

int loop_run(const struct mount *mount, int signals)
{
    struct loop loop = {.session = mount->session, .clock = clock_system()};
    int result = channel_open(&loop.channel, mount);
    if (result < 0)
        return result;
    loop.upkeep =
        upkeep_begin(&mount->volume, mount->daemon, mount->options->commit_interval, clock_now(&loop.clock));
    result = serve_until_stopped(&loop, signals);
    channel_close(&loop.channel);
    return result;
}
