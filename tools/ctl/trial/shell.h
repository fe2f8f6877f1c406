/* A user's command, run by `sh -c` in the root of a trial's mount. */
#ifndef CTL_TRIAL_SHELL_H
#define CTL_TRIAL_SHELL_H

#include <stdint.h>
#include <stdio.h>

#include "tools/ctl/trial/mount.h"

enum { SHELL_TAIL_SIZE = 4096 };

struct shell_command {
    const char *text;
    int input;           /* A descriptor, or 0 for /dev/null. */
    int output;          /* A descriptor, or 0 to keep standard output in the outcome. */
    uint64_t time_limit; /* Nanoseconds, or 0 for none. */
    uint64_t grace;      /* Nanoseconds for which its children may go on after it. */
};

struct shell_outcome {
    int status; /* See process_status. */
    bool timed_out;
    bool left_children;         /* Some were running after the grace. */
    bool is_cut;                /* The start of its output has been dropped. */
    char tail[SHELL_TAIL_SIZE]; /* The end of its standard error and output. A NUL has become a space. */
};

/* After the shell and the grace, this kills all children of this process but the mount's daemon, and in a
 * subreaper all descendants. Returns whether the command could be run, and complains if not. */
bool shell_run(const struct trial_mount *mount, const struct shell_command *command,
               struct shell_outcome *outcome);

void shell_add_output(struct shell_outcome *outcome, const char *bytes, size_t size);

/* Prints the tail as text, with `prefix` before each line. */
void shell_print_tail(FILE *stream, const char *prefix, const struct shell_outcome *outcome);

/* Returns whether it succeeded. If not, shows its output and complains, under a name such as "--setup".
 * A time limit is taken to be that of --run-timeout. */
bool shell_expect_success(const char *name, const struct shell_outcome *outcome);

#endif
