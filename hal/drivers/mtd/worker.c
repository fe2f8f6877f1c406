#include "hal/drivers/mtd/worker.h"

#include "hal/clock.h"

#include <errno.h>
#include <signal.h>
#include <time.h>

/* The least that any Linux allows. The default is 8 MiB, which a program that locks its memory would pay. */
enum { STACK_SIZE = 128 * 1024 };

int worker_init(struct worker *worker, int (*job)(void *context), void *context)
{
    *worker = (struct worker){.job = job, .context = context, .lock = PTHREAD_MUTEX_INITIALIZER};
    pthread_condattr_t attributes;
    if (pthread_condattr_init(&attributes) != 0)
        return -ENOMEM;
    const bool is_made = pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC) == 0 &&
                         pthread_cond_init(&worker->changed, &attributes) == 0;
    (void)pthread_condattr_destroy(&attributes);
    return is_made ? 0 : -ENOMEM;
}

/* The signal comes after the unlocking, or the other thread would wake only to wait for the lock. */
static void set_and_tell(struct worker *worker, bool *flag, bool value)
{
    (void)pthread_mutex_lock(&worker->lock);
    *flag = value;
    (void)pthread_mutex_unlock(&worker->lock);
    (void)pthread_cond_broadcast(&worker->changed);
}

static bool await_job(struct worker *worker)
{
    (void)pthread_mutex_lock(&worker->lock);
    while (!worker->is_busy && !worker->must_stop)
        (void)pthread_cond_wait(&worker->changed, &worker->lock);
    const bool has_job = worker->is_busy;
    (void)pthread_mutex_unlock(&worker->lock);
    return has_job;
}

static void *work(void *context)
{
    struct worker *worker = context;
    while (await_job(worker)) {
        worker->result = worker->job(worker->context);
        set_and_tell(worker, &worker->is_busy, false);
    }
    return NULL;
}

/* A new thread inherits its maker's mask of signals. */
static bool start_thread(struct worker *worker)
{
    pthread_attr_t attributes;
    sigset_t all, usual;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    (void)pthread_attr_setstacksize(&attributes, STACK_SIZE);
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_SETMASK, &all, &usual);
    const int result = pthread_create(&worker->thread, &attributes, work, worker);
    (void)pthread_sigmask(SIG_SETMASK, &usual, NULL);
    (void)pthread_attr_destroy(&attributes);
    return result == 0;
}

void worker_start(struct worker *worker)
{
    worker->has_thread = worker->has_thread || start_thread(worker);
    if (worker->has_thread)
        set_and_tell(worker, &worker->is_busy, true);
    else
        worker->result = worker->job(worker->context);
}

bool worker_await(struct worker *worker, uint64_t nanoseconds)
{
    const struct clock clock = clock_system();
    const uint64_t end = clock_now(&clock) + nanoseconds;
    const struct timespec deadline = {.tv_sec = (time_t)(end / SECOND), .tv_nsec = (long)(end % SECOND)};
    (void)pthread_mutex_lock(&worker->lock);
    for (bool has_time = nanoseconds > 0; has_time && worker->is_busy;)
        has_time = pthread_cond_timedwait(&worker->changed, &worker->lock, &deadline) == 0;
    const bool has_ended = !worker->is_busy;
    (void)pthread_mutex_unlock(&worker->lock);
    return has_ended;
}

void worker_destroy(struct worker *worker)
{
    if (worker->has_thread) {
        set_and_tell(worker, &worker->must_stop, true);
        (void)pthread_join(worker->thread, NULL);
    }
    (void)pthread_cond_destroy(&worker->changed);
}
