/* tephractl grow: extends a volume to the end of its device. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "tools/common/program.h"
#include "tools/common/target.h"
#include "tools/common/text.h"
#include "tools/ctl/commands.h"

static const char usage[] =
    "Usage: tephractl grow [--force] DEVICE|MOUNTPOINT\n"
    "Extends a volume to the end of its device, and takes over whatever lies there but another volume.\n"
    "\n"
    "  -f, --force  take over another volume too\n" KEY_USAGE;

/* Complains if it is not. */
static bool way_is_clear(struct target *target)
{
    uint64_t neighbour = 0;
    const int result = target_control(target, CONTROL_NEIGHBOUR, &neighbour);
    if (result == -ENOTTY)
        complain("%s: its daemon is too old to look for another volume; --force grows without looking",
                 target->name);
    if (neighbour)
        complain("%s: another volume starts %" PRIu64
                 " bytes into the device; stop short of it with ,size=, or overwrite it with --force",
                 target->name, neighbour);
    return result == 0 && !neighbour;
}

int command_grow(int argc, char **argv)
{
    static const struct option options[] = {{"force", no_argument, NULL, 'f'}, {0}};
    bool force = false;
    struct key_source key = {0};
    for (int option; (option = next_keyed_option(argc, argv, "f", options, usage, &key)) != OPTION_END;
         force = true)
        if (option == OPTION_BAD)
            return EXIT_USAGE;
    if (expect_operands(argc, argv, 1, 1, "DEVICE or MOUNTPOINT"))
        return EXIT_USAGE;
    struct target target;
    if (target_open(&target, argv[optind], false, &key) < 0)
        return EXIT_FAILURE;
    uint64_t gained = 0;
    struct tephra_info info;
    bool grown = (force || way_is_clear(&target)) && target_control(&target, CONTROL_GROW, &gained) == 0 &&
                 target_control(&target, CONTROL_SYNC, NULL) == 0 && target_info(&target, &info) == 0;
    if (target_close(&target) < 0 || !grown)
        return EXIT_FAILURE;

    const struct short_text size = size_text((uint64_t)info.block_count * info.block_size);
    if (gained)
        printf("Grew by %" PRIu64 " blocks, to %s\n", gained, size.text);
    else
        printf("The volume fills its device, at %s\n", size.text);
    return EXIT_SUCCESS;
}
