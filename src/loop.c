#include "src/loop.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/param.h>
#include <sys/signalfd.h>
#include <time.h>
#include <unistd.h>

#include "fs/base/config.h"
#include "hal/config.h"
#include "hal/device.h"
#include "src/channel.h"
#include "src/init_pages.h"
#include "src/passing.h"
#include "src/polling.h"
#include "src/upkeep.h"
#include "src/write_state.h"

struct loop {
    struct mount *mount;
    struct fuse_session *session;
    struct clock clock;
    struct channel channel;
    struct passing passing;
    struct polling polling;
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
    for (uint64_t now = 0; result >= 0 && now < end;) {
        if (WITH_QUEUE && !polling_work(&loop->polling, end))
            break;
        result = channel_serve(&loop->channel);
        if (result <= 0 || fuse_session_exited(loop->session))
            break;
        now = clock_now(&loop->clock);
        upkeep_note_request(&loop->upkeep, now);
        if (WITH_QUEUE)
            polling_note_request(&loop->polling, now);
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

/* A shutdown sends SIGTERM to all, and the programs that then save their state still need the mount. SIGKILL
 * may follow at any moment. Returns whether the daemon goes on. */
static bool outlive_signal(struct mount *mount, int signals)
{
    struct signalfd_siginfo signal;
    if (!mount->options->is_system || read(signals, &signal, sizeof signal) < 0 || signal.ssi_signo == SIGINT)
        return false;
    mount->durability.is_stopping = true;
    const int result = tephra_sync(mount->volume.fs);
    if (result < 0)
        log_message(mount->log, TEPHRA_ERROR, "the sync at shutdown failed: %s",
                    device_strerror(mount->volume.flash, result));
    const int loading = init_pages_load(&mount->attachment);
    if (loading < 0)
        log_message(mount->log, TEPHRA_WARNING, "cannot read init into RAM: %s", strerror(-loading));
    return true;
}

/* Returns how many milliseconds the daemon may then sleep, or -1 for any number. */
static int do_upkeep(struct loop *loop)
{
    const uint64_t now = clock_now(&loop->clock);
    upkeep_set_interval(&loop->upkeep, loop->mount->commit_interval);
    const uint64_t due = upkeep_run(&loop->upkeep, now);
    const uint64_t pause = WITH_QUEUE ? polling_before_sleep(&loop->polling) : TEPHRA_FOREVER;
    write_state_check_errors(loop->mount);
    return milliseconds_until(pause == TEPHRA_FOREVER ? due : MIN(due, now + pause), now);
}

/* This clock needs no battery and cannot be set. Unlike the loop's own, it runs while the machine sleeps. */
static void note_time(struct tephra *fs)
{
    struct timespec now;
    if (WITH_SERVICE && clock_gettime(CLOCK_BOOTTIME, &now) == 0)
        tephra_note_time(fs, (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec);
}

static int serve_until_stopped(struct loop *loop, int signals)
{
    enum { KERNEL, SIGNALS, TABLE, PRINTED, SOURCES = PRINTED + WITH_SIM };
    struct mount *mount = loop->mount;
    for (int timeout = -1;; timeout = do_upkeep(loop)) {
        FILE *table = mount->attachment.table;
        struct pollfd sources[SOURCES] = {[KERNEL] = {.fd = loop->channel.descriptor, .events = POLLIN},
                                          [SIGNALS] = {.fd = signals, .events = POLLIN},
                                          [TABLE] = {.fd = table ? fileno(table) : -1, .events = POLLPRI}};
#if WITH_SIM
        struct recorder *recorder = mount->volume.recorder;
        sources[PRINTED] = (struct pollfd){.fd = recorder ? recorder_input(recorder) : -1, .events = POLLIN};
#endif
        const bool has_work = loop->channel.pending.count || mount->write_state.needs_table;
        if (poll(sources, SOURCES, has_work ? 0 : timeout) < 0 && errno != EINTR)
            return -errno;
        note_time(mount->volume.fs);
        if (sources[SIGNALS].revents && !outlive_signal(mount, signals))
            return 0;
#if WITH_SIM
        if (sources[PRINTED].revents)
            recorder_take_input(recorder);
#endif
        const bool was_read_only = mount->write_state.is_read_only;
        if (sources[TABLE].revents || mount->write_state.needs_table)
            write_state_follow_table(mount);
        if (WITH_SNAPSHOTS && was_read_only && !mount->write_state.is_read_only) /* Pruning may be due. */
            upkeep_note_request(&loop->upkeep, clock_now(&loop->clock));
        const bool is_busy =
            loop->channel.pending.count || sources[KERNEL].revents || loop->polling.is_moving;
        const int result = is_busy ? serve_burst(loop) : 0;
        if (result < 0 || fuse_session_exited(loop->session))
            return result < 0 ? result : 0;
    }
}

int loop_run(struct mount *mount, int signals)
{
    struct loop loop = {.mount = mount, .session = mount->session, .clock = clock_system()};
    int result = channel_open(&loop.channel, mount);
    if (result < 0)
        return result;
    loop.upkeep = upkeep_begin(&mount->volume, mount->log, mount->commit_interval, clock_now(&loop.clock));
    if (WITH_QUEUE) {
        loop.polling = polling_begin(&loop.channel);
        passing_begin(&loop.passing, &loop.channel);
    }
    result = serve_until_stopped(&loop, signals);
    if (WITH_QUEUE)
        passing_end(&loop.passing);
    channel_close(&loop.channel);
    return result;
}
