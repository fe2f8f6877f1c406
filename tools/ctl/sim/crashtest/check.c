/* Sharing the states out among worker processes. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "hal/clock.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/progress.h"
#include "tools/ctl/sim/crashtest/worker.h"
#include "tools/ctl/trial/process.h"

/* The workers share one end of a socket. A message to them is the index of a state, and goes to whichever is
 * idle. A message back says whether a state could be checked. */
static void be_worker(const struct crashtest *test, size_t number, int line)
{
    (void)prctl(PR_SET_CHILD_SUBREAPER, 1);
    struct worker worker;
    worker_begin(&worker, test, number);
    bool works = true;
    for (size_t index; works && recv(line, &index, sizeof index, 0) == sizeof index;) {
        works = worker_check(&worker, index);
        (void)send(line, &works, sizeof works, MSG_NOSIGNAL);
    }
    worker_end(&worker);
    _exit(works ? EXIT_SUCCESS : EXIT_UNTESTED);
}

/* The line is shut after the last state, so a worker that dies with one in hand is not awaited for ever.
 * Returns how many states were checked. */
static size_t hand_out(int line, size_t count, size_t jobs)
{
    char *activity = string_format("Checking %zu states", count);
    struct progress progress = progress_begin(activity);
    size_t sent = 0, done = 0;
    for (bool works = true; works && done < count; done += works) {
        while (sent < MIN(count, done + jobs) &&
               send(line, &sent, sizeof sent, MSG_NOSIGNAL | MSG_DONTWAIT) > 0)
            sent++;
        if (sent == count)
            (void)shutdown(line, SHUT_WR);
        progress_update(&progress, done, count);
        if (recv(line, &works, sizeof works, 0) <= 0)
            works = false;
    }
    progress_clear(&progress);
    free(activity);
    return done;
}

static bool run_workers(const struct crashtest *test)
{
    int line[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, line) < 0) {
        complain("cannot make a socket: %s", strerror(errno));
        return false;
    }
    const size_t count = test->plan.count,
                 wanted = test->needs_point ? 1 : (size_t)MIN(test->options->jobs, count);
    pid_t *workers = must_have(calloc(wanted, sizeof *workers));
    size_t jobs = 0;
    for (; jobs < wanted && (workers[jobs] = process_fork()) >= 0; jobs++)
        if (workers[jobs] == 0) {
            (void)close(line[0]);
            be_worker(test, jobs, line[1]);
        }
    (void)close(line[1]);
    const size_t done = hand_out(line[0], count, jobs);
    (void)close(line[0]);
    if (done < count)
        complain("stopped after %zu of %zu states", done, count);
    for (size_t i = 0; i < jobs; i++)
        (void)process_wait(workers[i]);
    free(workers);
    return done == count;
}

bool crashtest_check(struct crashtest *test)
{
    const struct clock clock = clock_system();
    const uint64_t start = clock_now(&clock);
    if (!run_workers(test))
        return false;
    test->seconds = (double)(clock_now(&clock) - start) / SECOND;
    for (struct stretch stretch = {0}; verdicts_next_stretch(&test->verdicts, &stretch);)
        test->failures += stretch.has_failed ? stretch.count : 0;
    return true;
}
