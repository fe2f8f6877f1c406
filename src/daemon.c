#include "src/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "src/libfuse.h"
#include "tools/common/program.h"
#include "tools/common/text.h"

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
    return EXIT_FAILURE;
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

/* libfuse's levels are syslog's. */
__attribute__((format(printf, 2, 0))) static void log_for_libfuse(enum fuse_log_level level,
                                                                  const char *format, va_list arguments)
{
    vsyslog((int)level, format, arguments);
}

static void leave_terminal(void)
{
    (void)setsid();
    const int null = open("/dev/null", O_RDWR);
    if (null < 0)
        return;
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        (void)dup2(null, stream);
    if (null > STDERR_FILENO)
        (void)close(null);
}

void daemon_ready(struct daemon *daemon)
{
    if (daemon->parent < 0)
        return;
    openlog("tephrafs", LOG_PID, LOG_DAEMON);
    fuse_set_log_func(log_for_libfuse);
    daemon->in_background = true;
    leave_terminal();
    if (chdir("/") < 0 || write(daemon->parent, "", 1) < 0)
        daemon_log(daemon, TEPHRA_WARNING, "going into the background: %s", strerror(errno));
    (void)close(daemon->parent);
    daemon->parent = -1;
}

static void log_message(const struct daemon *daemon, enum tephra_level level, const char *message)
{
    static const int priorities[] = {
        [TEPHRA_ERROR] = LOG_ERR, [TEPHRA_WARNING] = LOG_WARNING, [TEPHRA_NOTICE] = LOG_NOTICE};
    if (!daemon->in_background) {
        complain("%s: %s", daemon->device, message);
        return;
    }
    char *text = text_escape(message);
    syslog(priorities[level], "%s: %s", daemon->device, text ? text : "out of memory for a message");
    free(text);
}

void daemon_log(const struct daemon *daemon, enum tephra_level level, const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    log_message(daemon, level, message);
}

static void log_for_library(void *context, enum tephra_level level, const char *message)
{
    log_message(context, level, message);
}

struct tephra_host daemon_host(struct daemon *daemon)
{
    struct tephra_host host = tephra_system_host();
    host.context = daemon;
    host.log = log_for_library;
    return host;
}
