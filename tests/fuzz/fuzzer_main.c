/* libFuzzer's way in. The first argument picks the target: --mount, --check or --chip. */
#include "tests/fuzz/targets.h"
#include "tests/support/dice.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerInitialize(const int *argc, char *const *const *argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t room, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t room);

/* libFuzzer passes no context. */
static const struct target *target;
static void *state;

int LLVMFuzzerInitialize(const int *argc, char *const *const *argv)
{
    const struct target *const targets[] = {&mount_target, &check_target, &chip_target};
    for (size_t i = 0; *argc > 1 && i < COUNT_OF(targets); i++)
        if (strncmp((*argv)[1], "--", 2) == 0 && strcmp((*argv)[1] + 2, targets[i]->name) == 0)
            target = targets[i];
    if (!target) {
        fputs("usage: fuzzer --mount|--check|--chip [libFuzzer's options] [FOLDER|FILE]...\n", stderr);
        exit(EXIT_FAILURE);
    }
    state = target->start();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    target->run(state, bytes, size);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t room, unsigned seed)
{
    return target->mutate ? target->mutate(bytes, size, room, &(struct dice){seed})
                          : LLVMFuzzerMutate(bytes, size, room);
}
