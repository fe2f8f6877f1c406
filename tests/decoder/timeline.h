/* Choosing one tree from all the versions: "Snapshots" in the format. */
#ifndef TESTS_DECODER_TIMELINE_H
#define TESTS_DECODER_TIMELINE_H

#include "tests/decoder/entries.h"

/* The records of a snapshot, or with NULL those of the tree that the next mount would show. */
struct entries timeline_tree(const struct volume *volume, const struct entries *records,
                             const char *snapshot);

#endif
