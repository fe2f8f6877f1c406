#include "tools/ctl/trial/process.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"

int process_status(int wait_status)
{
    return WIFEXITED(wait_status) ? WEXITSTATUS(wait_status) : PROCESS_SIGNALLED + WTERMSIG(wait_status);
}

int process_wait(pid_t child)
{
    int status;
    while (waitpid(child, &status, 0) < 0)
        if (errno != EINTR)
            return EXIT_FAILURE;
    return process_status(status);
}

pid_t process_fork(void)
{
    (void)fflush(NULL);
    const pid_t child = fork();
    if (child < 0)
        complain("cannot start a process: %s", strerror(errno));
    return child;
}

static char *find_program(const struct launch *launch)
{
    char own[PATH_MAX] = "";
    const char *slash =
        launch->is_ours && readlink("/proc/self/exe", own, sizeof own - 1) > 0 ? strrchr(own, '/') : NULL;
    char *path = slash ? string_format("%.*s/%s", (int)(slash - own), own, launch->arguments[0]) : NULL;
    if (path && access(path, X_OK) == 0)
        return path;
    free(path);
    return must_have(strdup(launch->arguments[0]));
}

static int add_actions(posix_spawn_file_actions_t *actions, const struct launch *launch)
{
    const int streams[] = {launch->input, launch->output, launch->errors};
    int error = launch->directory ? posix_spawn_file_actions_addchdir_np(actions, launch->directory) : 0;
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO && !error; stream++)
        error = streams[stream] ? posix_spawn_file_actions_adddup2(actions, streams[stream], stream)
                                : posix_spawn_file_actions_addopen(actions, stream, "/dev/null", O_RDWR, 0);
    return error;
}

pid_t process_start(const struct launch *launch)
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none, all;
    (void)sigemptyset(&none);
    (void)sigfillset(&all);
    (void)posix_spawn_file_actions_init(&actions);
    (void)posix_spawnattr_init(&attributes);
    (void)posix_spawnattr_setsigmask(&attributes, &none);
    (void)posix_spawnattr_setsigdefault(&attributes, &all);
    (void)posix_spawnattr_setflags(&attributes,
                                   POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    char *program = find_program(launch);
    pid_t child = -1;
    int error = add_actions(&actions, launch);
    if (!error)
        error =
            posix_spawnp(&child, program, &actions, &attributes, (char *const *)launch->arguments, environ);
    if (error)
        complain("cannot run %s%s%s: %s", program, launch->directory ? " in " : "",
                 launch->directory ? launch->directory : "", strerror(error));
    free(program);
    (void)posix_spawnattr_destroy(&attributes);
    (void)posix_spawn_file_actions_destroy(&actions);
    return error ? -1 : child;
}

bool process_succeeds(struct launch launch)
{
    launch.errors = STDERR_FILENO;
    const pid_t child = process_start(&launch);
    return child > 0 && process_wait(child) == 0;
}

struct children {
    pid_t *pids;
    size_t count;
};

static void add_child(struct children *children, pid_t pid)
{
    children->pids = array_extend(children->pids, children->count, sizeof *children->pids);
    children->pids[children->count++] = pid;
}

/* Not every kernel lists a process's children. Without that, each process is asked whether it is one. */
static struct children list_children(void)
{
    struct children children = {0};
    FILE *list = fopen("/proc/thread-self/children", "re");
    DIR *all = list ? NULL : opendir("/proc");
    for (char word[16]; list && fscanf(list, "%15s", word) == 1;)
        add_child(&children, (pid_t)strtol(word, NULL, 10));
    for (const struct dirent *entry; all && (entry = readdir(all));) {
        const pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        siginfo_t news;
        if (pid > 0 && waitid(P_PID, (id_t)pid, &news, WEXITED | WNOHANG | WNOWAIT) == 0)
            add_child(&children, pid);
    }
    if (list)
        (void)fclose(list);
    if (all)
        (void)closedir(all);
    return children;
}

/* A child that has just ended may have handed over its own, so the list is read again. */
bool process_has_children(pid_t spared)
{
    bool is_running = false;
    for (bool has_reaped = true; has_reaped && !is_running;) {
        const struct children children = list_children();
        has_reaped = false;
        for (size_t i = 0; i < children.count; i++)
            if (children.pids[i] != spared)
                *(waitpid(children.pids[i], NULL, WNOHANG) == 0 ? &is_running : &has_reaped) = true;
        free(children.pids);
    }
    return is_running;
}

/* All are killed before any is awaited, since one may be waiting for another that serves its mount. */
size_t process_end_children(pid_t spared)
{
    size_t total = 0;
    for (bool has_reaped = true; has_reaped;) {
        const struct children children = list_children();
        size_t killed = 0;
        has_reaped = false;
        for (size_t i = 0; i < children.count; i++) {
            const pid_t child = children.pids[i];
            if (child == spared)
                continue;
            if (waitpid(child, NULL, WNOHANG) == child)
                has_reaped = true;
            else if (kill(child, SIGKILL) == 0)
                children.pids[killed++] = child;
        }
        for (size_t i = 0; i < killed; i++)
            (void)process_wait(children.pids[i]);
        has_reaped |= killed > 0;
        total += killed;
        free(children.pids);
    }
    return total;
}
