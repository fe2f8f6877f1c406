#include "tests/rigs/qemu.h"

#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { DEVICE_FD = 10, QTEST_FD = 11, PATIENCE_SECONDS = 60, MOST_ARGUMENTS = 128 };

static void open_channel(int ends[2])
{
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        err(EXIT_FAILURE, "socketpair");
}

static _Noreturn void become_qemu(const char *const *arguments, int device, int qtest)
{
    static const char *const common[] = {
        "-accel", "tcg",           "-nic",       "none",     "-display",
        "none",   "-monitor",      "none",       "-chardev", "socket,id=qtest,fd=11",
        "-qtest", "chardev:qtest", "-qtest-log", "none",     NULL};
    const char *all[MOST_ARGUMENTS + sizeof common / sizeof *common];
    size_t count = 0;
    for (; arguments[count] && count < MOST_ARGUMENTS; count++)
        all[count] = arguments[count];
    memcpy(all + count, common, sizeof common);

    /* Either socket may be sitting on the other's number, so both move out of the way first. */
    device = fcntl(device, F_DUPFD_CLOEXEC, QTEST_FD + 1);
    qtest = fcntl(qtest, F_DUPFD_CLOEXEC, QTEST_FD + 1);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && dup2(device, DEVICE_FD) >= 0 && dup2(qtest, QTEST_FD) >= 0)
        execvp(all[0], (char *const *)all);
    warn("cannot run %s", all[0]);
    _exit(EXIT_FAILURE);
}

struct qemu qemu_start(const char *const *arguments)
{
    int device[2], qtest[2];
    open_channel(device);
    open_channel(qtest);
    const pid_t pid = fork();
    if (pid < 0)
        err(EXIT_FAILURE, "fork");
    if (pid == 0)
        become_qemu(arguments, device[1], qtest[1]);
    close(device[1]);
    close(qtest[1]);

    const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    FILE *answers = fdopen(qtest[0], "r");
    if (!answers || setsockopt(qtest[0], SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) != 0)
        err(EXIT_FAILURE, "qtest");
    return (struct qemu){.pid = pid, .qtest = answers, .device = device[0]};
}

int qemu_wait(struct qemu *qemu)
{
    int status;
    if (waitpid(qemu->pid, &status, 0) < 0)
        err(EXIT_FAILURE, "waitpid");
    (void)fclose(qemu->qtest);
    close(qemu->device);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void qemu_stop(struct qemu *qemu)
{
    kill(qemu->pid, SIGKILL);
    (void)qemu_wait(qemu);
}

static char suffix_of(unsigned width)
{
    static const char suffixes[] = {[1] = 'b', [2] = 'w', [4] = 'l', [8] = 'q'};
    return suffixes[width];
}

/* The number after "OK", or 0 if there is none. */
static uint64_t take_answer(struct qemu *qemu)
{
    char line[128];
    if (!fgets(line, sizeof line, qemu->qtest))
        errx(EXIT_FAILURE, "QEMU does not answer");
    if (strncmp(line, "OK", 2) != 0)
        errx(EXIT_FAILURE, "QEMU answers %s", line);
    return strtoull(line + 2, NULL, 16);
}

uint64_t qemu_read(struct qemu *qemu, uint64_t address, unsigned width)
{
    dprintf(fileno(qemu->qtest), "read%c 0x%" PRIx64 "\n", suffix_of(width), address);
    return take_answer(qemu);
}

void qemu_write(struct qemu *qemu, uint64_t address, unsigned width, uint64_t value)
{
    dprintf(fileno(qemu->qtest), "write%c 0x%" PRIx64 " 0x%" PRIx64 "\n", suffix_of(width), address, value);
    (void)take_answer(qemu);
}
