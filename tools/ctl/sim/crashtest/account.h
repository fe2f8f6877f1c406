/* The results in words, of which each form of report is made. All that these print or return is escaped. */
#ifndef CRASHTEST_ACCOUNT_H
#define CRASHTEST_ACCOUNT_H

#include "tools/common/text.h"
#include "tools/ctl/sim/crashtest/crashtest.h"

/* As "state 4" or "states 4 to 9". */
struct short_text account_name(const struct crashtest *test, const struct stretch *stretch);

/* Tells of a stretch that has failed, by its first state. */
void account_print_failure(FILE *stream, const struct crashtest *test, const struct stretch *stretch);

/* Prints a line for each thing that qualifies the verdict, or may explain it. */
void account_print_notes(FILE *stream, const struct crashtest *test);

/* The whole report for people, on standard output. */
void account_print(const struct crashtest *test);

#endif
