/* What the tests of encrypted volumes share. */
#ifndef TOOLS_KEYS_H
#define TOOLS_KEYS_H

#include "tests/tools/samples.h"

#define KEYED "--key-file key "
#define ENCRYPT "--encrypt " KEYED
#define CHEAPLY "--stretch-memory 8K --stretch-passes 1 "

/* Prints how much the emulated chip "chip" has been written to. */
#define WRITES "tephractl stats --json chip | jq '.page_programs, .block_erases'"

/* The files "key" and "other" are keys that are long enough not to be stretched. */
static inline void keys_enter(void)
{
    scratch_enter();
    make_noise("key", 11, 32);
    make_noise("other", 12, 32);
}

#define KEYS_SUITE(name) TestSuite(name, .init = keys_enter, .fini = scratch_leave)

#endif
