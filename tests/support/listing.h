/* What the public calls tell of a volume's snapshots and its update, and whether a model has just that. */
#ifndef TESTS_SUPPORT_LISTING_H
#define TESTS_SUPPORT_LISTING_H

#include "tests/support/model.h"

struct listed_snapshot {
    struct tephra_snapshot facts;
    char name[TEPHRA_NAME_MAX + 1];
    struct model tree;
};

/* All zeros is an empty one. */
struct listing {
    struct listed_snapshot snapshots[MODEL_SNAPSHOTS_MAX];
    size_t count;
    struct tephra_update_status status;
};

/* Reads all, each snapshot's tree too. -EUCLEAN: two calls contradict each other, or the volume has snapshots
 * and lacks their feature bit. */
int listing_load(struct listing *listing, struct tephra *fs, struct tephra_error *error);
void listing_free(struct listing *listing);

/* Reads one snapshot's tree into an empty model. -ENOENT. */
int listing_load_tree(struct model *tree, struct tephra *fs, const char *name, struct tephra_error *error);

/* Describes the first difference. */
bool listing_matches(const struct model *expected, const struct listing *found,
                     struct tephra_error *difference);

#endif
