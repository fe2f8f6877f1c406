/* The JSON that a command prints. Each test has a process of its own, and keeps one answer at a time. */
#ifndef TESTS_FORECAST_ANSWER_H
#define TESTS_FORECAST_ANSWER_H

#include <criterion/criterion.h>
#include <stdbool.h>

#include "tests/support/run.h"

/* Takes a command's output as the answer. */
void answer_take(struct outcome outcome);

/* A member is named by a JSON pointer, such as "/files/0/path". The last two fail the test without it. */
bool answer_has(const char *member);
double answer_number(const char *member);
const char *answer_text(const char *member);

/* Demands that a value is within so many percent of the right one. */
void expect_near(double value, double right, double percent);

#endif
