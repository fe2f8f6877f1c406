/* A QEMU process of our own, and its qtest channel, which reads and writes the guest's physical addresses.
 * Any failure, or a minute without an answer, ends this process with a message, and QEMU dies with it. */
#ifndef TESTS_RIGS_QEMU_H
#define TESTS_RIGS_QEMU_H

#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

struct qemu {
    pid_t pid;
    FILE *qtest;
    int device; /* Our end of the socket that QEMU has as descriptor 10. */
};

/* Adds to `arguments` the qtest channel, and options that leave QEMU without network or display. */
struct qemu qemu_start(const char *const *arguments);

/* Each closes the sockets and reaps QEMU. The first returns its exit status, as a shell would. */
int qemu_wait(struct qemu *qemu);
void qemu_stop(struct qemu *qemu);

/* `width` is 1, 2, 4 or 8 bytes. */
uint64_t qemu_read(struct qemu *qemu, uint64_t address, unsigned width);
void qemu_write(struct qemu *qemu, uint64_t address, unsigned width, uint64_t value);

#endif
