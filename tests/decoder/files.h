/* Printing a tree: "Files" in the format. README.md describes the lines. */
#ifndef TESTS_DECODER_FILES_H
#define TESTS_DECODER_FILES_H

#include "tests/decoder/entries.h"

void files_print(const struct volume *volume, const struct entries *tree);

#endif
