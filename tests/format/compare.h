/* Comparing a mounted volume with the specimens. */
#ifndef TESTS_FORMAT_COMPARE_H
#define TESTS_FORMAT_COMPARE_H

#include "fs/tephra.h"

/* Demands every name, byte, hole, attribute and xattr, and no other name. */
void expect_specimens(struct tephra *fs);

#endif
