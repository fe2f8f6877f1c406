/* Comparing what the second decoder, of tests/decoder, finds on a chip with the specimens. */
#ifndef TESTS_FORMAT_DECODED_H
#define TESTS_FORMAT_DECODED_H

#include "fs/tephra.h"

/* Writes the file `dump` in the scratch directory. */
void save_dump(struct tephra_flash *flash);

/* Runs the decoder on that file, with these options. It must print the specimens and nothing else. */
void expect_decoded_specimens(const char *options);

#endif
