/* The device's queue, and the jobs that are in it. Addresses are bytes from the start of the device.
 *
 * Reaping only notes that a job has ended. Its owner acts on that later, so any call may reap, even a reader
 * that is served while a writer waits. Readers themselves never let another call in. */
#ifndef FS_STORE_MEDIA_LANES_H
#define FS_STORE_MEDIA_LANES_H

#include "fs/base/host.h"
#include "fs/format/layout.h"

enum { SAMPLE_BYTES = 64 }; /* What is read back of a page, or of an erase unit. */

/* Where in a programmed page its sample starts: at the first bytes that an erased page would not have. */
uint32_t sample_offset(const uint8_t *page, uint32_t length);

/* A run of bytes, done one step after the other: an erase unit at a time, or a sample at a time. */
struct job {
    struct tephra_operation operation; /* The step that is in the queue. */
    enum job_type {
        JOB_READ,
        JOB_PROGRAM,
        JOB_PROGRAM_CHECKED, /* By the device. */
        JOB_COMPARE,         /* Reads a sample of each page, which should be as in `data`. */
        JOB_ERASE,
        JOB_ERASE_CHECKED, /* Reads a sample of each unit. */
    } type;
    uint64_t address; /* Of that step; `data` and `length` move on with it. */
    uint8_t *data;
    uint32_t length;
    uint32_t padding; /* Zeros to program after the data, at most the layout's pair_bytes. */

    bool running, begun;
    int result; /* The driver's, or the most corrections. A sample that is wrong gives -EBADMSG. */
    uint8_t sample[SAMPLE_BYTES];
};

struct lanes {
    const struct host *host;
    struct tephra_flash *flash;
    struct tephra_queue *queue;
    uint32_t count, block_size;
    bool scattered;           /* The erase units of one block lie on several lanes. */
    uint32_t moving, erasing; /* Running jobs. */
    size_t memory;            /* For data on its way... */
    size_t unwritten;         /* ...and how much of that the wide heads hold. */
    tephra_wait_fn *serve;
    void *context;
    uint8_t zeros[];
};

/* Free the result with host_release, once lanes_drain has returned. NULL if memory is short. */
struct lanes *lanes_create(const struct host *host, struct tephra_flash *flash, struct tephra_queue *queue,
                           const struct layout *layout);

/* The lane of the block that starts at an address. */
uint32_t lanes_find(const struct lanes *lanes, uint64_t address);

/* The job must stay where it is for as long as it is running. */
void lanes_start(struct lanes *lanes, struct job *job);

/* Reaps all that has finished, and if nothing has, waits up to so long for the first. */
void lanes_reap(struct lanes *lanes, uint64_t nanoseconds);

/* For writers: waits until any job has ended, or for about a millisecond, and serves readers. */
void lanes_pause(struct lanes *lanes);

/* These wait for a job and return its result. The first serves readers meanwhile. */
int lanes_wait(struct lanes *lanes, const struct job *job);
int lanes_wait_alone(struct lanes *lanes, const struct job *job);

void lanes_drain(struct lanes *lanes);

#endif
