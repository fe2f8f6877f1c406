/* The scenarios of the tools that carry whole volumes between files and chips. */
#ifndef TESTS_CRASH_FIELD_SCENARIOS_H
#define TESTS_CRASH_FIELD_SCENARIOS_H

#include "tests/support/fixture.h"

/* A volume that is made for it has blocks four times the size of those of one that is made for TINY_NOR. */
#define WIDE_BLOCK_NOR "nor:size=3840K,block=4K"

/* flashing.c: an image or a dump is flashed, and the power is cut or a flash call fails. */
uint64_t cut_flash(const struct trial *trial);
uint64_t fail_flash(const struct trial *trial);

/* The same cuts in flashing a few bytes that are no volume over one. */
uint64_t cut_overwrite(const struct trial *trial);

/* restoring.c: a chip with bad blocks is dumped, and the dump flashed to it and to others. */
uint64_t restore_dumps(const struct trial *trial);

/* damaged_dumps.c: a dump is taken through noise, damaged, and flashed back while a block fails. */
uint64_t restore_damaged_dumps(const struct trial *trial);

/* wrong_files.c: the writing tools are given a volume in forms that they must not write to. */
uint64_t give_wrong_files(const struct trial *trial);

#endif
