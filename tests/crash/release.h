/* An earlier release, given a volume that this one has left. It does nothing unless TEPHRA_RELEASE_LIBRARY
 * names that release's libtephra.so. */
#ifndef TESTS_CRASH_RELEASE_H
#define TESTS_CRASH_RELEASE_H

#include "tests/support/mirror.h"

/* That release's check finds a torn volume clean, and its mount leaves an allowed state. With `rebuilds`, so
 * does its rebuild. */
void demand_release_agrees(const struct fixture *torn, const struct history *allowed, bool rebuilds);

#endif
