/* Starting, awaiting and ending child processes. */
#ifndef CTL_TRIAL_PROCESS_H
#define CTL_TRIAL_PROCESS_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

/* A status is an exit code, or this plus the signal that ended the process. */
enum { PROCESS_SIGNALLED = 128 };
int process_status(int wait_status);
int process_wait(pid_t child);

/* fork, with no output left in a buffer. It complains if it fails. */
pid_t process_fork(void);

struct launch {
    const char *const *arguments; /* The first is looked for on PATH. */
    const char *directory;        /* NULL: this one. */
    int input, output, errors;    /* Descriptors, or 0 for /dev/null. */
    bool is_ours; /* One of the project's programs, which is first looked for beside this one. */
};

/* Starts it in a session of its own, away from the terminal and its signals. Returns -1 after complaining. */
pid_t process_start(const struct launch *launch);

/* Runs it to its end, with its messages on our standard error. Returns whether it succeeded. */
bool process_succeeds(struct launch launch);

/* Whether any child but `spared` is still running. It reaps those that are not. */
bool process_has_children(pid_t spared);

/* Kills and reaps all children but `spared`, which may be 0. In a subreaper that reaches all descendants.
 * Returns how many were still running. */
size_t process_end_children(pid_t spared);

#endif
