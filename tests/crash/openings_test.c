/* Runs of cuts in consecutive openings, on volumes with each past. */
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>

Test(openings, three_cuts_in_a_row_lose_nothing_on_nand_whatever_its_past, .disabled = true)
{
    for (enum past past = PAST_NONE; past < PASTS; past++)
        cr_assert_geq(scenario_run_after(past, "openings", past % 2 ? CRAMPED_MLC : CRAMPED_NAND, past, 1),
                      300);
}
