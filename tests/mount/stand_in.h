/* A stand-in for a kernel with version 7.47 of FUSE's protocol. With it a test chooses the order of requests,
 * and sees that of the replies. */
#ifndef TESTS_MOUNT_STAND_IN_H
#define TESTS_MOUNT_STAND_IN_H

#include <linux/fuse.h>
#include <stddef.h>
#include <sys/types.h>

/* Starts a daemon, offers it some flags2, and gives those that it asks for. */
pid_t stand_in_start(const char *device, const char *options, uint32_t offered, uint32_t *asked);

/* Kills it. */
void stand_in_stop(pid_t daemon);

/* Returns the request's id. */
uint64_t stand_in_send(uint32_t opcode, uint64_t ino, const void *argument, size_t size);

/* Takes as much of the next reply as fits, and returns its request's id. It must be a success. */
uint64_t stand_in_receive(void *answer, size_t size);

/* Both, for a request whose reply must be the next. */
void stand_in_ask(uint32_t opcode, uint64_t ino, const void *argument, size_t size, void *answer,
                  size_t answer_size);

#endif
