#include "tools/ctl/trial/workspace.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/common/memory.h"
#include "tools/common/mounts.h"
#include "tools/common/program.h"
#include "tools/ctl/trial/mount.h"
#include "tools/ctl/trial/process.h"

static void remove_entry(int parent, const char *name, dev_t device)
{
    struct stat status;
    if (unlinkat(parent, name, 0) == 0 || unlinkat(parent, name, AT_REMOVEDIR) == 0 || errno == EBUSY ||
        fstatat(parent, name, &status, AT_SYMLINK_NOFOLLOW) < 0 || !S_ISDIR(status.st_mode) ||
        status.st_dev != device)
        return;
    (void)fchmodat(parent, name, S_IRWXU, 0);
    const int descriptor = openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    DIR *directory = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!directory)
        return;
    for (const struct dirent *entry; (entry = readdir(directory));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            remove_entry(descriptor, entry->d_name, device);
    (void)closedir(directory);
    (void)unlinkat(parent, name, AT_REMOVEDIR);
}

void workspace_remove(const char *path)
{
    struct stat status;
    if (lstat(path, &status) == 0)
        remove_entry(AT_FDCWD, path, status.st_dev);
}

/* Returns whether there was one, and it has gone. */
static bool detach_a_mount(const char *top)
{
    FILE *table = fopen("/proc/self/mountinfo", "re");
    if (!table)
        return false;
    const size_t length = strlen(top);
    bool has_detached = false;
    for (struct mount_entry entry; !has_detached && mounts_next(table, &entry);)
        has_detached =
            strncmp(entry.point, top, length) == 0 && entry.point[length] == '/' && trial_detach(entry.point);
    (void)fclose(table);
    return has_detached;
}

static char *make_top(void)
{
    const char *parent = getenv("TMPDIR");
    parent = parent && *parent ? parent : "/tmp";
    char *name = string_format("%s/tephractl-XXXXXX", parent);
    char *top = mkdtemp(name) ? realpath(name, NULL) : NULL;
    if (!top)
        complain("cannot make a directory in %s: %s; TMPDIR chooses another", parent, strerror(errno));
    free(name);
    return top;
}

static sigset_t awaited_signals(void)
{
    static const int numbers[] = {SIGCHLD, SIGINT, SIGQUIT, SIGTERM};
    sigset_t signals;
    (void)sigemptyset(&signals);
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        (void)sigaddset(&signals, numbers[i]);
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
        (void)sigaddset(&signals, SIGHUP);
    return signals;
}

/* Gives the child's status, as process_wait does, or that of a death by the signal that came first. */
static int await_child_or_signal(pid_t child, bool *has_ended)
{
    const sigset_t signals = awaited_signals();
    for (;;) {
        const int number = sigwaitinfo(&signals, NULL);
        int status;
        *has_ended = number == SIGCHLD && waitpid(child, &status, WNOHANG) == child;
        if (*has_ended)
            return process_status(status);
        if (number > 0 && number != SIGCHLD)
            return PROCESS_SIGNALLED + number;
    }
}

struct job {
    workspace_fn *work;
    void *context;
    pid_t caller, group;
    sigset_t mask;
};

/* It goes back to the caller's group, so that the terminal can stop it and let it write. */
static int do_work(const struct job *job, const char *top)
{
    (void)setpgid(0, job->group);
    (void)sigprocmask(SIG_SETMASK, &job->mask, NULL);
    (void)prctl(PR_SET_CHILD_SUBREAPER, 1);
    char *files = string_format("%s/files", top);
    int status = EXIT_UNTESTED;
    if (chmod(top, S_IRWXU | S_IXGRP | S_IXOTH) == 0 && mkdir(files, S_IRWXU) == 0)
        status = job->work(&(struct workspace){.mounts = top, .files = files}, job->context);
    else
        complain("%s: %s", files, strerror(errno));
    free(files);
    return finish_output(EXIT_SUCCESS) == EXIT_SUCCESS ? status : EXIT_UNTESTED;
}

static int be_janitor(const struct job *job)
{
    (void)prctl(PR_SET_CHILD_SUBREAPER, 1);
    (void)prctl(PR_SET_PDEATHSIG, SIGTERM);
    char *top = getppid() == job->caller ? make_top() : NULL;
    if (!top)
        return EXIT_UNTESTED;
    (void)setpgid(0, 0);
    const pid_t worker = process_fork();
    if (worker == 0)
        exit(do_work(job, top));
    bool has_ended;
    const int status = worker < 0 ? EXIT_UNTESTED : await_child_or_signal(worker, &has_ended);
    (void)process_end_children(0);
    while (detach_a_mount(top))
        continue;
    workspace_remove(top);
    free(top);
    return status;
}

static void die_of(int number)
{
    sigset_t only;
    (void)sigemptyset(&only);
    (void)sigaddset(&only, number);
    (void)signal(number, SIG_DFL);
    (void)raise(number);
    (void)sigprocmask(SIG_UNBLOCK, &only, NULL);
}

/* Were a standard stream closed, a chip could take its number, and messages would be written to it. */
static void fill_standard_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0)
            (void)open("/dev/null", O_RDWR);
}

int workspace_run(workspace_fn *work, void *context)
{
    fill_standard_streams();
    struct job job = {.work = work, .context = context, .caller = getpid(), .group = getpgrp()};
    const sigset_t signals = awaited_signals();
    (void)signal(SIGCHLD, SIG_DFL);
    (void)sigprocmask(SIG_BLOCK, &signals, &job.mask);
    const pid_t janitor = process_fork();
    if (janitor == 0)
        _exit(be_janitor(&job));
    bool has_ended = true;
    const int status = janitor < 0 ? EXIT_UNTESTED : await_child_or_signal(janitor, &has_ended);
    if (!has_ended) {
        (void)kill(janitor, SIGTERM);
        (void)process_wait(janitor);
    }
    if (status > PROCESS_SIGNALLED)
        die_of(status - PROCESS_SIGNALLED);
    (void)sigprocmask(SIG_SETMASK, &job.mask, NULL);
    return status;
}
