/* tephractl grow: extends a volume to the end of its device. */
#include <inttypes.h>
#include <stdlib.h>

#include "tools/common/program.h"
#include "tools/common/target.h"
#include "tools/common/text.h"
#include "tools/ctl/commands.h"

static const char usage[] =
    "Usage: tephractl grow DEVICE|MOUNTPOINT\n"
    "Extends a volume to the end of its device, and takes over whatever lies there.\n";

int command_grow(int argc, char **argv)
{
    const char *name = sole_operand(argc, argv, "DEVICE or MOUNTPOINT", NULL, usage);
    if (!name)
        return EXIT_USAGE;
    struct target target;
    if (target_open(&target, name, false) < 0)
        return EXIT_FAILURE;
    uint64_t gained = 0;
    struct tephra_info info;
    bool grown = target_control(&target, CONTROL_GROW, &gained) == 0 &&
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
