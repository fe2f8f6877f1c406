/* Visiting the files of a volume that may be damaged in any way, loops included. */
#ifndef TESTS_FUZZ_WALK_H
#define TESTS_FUZZ_WALK_H

#include "tests/fuzz/subject.h"

enum { WALK_NAMES_MAX = 32 };

struct found {
    tephra_ino directory, ino;
    char name[TEPHRA_NAME_MAX + 1];
    size_t parent;  /* The index of its directory's own name. */
    bool reachable; /* Its whole path can be looked up. Set by walk_read. */
};

struct walk {
    const struct subject *subject;
    struct tephra *fs;
    struct found names[WALK_NAMES_MAX];
    size_t count, next;
    unsigned damage;   /* Calls that reported some. */
    unsigned readable; /* Regular files that a path leads to, and whose data was read with no error. */
};

/* Lists the tree, from the root on. */
void walk_list(struct walk *walk, const struct subject *subject, struct tephra *fs);

/* Reads what is listed. With real checksums or a key it demands that no byte is wrong, so it comes before any
 * change.
 */
void walk_read(struct walk *walk);

/* Makes `count` calls that change what is listed, picked by the plan's seed. */
void walk_change(struct walk *walk, unsigned count);

#endif
