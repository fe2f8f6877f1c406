#include "src/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/common/program.h"

static int await_child(pid_t child, int pipe_end)
{
    char ready;
    if (read(pipe_end, &ready, 1) == 1)
        return EXIT_SUCCESS;
    int status;
    if (waitpid(child, &status, 0) < 0)
        return EXIT_FAILURE;
    if (WIFSIGNALED(status))
        return failure("stopped before the mount worked: %s", strsignal(WTERMSIG(status)));
    return WEXITSTATUS(status);
}

bool daemon_fork(struct daemon *daemon, int *status)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0) {
        *status = failure("cannot make a pipe: %s", strerror(errno));
        return false;
    }
    const pid_t child = fork();
    if (child == 0) {
        (void)close(ends[0]);
        daemon->parent = ends[1];
        return true;
    }
    (void)close(ends[1]);
    *status =
        child < 0 ? failure("cannot start the daemon: %s", strerror(errno)) : await_child(child, ends[0]);
    (void)close(ends[0]);
    return false;
}

void daemon_prepare(struct daemon *daemon, bool logs_to_kernel)
{
    if (daemon->parent < 0)
        return;
    log_prepare_background(&daemon->log, logs_to_kernel);
    daemon->null = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (chdir("/") < 0)
        log_message(&daemon->log, TEPHRA_WARNING, "cannot leave the working directory: %s", strerror(errno));
}

void daemon_ready(struct daemon *daemon)
{
    if (daemon->parent < 0)
        return;
    daemon->log.in_background = true;
    (void)setsid();
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        (void)dup2(daemon->null, stream);
    (void)close(daemon->null);
    if (write(daemon->parent, "", 1) < 0)
        log_message(&daemon->log, TEPHRA_WARNING, "going into the background: %s", strerror(errno));
    (void)close(daemon->parent);
    daemon->parent = -1;
}
