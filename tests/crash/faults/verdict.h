/* A run of tephra_check, what it said, and whether its word is good. */
#ifndef TESTS_CRASH_FAULTS_VERDICT_H
#define TESTS_CRASH_FAULTS_VERDICT_H

#include "tests/crash/faults/losses.h"

struct verdict {
    int result;
    struct tephra_error error;
    struct tephra_check_totals totals;
    bool wrote;
    bool about_volume; /* A problem had no path. */
    bool about_index;  /* A problem spoke of the index. */
    char **paths;
    size_t path_count;
};

/* The problems also go to the fixture's log, to be printed with a failure. */
struct verdict verdict_take(struct fixture *fixture, enum tephra_repair repair, bool rebuild);
void verdict_free(struct verdict *verdict);

/* Whether fsck would exit with 0 or 1. */
bool verdict_is_good(const struct verdict *verdict);

/* Whether a path that was reported leads to the inode, or did at any time in the volume's life. */
bool verdict_names(const struct verdict *verdict, const struct history *life, tephra_ino ino);

/* Mounts after a good verdict. Demands that the volume is writable, reads without error, and has as many
 * files and bytes as fsck counted. Gives all that it holds. */
struct model verdict_confirm(const struct verdict *verdict, struct fixture *fixture);

/* Syncs a change, and cuts the power. Demands that the next mount shows it and all else that was `found`, and
 * that a check after that finds nothing. Leaves the volume unmounted. */
void demand_working_volume(struct fixture *fixture, const struct model *found);

#endif
