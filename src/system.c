#include "src/system.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "src/proc.h"

enum { LONGEST_STOP_SECONDS = 2 };

/* systemd's last SIGTERM and SIGKILL spare a process of root's whose name begins with '@'. */
static void mark_as_storage_daemon(char *name)
{
    static char short_name[] = "tephrafs";
    program_invocation_short_name = short_name; /* It pointed into the name. */
    if (*name)
        *name = '@';
}

static void do_nothing(int signal)
{
    (void)signal;
}

/* killall5 and systemd stop every process for a moment. If they then need a page of the root, nobody is left
 * to end that moment, so a timer does. The kernel would not repeat a signal that has no handler. */
static int undo_any_stop(void)
{
    const struct sigaction action = {.sa_handler = do_nothing, .sa_flags = SA_RESTART};
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGCONT};
    const struct itimerspec period = {.it_value.tv_sec = LONGEST_STOP_SECONDS,
                                      .it_interval.tv_sec = LONGEST_STOP_SECONDS};
    sigset_t signals;
    timer_t timer;
    if (sigemptyset(&signals) < 0 || sigaddset(&signals, SIGCONT) < 0 ||
        sigaction(SIGCONT, &action, NULL) < 0 || sigprocmask(SIG_UNBLOCK, &signals, NULL) < 0 ||
        timer_create(CLOCK_MONOTONIC, &event, &timer) < 0 || timer_settime(timer, 0, &period, NULL) < 0)
        return -errno;
    return 0;
}

static int avoid_oom_killer(void)
{
    static const char never[] = "-1000";
    const int proc = proc_open();
    const int file = openat(proc, "self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    const int result = file < 0 || write(file, never, strlen(never)) < 0 ? -errno : 0;
    (void)close(file);
    (void)close(proc);
    return result;
}

static bool may_lock_any_amount(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    struct rlimit limit;
    return (syscall(SYS_capget, &header, sets) == 0 && sets[0].effective & 1U << CAP_IPC_LOCK) ||
           (getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY);
}

/* All the code is read in now. Later memory is locked as it is touched, since most of a request's buffer
 * never is. Under a limit nothing is locked, or allocations would fail on reaching it. */
static int stay_in_ram(void)
{
    if (!may_lock_any_amount())
        return -EPERM;
    if (mlockall(MCL_CURRENT) < 0)
        return -errno;
    return mlockall(MCL_FUTURE | MCL_ONFAULT) == 0 || mlockall(MCL_FUTURE) == 0 ? 0 : -errno;
}

static bool report(struct log *log, int result, const char *aim)
{
    if (result < 0)
        log_message(log, TEPHRA_WARNING, "cannot %s: %s", aim, strerror(-result));
    return result == 0;
}

struct protection system_protect(char *name, struct log *log)
{
    mark_as_storage_daemon(name);
    (void)report(log, undo_any_stop(), "guard against being stopped");
    struct protection protection;
    protection.is_safe_from_oom = report(log, avoid_oom_killer(), "keep the OOM killer away");
    protection.is_resident = report(log, stay_in_ram(), "lock the daemon in RAM");

    /* A core dump would go to this mount, or through a program on it, and so would never end. */
    (void)prctl(PR_SET_DUMPABLE, 0);
    return protection;
}
