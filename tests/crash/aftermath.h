/* What must hold of a chip whose power has come back. Each call works on a copy, so that what follows it is
 * still the first to read any weak cells. */
#ifndef TESTS_CRASH_AFTERMATH_H
#define TESTS_CRASH_AFTERMATH_H

#include "tests/support/mirror.h"

/* tephra_check finds nothing, and writes nothing. */
void demand_clean_check(const struct fixture *torn);

/* A read-only mount shows an allowed state, and writes nothing. */
void demand_readable(const struct fixture *torn, const struct history *allowed);

/* It does so even once the erase units that `free_units` marks have been erased. */
void demand_free_blocks_unneeded(const struct fixture *torn, const struct history *allowed,
                                 const bool *free_units);

/* After a rebuild the volume shows an allowed state, and takes a new file. */
void demand_rebuild_loses_nothing(const struct fixture *torn, const struct history *allowed);

/* The same with the ring erased, so that no anchor tells where a log ended. */
void demand_rebuild_needs_no_ring(const struct fixture *torn, const struct history *allowed);

/* After a repair without the ring's newest block, or without any, a volume with flags has their feature bit.
 */
void demand_rebuild_keeps_feature(const struct fixture *torn, bool whole_ring);

#endif
