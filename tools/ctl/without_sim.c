/* The commands of tools/ctl/sim/, in a build that leaves out the emulator. Each says so and fails. */
#include <stdlib.h>

#include "hal/config.h"
#include "tools/common/program.h"
#include "tools/ctl/commands.h"

#define NEEDS_THE_EMULATOR(command)                                                                          \
    int command(int argc, char **argv)                                                                       \
    {                                                                                                        \
        (void)argc;                                                                                          \
        return failure("%s works on emulated chips, and " EMULATOR_LEFT_OUT, argv[0]);                       \
    }

NEEDS_THE_EMULATOR(command_crashtest)
NEEDS_THE_EMULATOR(command_create)
NEEDS_THE_EMULATOR(command_forecast)
NEEDS_THE_EMULATOR(command_inject)
NEEDS_THE_EMULATOR(command_stats)
