/* The report of --junit: a test case for each stretch of states. Both calls return false after complaining.
 */
#ifndef CRASHTEST_JUNIT_H
#define CRASHTEST_JUNIT_H

#include "tools/ctl/sim/crashtest/crashtest.h"

/* Comes first, so that a test which never ends leaves an error, and not an earlier run's pass. */
bool junit_write_untested(const char *path);

bool junit_write_results(const char *path, const struct crashtest *test);

#endif
