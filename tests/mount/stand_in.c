#include "tests/mount/stand_in.h"

#include <inttypes.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include "tests/mount/mounted.h"

static int kernel;

uint64_t stand_in_send(uint32_t opcode, uint64_t ino, const void *argument, size_t size)
{
    static uint64_t unique;
    struct fuse_in_header header = {
        .len = (uint32_t)(sizeof header + size), .opcode = opcode, .unique = unique += 2, .nodeid = ino};
    must_succeed(writev(kernel, (struct iovec[]){{&header, sizeof header}, {(void *)argument, size}}, 2));
    return unique;
}

uint64_t stand_in_receive(void *answer, size_t size)
{
    struct fuse_out_header reply = {0};
    cr_assert(readv(kernel, (struct iovec[]){{&reply, sizeof reply}, {answer, size}}, 2) > 0, "no reply");
    cr_assert(reply.error == 0, "request %" PRIu64 " gave %d", reply.unique, reply.error);
    return reply.unique;
}

void stand_in_ask(uint32_t opcode, uint64_t ino, const void *argument, size_t size, void *answer,
                  size_t answer_size)
{
    const uint64_t id = stand_in_send(opcode, ino, argument, size);
    cr_assert(stand_in_receive(answer, answer_size) == id, "another reply came before that to %u", opcode);
}

pid_t stand_in_start(const char *device, const char *options, uint32_t offered, uint32_t *asked)
{
    int ends[2];
    must_succeed(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends));
    kernel = ends[0];
    must_succeed(fcntl(kernel, F_SETFD, FD_CLOEXEC)); /* So the daemon ends with a test that fails. */
    char point[32];
    (void)snprintf(point, sizeof point, "/dev/fd/%d", ends[1]);
    char *const arguments[] = {"tephrafs", "-f", (char *)device, point, "-o", (char *)options, NULL};
    pid_t daemon = 0;
    cr_assert(posix_spawnp(&daemon, arguments[0], NULL, NULL, arguments, environ) == 0);
    must_succeed(close(ends[1]));

    const struct fuse_init_in init = {.major = 7, .minor = 47, .flags = FUSE_INIT_EXT, .flags2 = offered};
    struct fuse_init_out answer;
    stand_in_ask(FUSE_INIT, FUSE_ROOT_ID, &init, sizeof init, &answer, sizeof answer);
    *asked = answer.flags & FUSE_INIT_EXT ? answer.flags2 : 0;
    return daemon;
}

void stand_in_stop(pid_t daemon)
{
    must_succeed(kill(daemon, SIGKILL));
    (void)await_daemon(daemon);
    must_succeed(close(kernel));
}
