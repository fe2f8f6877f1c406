#include "src/log.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <syslog.h>
#include <unistd.h>

#include "hal/clock.h"
#include "src/errand.h"
#include "src/libfuse.h"
#include "tools/common/text.h"

enum {
    LINE_SIZE = 960,       /* The kernel's log takes little more, and a pipe takes this much in one piece. */
    STREAM_PATIENCE = 100, /* Milliseconds for a terminal or a pipe that is only slow. */
};

struct line {
    const struct log *log;
    char text[LINE_SIZE];
};

static bool connect_to_syslog(const struct log *log)
{
    static const struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = "/dev/log"};
    return connect(log->socket, (const struct sockaddr *)&address, sizeof address) == 0;
}

static bool write_line(int descriptor, const struct line *line)
{
    return write(descriptor, line->text, strlen(line->text)) > 0;
}

/* The child's socket is the daemon's too, so the connection serves for later messages. */
static void connect_and_write(const void *context)
{
    const struct line *line = context;
    if (!connect_to_syslog(line->log) || !write_line(line->log->socket, line))
        (void)write_line(line->log->kernel, line);
}

static bool write_to_syslog(struct log *log, const struct line *line)
{
    if (write_line(log->socket, line))
        return true;
    if (errno == EAGAIN)
        return false;
    const struct clock clock = clock_system();
    const uint64_t now = clock_now(&clock);
    if (now < log->next_connection)
        return false;
    log->next_connection = now + SECOND;
    return errand_run(connect_and_write, line, log->socket, log->kernel) == 0;
}

static bool write_to_stream(const struct log *log, const struct line *line)
{
    struct pollfd stream = {.fd = STDERR_FILENO, .events = POLLOUT};
    int ready;
    do
        ready = poll(&stream, 1, log->dropped ? 0 : STREAM_PATIENCE);
    while (ready < 0 && errno == EINTR);
    return ready == 1 && write_line(STDERR_FILENO, line);
}

/* A line has no time in it: whoever receives it adds one. */
static bool deliver(struct log *log, int priority, const char *text)
{
    struct line line = {.log = log};
    const size_t room = sizeof line.text - 1;
    if (log->in_background)
        (void)snprintf(line.text, room, "<%d>tephrafs[%d]: %s", LOG_DAEMON | priority, getpid(), text);
    else
        (void)snprintf(line.text, room, "tephrafs: %s", text);
    line.text[strlen(line.text)] = '\n';

    if (!log->in_background)
        return write_to_stream(log, &line);
    if (log->prefers_kernel)
        return write_line(log->kernel, &line) || write_to_syslog(log, &line);
    return write_to_syslog(log, &line) || write_line(log->kernel, &line);
}

static void emit(struct log *log, int priority, const char *message)
{
    if (log->dropped) {
        char notice[64];
        (void)snprintf(notice, sizeof notice, "%u messages found no reader, and were dropped", log->dropped);
        if (deliver(log, LOG_WARNING, notice))
            log->dropped = 0;
    }
    char *text = text_escape(message);
    log->dropped += !deliver(log, priority, text ? text : "out of memory for a message");
    free(text);
}

void log_message(struct log *log, enum tephra_level level, const char *format, ...)
{
    static const int priorities[] = {
        [TEPHRA_ERROR] = LOG_ERR, [TEPHRA_WARNING] = LOG_WARNING, [TEPHRA_NOTICE] = LOG_NOTICE};
    char message[LINE_SIZE];
    (void)snprintf(message, sizeof message / 2, "%s: ", log->device);
    const size_t length = strlen(message);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message + length, sizeof message - length, format, arguments);
    va_end(arguments);
    emit(log, priorities[level], message);
}

/* libfuse gives its handler no context. */
static struct log *libfuse_log;

/* libfuse's levels are syslog's. */
__attribute__((format(printf, 2, 0))) static void log_for_libfuse(enum fuse_log_level level,
                                                                  const char *format, va_list arguments)
{
    char message[LINE_SIZE];
    (void)vsnprintf(message, sizeof message, format, arguments);
    message[strcspn(message, "\n")] = '\0';
    emit(libfuse_log, (int)level, message);
}

void log_open(struct log *log, const char *device)
{
    *log = (struct log){.device = device, .socket = -1, .kernel = -1};
    libfuse_log = log;
    fuse_set_log_func(log_for_libfuse);
}

void log_close(struct log *log)
{
    fuse_set_log_func(NULL);
    libfuse_log = NULL;
    if (log->socket >= 0)
        (void)close(log->socket);
    if (log->kernel >= 0)
        (void)close(log->kernel);
}

void log_prepare_background(struct log *log, bool prefers_kernel)
{
    log->prefers_kernel = prefers_kernel;
    log->kernel = open("/dev/kmsg", O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    log->socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    (void)connect_to_syslog(log);
}

static void log_for_library(void *context, enum tephra_level level, const char *message)
{
    struct log *log = context;
    log->has_news = true;
    log->has_error |= level == TEPHRA_ERROR;
    log_message(log, level, "%s", message);
}

struct tephra_host log_host(struct log *log)
{
    struct tephra_host host = tephra_system_host();
    host.context = log;
    host.log = log_for_library;
    return host;
}
