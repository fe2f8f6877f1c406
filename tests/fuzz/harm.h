/* Doing to a specimen's flash what a plan says. */
#ifndef TESTS_FUZZ_HARM_H
#define TESTS_FUZZ_HARM_H

#include "tests/fuzz/plan.h"
#include "tests/fuzz/specimens.h"

/* Leaves HARM_FAIL_ALLOCATION to the host. With `trace` it prints what it does. */
void harm_apply(struct specimen *specimen, const struct harm *harm, bool trace);

#endif
