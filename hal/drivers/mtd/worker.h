/* A thread that runs one job at a time, so that its owner need not wait in a system call.
 *
 * It starts with the first job, takes no signals, and neither allocates nor opens anything. All calls are the
 * owner's. */
#ifndef HAL_DRIVERS_MTD_WORKER_H
#define HAL_DRIVERS_MTD_WORKER_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

struct worker {
    int (*job)(void *context);
    void *context;
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t lock; /* Of the two flags. */
    pthread_cond_t changed;
    bool is_busy, must_stop;
    int result; /* The thread's while it is busy. */
};

/* -ENOMEM. */
int worker_init(struct worker *worker, int (*job)(void *context), void *context);

/* Waits for a job that is under way. */
void worker_destroy(struct worker *worker);

/* Has an idle worker run the job once. If there can be no thread, it runs within this call. */
void worker_start(struct worker *worker);

/* Waits at most so long until the job has ended, and returns whether it has. `result` is then the job's. */
bool worker_await(struct worker *worker, uint64_t nanoseconds);

#endif
