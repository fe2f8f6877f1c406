/* tephractl scrub: reads all that is stored, and moves what is fading. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/common/program.h"
#include "tools/common/progress.h"
#include "tools/common/target.h"
#include "tools/ctl/commands.h"

static const char usage[] =
    "Usage: tephractl scrub DEVICE|MOUNTPOINT\n"
    "Reads all that is stored, and moves the blocks whose bit errors are near the ECC's limit.\n"
    "A mount stays in use meanwhile. Fails if anything could not be read.\n" KEY_USAGE;

static int scrub_all(struct target *target, struct control_scrub *scrub)
{
    struct tephra_info info;
    int result = target_info(target, &info);
    struct progress progress = progress_begin("Scrubbing");
    while (result == 0 && !scrub->finished) {
        progress_update(&progress, scrub->cursor, info.block_count);
        result = target_control(target, CONTROL_SCRUB, scrub);
    }
    progress_clear(&progress);
    return result < 0 ? result : target_control(target, CONTROL_SYNC, NULL);
}

int command_scrub(int argc, char **argv)
{
    struct key_source key = {0};
    if (next_keyed_option(argc, argv, "", NULL, usage, &key) != OPTION_END ||
        expect_operands(argc, argv, 1, 1, "DEVICE or MOUNTPOINT"))
        return EXIT_USAGE;
    const char *name = argv[optind];
    struct target target;
    if (target_open(&target, name, false, &key) < 0)
        return EXIT_FAILURE;
    struct control_scrub scrub = {0};
    int result = scrub_all(&target, &scrub);
    if (target_close(&target) < 0 || result < 0)
        return EXIT_FAILURE;

    const struct tephra_scrub_totals *totals = &scrub.totals;
    printf("%" PRIu32 " blocks read, %" PRIu32 " moved, %" PRIu64 " records lost\n", totals->blocks_read,
           totals->blocks_moved, totals->records_lost);
    if (totals->records_lost)
        return failure("%s: some data is unreadable; fsck.tephrafs names the files", name);
    return EXIT_SUCCESS;
}
