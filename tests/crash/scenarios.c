#include "tests/crash/scenarios.h"

#include "tests/support/soak.h"

#include <string.h>

static uint64_t run_soak(const struct trial *trial)
{
    soak(trial);
    return 0;
}

const struct scenario *scenario_at(size_t index)
{
    static const struct scenario scenarios[] = {
        {"sequence", cut_sequence, 30},
        {"fresh", cut_fresh, 8},
        {"cleaning", cut_cleaning, 12},
        {"recovery", cut_recovery, 10},
        {"aged", cut_aged, 15},
        {"full", cut_full, 15},
        {"failing", cut_failing, 10},
        {"allocations", fail_allocations, 0},
        {"flash-calls", fail_flash_calls, 0},
        {"soak", run_soak, 0},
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
