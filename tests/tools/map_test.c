/* tephractl map. */
#include <string.h>

#include "tests/tools/samples.h"

SCRATCH_SUITE(map);

/* The first row of the first grid, and of the second. */
#define ROWS(options) "tephractl map " options " chip | awk '$1 == 0 { $1 = \"\"; gsub(/ /, \"\"); print }'"

Test(map, each_block_shows_in_its_place)
{
    make_tree();
    must_run("tephractl create --chip " NAND " --bad-blocks 9,50 chip; " MKFS "-d tree chip");
    struct outcome rows = must_run(ROWS(""));
    const char *use = rows.output, *wear = strchr(use, '\n') + 1;
    cr_assert(strlen(wear) == 64 && strncmp(use, "AAAA", 4) == 0 && strstr(use, "99"), "%s", rows.output);
    cr_assert(use[9] == 'X' && use[50] == 'X' && wear[9] == 'X' && use[51] == '.', "%s", rows.output);
    must_exit(0, "X bad (2)", "tephractl map chip");
    must_print("256\n4",
               "tephractl map --svg map.svg chip; grep -c '<title>block' map.svg; grep -c ': bad,' map.svg");
}

Test(map, wear_shows_where_the_erases_were)
{
    must_run(MKFS "--chip nor-4m chip; for round in 1 2 3 4; do " MKFS "-f chip; done");
    struct outcome rows = must_run(ROWS(""));
    const char *wear = strchr(rows.output, '\n') + 1;
    cr_assert(strchr(wear, '9') && strchr(wear, '0'), "%s", rows.output);
}

Test(map, a_large_chip_fits_the_screen_and_hides_no_bad_block)
{
    must_run("tephractl create --chip nand:size=256M,block=64K,page=2K --bad-blocks 101, chip; " MKFS "chip");
    must_exit(0, "4096 blocks of 64 KiB, 4 to a character", "tephractl map chip");
    cr_assert_eq(must_run(ROWS("")).output[101 / 4], 'X');
    must_print("128", "tephractl map --all chip | grep -cE '^ *[0-9]+  '");
}

Test(map, a_label_stays_text)
{
    must_run(MKFS "--chip nor-4m -L '<script>&\033[2J\377' chip");
    must_exit(0, ">&#60;script&#62;&#38;\\x1b[2J\\xff</text>", "tephractl map --svg - chip");
    must_exit(0, "<script>&\\x1b[2J\\xff: 64 blocks", "tephractl map chip");
    must_exit(1, "would overwrite", "tephractl map --svg chip chip");
}
