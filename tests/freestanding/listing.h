/* Prints a volume's tree with the read-only library, for the host to compare with the tree's source. */
#ifndef TESTS_FREESTANDING_LISTING_H
#define TESTS_FREESTANDING_LISTING_H

#include "tests/freestanding/board.h"

/* Each file gets a line "PATH MODE", with the mode in hex. A regular file adds its size, and a symbolic link
 * its target. A file with capabilities also gets a line "PATH capability SIZE". */
void list_volume(struct tephra *fs);

#endif
