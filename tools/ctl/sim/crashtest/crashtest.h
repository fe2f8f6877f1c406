/* One crash test, as its steps hand it on: record the program, plan the states, check them, and report. */
#ifndef CRASHTEST_CRASHTEST_H
#define CRASHTEST_CRASHTEST_H

#include "tools/ctl/sim/crashtest/options.h"
#include "tools/ctl/sim/crashtest/plan.h"
#include "tools/ctl/sim/crashtest/verdicts.h"
#include "tools/ctl/trial/workspace.h"

struct crashtest {
    const struct crash_options *options;
    const struct workspace *workspace;
    const char *start; /* The chip after --setup. */
    const char *point; /* Where the program ran. */

    struct recording recording;
    uint32_t grain;   /* See plan_make. */
    bool needs_point; /* The program has stored or printed that path, so a check must run there too. */
    bool left_children;
    struct shell_outcome outcome; /* Of --run. Its tail is standard error alone. */

    struct plan plan;
    struct verdicts verdicts;
    size_t failures;
    double seconds; /* That the checks took. */
};

/* Each returns false after complaining. The first makes `start`, and fills in from `recording` on. The second
 * runs --check on every state of the plan, and fills in the verdicts and what follows. */
bool crashtest_record(struct crashtest *test);
bool crashtest_check(struct crashtest *test);

#endif
