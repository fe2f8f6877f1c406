/* The fuzz targets without libFuzzer. tests/fuzz/corpus/ has an input a line, in hex. One that found a
 * fault or aims at a feature has a note after it, and the others between them reach as far as the fuzzers
 * have. */
#include "tests/fuzz/targets.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

enum { LONGEST_INPUT = 256, RANDOM_INPUTS = 150 };

static unsigned replay_corpus(const struct target *target, void *state)
{
    char line[4 * LONGEST_INPUT];
    snprintf(line, sizeof line, "tests/fuzz/corpus/%s.hex", target->name);
    FILE *corpus = fopen(line, "r");
    cr_assert_not_null(corpus, "%s is missing: run this from the top of the source tree", line);

    unsigned count = 0;
    for (; fgets(line, sizeof line, corpus); count++) {
        uint8_t bytes[LONGEST_INPUT];
        size_t size = 0;
        if (getenv("TEPHRA_TRACE"))
            fprintf(stderr, "input: %s", line);
        for (const char *pair = line; isxdigit((unsigned char)pair[0]) && pair[1] && size < sizeof bytes;
             pair += 2)
            bytes[size++] = (uint8_t)strtoul((char[]){pair[0], pair[1], '\0'}, NULL, 16);
        target->run(state, bytes, size);
    }
    fclose(corpus);
    return count;
}

static size_t make_input(const struct target *target, uint8_t bytes[LONGEST_INPUT], struct dice *dice)
{
    if (target->mutate)
        return target->mutate(bytes, 0, LONGEST_INPUT, dice);
    for (size_t at = 0; at < LONGEST_INPUT; at++)
        bytes[at] = (uint8_t)dice_roll(dice);
    return dice_length(dice, LONGEST_INPUT);
}

/* That some are accepted and some refused shows that the damage gets past the CRCs, and is then looked at. */
static void replay(const struct target *target)
{
    void *state = target->start();
    cr_assert_gt(replay_corpus(target, state), 0);

    struct dice dice = {0};
    unsigned accepted = 0;
    for (unsigned i = 0; i < RANDOM_INPUTS; i++) {
        uint8_t bytes[LONGEST_INPUT];
        const size_t size = make_input(target, bytes, &dice);
        accepted += target->run(state, bytes, size);
    }
    cr_assert(accepted > RANDOM_INPUTS / 10 && accepted < RANDOM_INPUTS, "%u were accepted", accepted);
    target->stop(state);
}

Test(replay, no_damaged_volume_crashes_a_mount)
{
    replay(&mount_target);
}

Test(replay, no_damaged_volume_crashes_a_check)
{
    replay(&check_target);
}

Test(replay, no_damaged_file_crashes_the_emulator)
{
    replay(&chip_target);
}
