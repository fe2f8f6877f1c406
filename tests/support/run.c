#include "tests/support/run.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { COMMAND_SIZE = 4096, SIGNALLED = 128 };

void scratch_enter(void)
{
    const char *build = getenv("TEPHRA_BUILD"), *parent = getenv("TMPDIR");
    cr_assert(build, "TEPHRA_BUILD must name the build folder");
    if (!parent)
        parent = access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp";

    char text[4 * PATH_MAX];
    (void)snprintf(text, sizeof text, "%s:%s:/usr/sbin:/sbin", build, getenv("PATH"));
    cr_assert(setenv("PATH", text, 1) == 0 && setenv("LC_ALL", "C", 1) == 0);
    (void)snprintf(text, sizeof text, "%s/tephra-test-XXXXXX", parent);
    cr_assert(mkdtemp(text) && chmod(text, 0755) == 0 && chdir(text) == 0, "cannot make %s", text);
    cr_assert(setenv("SCRATCH", text, 1) == 0);
    (void)umask(022);
}

void scratch_leave(void)
{
    if (getenv("SCRATCH") && chdir("/") == 0)
        (void)run("rm -rf --one-file-system \"$SCRATCH\"");
}

/* The output goes to a file, since a pipe would stay open for as long as a daemon held it. */
static int run_shell(char *command, int output)
{
    posix_spawn_file_actions_t actions;
    cr_assert(posix_spawn_file_actions_init(&actions) == 0 &&
              posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0) == 0 &&
              posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO) == 0 &&
              posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO) == 0);
    char *const arguments[] = {"sh", "-ec", command, NULL};
    pid_t child = 0;
    int status = 0;
    cr_assert(posix_spawn(&child, "/bin/sh", &actions, NULL, arguments, environ) == 0);
    cr_assert(waitpid(child, &status, 0) == child);
    (void)posix_spawn_file_actions_destroy(&actions);
    return WIFEXITED(status) ? WEXITSTATUS(status) : SIGNALLED + WTERMSIG(status);
}

__attribute__((format(printf, 2, 0))) static struct outcome
run_formatted(char command[COMMAND_SIZE], const char *format, va_list arguments)
{
    const int command_length = vsnprintf(command, COMMAND_SIZE, format, arguments);
    const int output = memfd_create("output", MFD_CLOEXEC);
    cr_assert(command_length < COMMAND_SIZE && output >= 0);

    struct outcome outcome = {.status = run_shell(command, output)};
    const ssize_t length = pread(output, outcome.output, sizeof outcome.output - 1, 0);
    if (length > 0 && outcome.output[length - 1] == '\n')
        outcome.output[length - 1] = '\0';
    (void)close(output);
    return outcome;
}

struct outcome run(const char *format, ...)
{
    char command[COMMAND_SIZE];
    va_list arguments;
    va_start(arguments, format);
    const struct outcome outcome = run_formatted(command, format, arguments);
    va_end(arguments);
    return outcome;
}

struct outcome must_run(const char *format, ...)
{
    char command[COMMAND_SIZE];
    va_list arguments;
    va_start(arguments, format);
    const struct outcome outcome = run_formatted(command, format, arguments);
    va_end(arguments);
    cr_assert(outcome.status == 0, "%s\nexited with %d:\n%s", command, outcome.status, outcome.output);
    return outcome;
}

void must_print(const char *output, const char *format, ...)
{
    char command[COMMAND_SIZE];
    va_list arguments;
    va_start(arguments, format);
    const struct outcome outcome = run_formatted(command, format, arguments);
    va_end(arguments);
    cr_assert(outcome.status == 0 && strcmp(outcome.output, output) == 0,
              "%s\nshould print '%s', but exited with %d:\n%s", command, output, outcome.status,
              outcome.output);
}

void must_exit(int status, const char *words, const char *format, ...)
{
    char command[COMMAND_SIZE];
    va_list arguments;
    va_start(arguments, format);
    const struct outcome outcome = run_formatted(command, format, arguments);
    va_end(arguments);
    cr_assert(outcome.status == status && strstr(outcome.output, words),
              "%s\nshould exit with %d and say '%s', but exited with %d:\n%s", command, status, words,
              outcome.status, outcome.output);
}
