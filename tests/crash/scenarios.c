#include "tests/crash/scenarios.h"

#include "tests/crash/faults/scenarios.h"
#include "tests/crash/field/scenarios.h"
#include "tests/crash/keys/scenarios.h"
#include "tests/support/soak.h"

#include <string.h>

const struct scenario *scenario_at(size_t index)
{
    static const struct scenario scenarios[] = {
        {"sequence", cut_sequence, "cuts", .share = 30, .pasts = ANY_PAST},
        {"fresh", cut_fresh, "cuts", .share = 7, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"cleaning", cut_cleaning, "cuts", .share = 10, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"recovery", cut_recovery, "cuts", .share = 10, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"aged", cut_aged, "cuts", .share = 9, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"full", cut_full, "cuts", .share = 12, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"crowded", cut_crowded, "cuts", .share = 2, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"storm", cut_storm, "cuts", .share = 10, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"failing", cut_failing, "cuts", .share = 10, .pasts = PASTS_OF_A_CHIP, .mixes = true,
         .snapshots = true, .lanes = WITH_OR_WITHOUT_LANES},
        {"rebuild", cut_then_rebuild, "cuts", .share = 2, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"numbers", cut_creations, "cuts", .share = 2, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"ring", cut_ring, "cuts", .share = 30, .pasts = ANY_PAST},
        {"openings", cut_openings, "cuts", .share = 20, .pasts = ANY_PAST, .lanes = WITH_OR_WITHOUT_LANES},
        {"fsck", cut_check, "cuts", .share = 2, .pasts = ANY_PAST, .mixes = true},
        {"mkfs", cut_format, "cuts", .share = 3, .pasts = ANY_PAST},
        {"grow", cut_growth, "cuts", .share = 1, .pasts = ANY_PAST, .mixes = true},
        {"fsck-calls", fail_check, "failures", .period = 12000, .pasts = ANY_PAST, .mixes = true},
        {"mkfs-calls", fail_format, "failures", .period = 30000, .pasts = ANY_PAST},
        {"grow-calls", fail_growth, "failures", .period = 60000, .pasts = ANY_PAST, .mixes = true},
        {"flash", cut_flash, "cuts", .share = 4},
        {"flash-sizes", cut_flash, "cuts", .share = 1, .chip = WIDE_BLOCK_NOR},
        {"flash-bytes", cut_overwrite, "cuts", .share = 1},
        {"flash-fails", fail_flash, "failures", .period = 20000},
        {"restore", restore_dumps, "dumps restored", .period = 3000},
        {"restore-damaged", restore_damaged_dumps, "dumps restored", .period = 3000},
        {"wrong-files", give_wrong_files, "files", .period = 20000},
        {"allocations", fail_allocations, "failures", .period = 30000, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"flash-calls", fail_flash_calls, "failures", .period = 30000, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"soak", soak, "calls", .period = 5000, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"bad-blocks", lose_blocks, "blocks gone bad", .period = 10000, .chip = MANY_BLOCKS_NAND},
        {"wear", level_wear, "erases of the most worn block", .period = 250000, .chip = WEARING_NOR},
        {"erased", damage_erased, "cases", .period = 65000, .pasts = PASTS_OF_A_CHIP,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"zeroed", damage_zeroed, "cases", .period = 80000, .pasts = PASTS_OF_A_CHIP},
        {"killed", damage_killed, "cases", .period = 100000, .pasts = PASTS_OF_A_CHIP,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"unsteady", damage_unsteady, "cases", .period = 50000, .pasts = PASTS_OF_A_CHIP,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"flipped", damage_flipped, "cases", .period = 65000, .pasts = PASTS_OF_A_CHIP},
        {"timeouts", time_out_calls, "cases", .period = 30000, .pasts = PASTS_OF_A_CHIP,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"false-success", fake_successes, "cases", .period = 30000, .pasts = PASTS_OF_A_CHIP},
        {"noise", write_in_noise, "cases", .period = 110000},
        {"noisy-start", start_in_noise, "cases", .period = 110000, .chip = FOUR_STEP_NAND},
        {"noisy-mount", mount_in_noise, "cases", .period = 40000, .pasts = PASTS_OF_A_CHIP},
        {"fsck-timeouts", time_out_fsck, "cases", .period = 80000},
        {"noisy-fsck", fsck_in_noise, "cases", .period = 110000},
        {"unreadable", spare_the_unreadable, "cases", .period = 160000, .pasts = PASTS_OF_A_CHIP},
        {"fading", fade_blocks, "cases", .period = 30000, .pasts = PASTS_OF_A_CHIP},
        {"factory-bad", wear_from_factory, "cases", .period = 80000},
        {"worn", wear_later, "cases", .period = 60000, .pasts = PASTS_OF_A_CHIP},
        {"worn-ring", cut_worn_ring, "cases", .period = 60000, .pasts = PASTS_OF_A_CHIP},
        {"spares", lose_spare_blocks, "cases", .period = 250000, .chip = ROOMY_NAND},
        {"cornered", corner_fsck, "cases", .period = 40000},
        {"sectors", regroup_sectors, "cases", .period = 250000, .chip = SECTORED_NOR},
        {"heap", bound_heap, "cases", .period = 330000, .chip = LONG_REPLAY_NAND},
        {"statfs", bound_statfs, "cases", .period = 500000, .chip = LARGE_INDEX_NAND},
        {"system", cut_system_sequence, "cuts", .share = 8, .pasts = ANY_PAST, .mixes = true},
        {"remount", cut_remount, "cuts", .share = 10, .pasts = ANY_PAST, .mixes = true, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"first-flag", cut_first_flag, "cuts", .share = 4, .pasts = ANY_PAST, .mixes = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"wide", cut_wide, "cuts", .share = 50, .pasts = PASTS_OF_A_CHIP, .mixes = true, .snapshots = true,
         .lanes = WITH_LANES},
        {"wide-cleaning", cut_wide_cleaning, "cuts", .share = 25, .mixes = true, .snapshots = true,
         .lanes = WITH_LANES},
        {"wide-failing", cut_wide_failing, "cuts", .share = 25, .mixes = true, .snapshots = true,
         .lanes = WITH_LANES},
        {"wide-full", cut_wide_full, "cuts", .share = 15, .mixes = true, .snapshots = true,
         .lanes = WITH_LANES},
        {"wide-faults", fail_wide, "cases", .period = 2000, .mixes = true, .lanes = WITH_LANES},
        {"timeline", cut_timeline, "cuts", .share = 20, .pasts = ANY_PAST, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"first-snapshot", cut_first_snapshot, "cuts", .share = 4, .pasts = ANY_PAST, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"pruning", cut_pruning, "cuts", .share = 10, .pasts = ANY_PAST, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"brink", cut_at_the_brink, "cuts", .share = 1, .snapshots = true, .lanes = WITH_OR_WITHOUT_LANES},
        {"tangle", tangle_calls, "calls", .period = 2000, .chip = TINY_NAND, .snapshots = true},
        {"accounts", audit_snapshots, "audits", .period = 4000, .snapshots = true,
         .lanes = WITH_OR_WITHOUT_LANES},
        {"key-change", cut_key_change, "cuts", .share = 6, .pasts = ANY_PAST, .mixes = true,
         .snapshots = true, .needs_key = true, .lanes = WITH_OR_WITHOUT_LANES},
        {"key-erase", cut_key_erase, "cuts", .share = 4, .pasts = ANY_PAST, .mixes = true, .needs_key = true},
        {"key-change-calls", fail_key_change, "failures", .period = 20000, .pasts = ANY_PAST, .mixes = true,
         .needs_key = true},
        {"key-erase-calls", fail_key_erase, "failures", .period = 30000, .pasts = ANY_PAST, .mixes = true,
         .needs_key = true},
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

static uint64_t run_seeds(struct trial trial, uint64_t first, uint64_t count)
{
    uint64_t checked = 0;
    for (trial.seed = first; trial.seed < first + count; trial.seed++)
        checked += scenario_find(trial.scenario)->run(&trial);
    return checked;
}

uint64_t scenario_run_after(enum past past, const char *name, const char *chip, uint64_t first,
                            uint64_t count)
{
    return run_seeds((struct trial){.scenario = name, .chip = chip, .past = past}, first, count);
}

uint64_t scenario_run_mixed(enum mix mix, const char *name, const char *chip, uint64_t first, uint64_t count)
{
    return run_seeds((struct trial){.scenario = name, .chip = chip, .mix = mix}, first, count);
}

uint64_t scenario_run_encrypted(enum mix mix, const char *name, const char *chip, uint64_t first,
                                uint64_t count)
{
    return run_seeds((struct trial){.scenario = name, .chip = chip, .mix = mix, .encrypted = true}, first,
                     count);
}

uint64_t scenario_run(const char *name, const char *chip, uint64_t first, uint64_t count)
{
    return scenario_run_after(PAST_NONE, name, chip, first, count);
}
