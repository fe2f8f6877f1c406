#include "tools/ctl/trial/shell.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hal/clock.h"
#include "tools/common/program.h"
#include "tools/common/text.h"
#include "tools/ctl/trial/process.h"

/* How often to look at the clock; and at the shell, on a kernel without pidfd_open. */
enum { CLOCK_MILLISECONDS = 50, SHELL_MILLISECONDS = 2 };

void shell_add_output(struct shell_outcome *outcome, const char *bytes, size_t size)
{
    const size_t room = sizeof outcome->tail - 1, added = MIN(size, room), had = strlen(outcome->tail);
    const size_t kept = MIN(had, room - added);
    bytes += size - added;
    outcome->is_cut |= kept + added < had + size;
    memmove(outcome->tail, outcome->tail + had - kept, kept);
    for (size_t i = 0; i < added; i++)
        outcome->tail[kept + i] = bytes[i] ? bytes[i] : ' ';
    outcome->tail[kept + added] = '\0';
}

/* Returns whether there was any. */
static bool take_output(int pipe_end, struct shell_outcome *outcome)
{
    char bytes[SHELL_TAIL_SIZE];
    const ssize_t count = read(pipe_end, bytes, sizeof bytes);
    if (count > 0)
        shell_add_output(outcome, bytes, (size_t)count);
    return count > 0;
}

static void await_shell(pid_t shell, int pipe_end, const struct shell_command *command,
                        struct shell_outcome *outcome)
{
    enum { SHELL, OUTPUT, SOURCES };
    struct pollfd sources[SOURCES] = {
        [SHELL] = {.fd = (int)syscall(SYS_pidfd_open, shell, 0), .events = POLLIN},
        [OUTPUT] = {.fd = pipe_end, .events = POLLIN}};
    const struct clock clock = clock_system();
    const uint64_t start = clock_now(&clock);
    int status = 0;
    while (waitpid(shell, &status, WNOHANG) == 0) {
        if (command->time_limit && clock_now(&clock) - start > command->time_limit) {
            outcome->timed_out = true;
            (void)kill(-shell, SIGKILL);
        }
        (void)poll(sources, SOURCES, sources[SHELL].fd < 0 ? SHELL_MILLISECONDS : CLOCK_MILLISECONDS);
        if (sources[OUTPUT].revents)
            (void)take_output(pipe_end, outcome);
    }
    outcome->status = process_status(status);
    if (sources[SHELL].fd >= 0)
        (void)close(sources[SHELL].fd);
}

static void await_children(pid_t daemon, int pipe_end, uint64_t grace, struct shell_outcome *outcome)
{
    const struct clock clock = clock_system();
    for (const uint64_t end = clock_now(&clock) + grace;
         clock_now(&clock) < end && process_has_children(daemon);)
        if (poll(&(struct pollfd){.fd = pipe_end, .events = POLLIN}, 1, SHELL_MILLISECONDS) > 0)
            (void)take_output(pipe_end, outcome);
}

bool shell_run(const struct trial_mount *mount, const struct shell_command *command,
               struct shell_outcome *outcome)
{
    *outcome = (struct shell_outcome){0};
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0) {
        complain("cannot make a pipe: %s", strerror(errno));
        return false;
    }
    (void)fcntl(ends[0], F_SETFL, O_NONBLOCK);
    const char *const arguments[] = {"/bin/sh", "-c", command->text, "sh", NULL};
    const pid_t shell = process_start(&(struct launch){.arguments = arguments,
                                                       .directory = mount->point,
                                                       .input = command->input,
                                                       .output = command->output ? command->output : ends[1],
                                                       .errors = ends[1]});
    if (shell > 0) {
        await_shell(shell, ends[0], command, outcome);
        await_children(mount->daemon, ends[0], command->grace, outcome);
        outcome->left_children = process_end_children(mount->daemon) > 0;
    }
    (void)close(ends[1]);
    while (take_output(ends[0], outcome))
        continue;
    (void)close(ends[0]);
    return shell > 0;
}

void shell_print_tail(FILE *stream, const char *prefix, const struct shell_outcome *outcome)
{
    if (outcome->is_cut)
        (void)fprintf(stream, "%s...\n", prefix);
    for (const char *next = outcome->tail; *next; next += *next == '\n') {
        char line[SHELL_TAIL_SIZE] = "";
        for (size_t length = 0; *next && *next != '\n'; next++)
            line[length++] = *next == '\t' ? ' ' : *next;
        (void)fputs(prefix, stream);
        text_print(stream, line);
        (void)fputc('\n', stream);
    }
}

bool shell_expect_success(const char *name, const struct shell_outcome *outcome)
{
    if (outcome->status == 0)
        return true;
    shell_print_tail(stderr, "", outcome);
    if (outcome->timed_out)
        complain("%s did not end within --run-timeout", name);
    else
        complain("%s failed, with status %d", name, outcome->status);
    return false;
}
