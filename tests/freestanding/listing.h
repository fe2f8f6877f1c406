/* Prints a volume's tree by way of all the reading calls, for the host to compare with the tree's source. */
#ifndef TESTS_FREESTANDING_LISTING_H
#define TESTS_FREESTANDING_LISTING_H

#include "tests/freestanding/board.h"

/* Each file gets a line "PATH MODE", with the mode in hex. A regular file adds its size, and a symbolic link
 * its target. Each xattr gets a line "PATH xattr NAME SIZE", and each hole a line "PATH hole START END". */
void list_volume(struct tephra *fs);

#endif
