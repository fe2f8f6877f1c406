/* The report of --json. */
#ifndef CRASHTEST_JSON_H
#define CRASHTEST_JSON_H

#include "tools/ctl/sim/crashtest/crashtest.h"

/* Prints it, and the notes on standard error. Returns false after complaining. */
bool json_print_results(const struct crashtest *test);

#endif
