#include "tests/crash/scenarios.h"

#include "tests/support/soak.h"

#include <string.h>

const struct scenario *scenario_at(size_t index)
{
    static const struct scenario scenarios[] = {
        {"sequence", cut_sequence, "cuts", .share = 30},
        {"fresh", cut_fresh, "cuts", .share = 7},
        {"cleaning", cut_cleaning, "cuts", .share = 10},
        {"recovery", cut_recovery, "cuts", .share = 10},
        {"aged", cut_aged, "cuts", .share = 9},
        {"full", cut_full, "cuts", .share = 12},
        {"crowded", cut_crowded, "cuts", .share = 2},
        {"storm", cut_storm, "cuts", .share = 10},
        {"failing", cut_failing, "cuts", .share = 10},
        {"allocations", fail_allocations, "failures", .period = 30000},
        {"flash-calls", fail_flash_calls, "failures", .period = 30000},
        {"soak", soak, "calls", .period = 5000},
        {"bad-blocks", lose_blocks, "blocks gone bad", .period = 10000, .chip = MANY_BLOCKS_NAND},
        {"wear", level_wear, "erases of the most worn block", .period = 250000, .chip = WEARING_NOR},
    };
    return index < COUNT_OF(scenarios) ? &scenarios[index] : NULL;
}

const struct scenario *scenario_find(const char *name)
{
    const struct scenario *scenario;
    for (size_t i = 0; (scenario = scenario_at(i)); i++)
        if (strcmp(scenario->name, name) == 0)
            break;
    return scenario;
}

uint64_t scenario_run(const char *name, const char *chip, uint64_t first, uint64_t count)
{
    uint64_t checked = 0;
    for (uint64_t seed = first; seed < first + count; seed++)
        checked += scenario_find(name)->run(&(struct trial){.scenario = name, .chip = chip, .seed = seed});
    return checked;
}
