/* What `tephractl info` shows of the FMCs. */
#include "hal/drivers/fmc/internal.h"
#include "hal/error.h"

#include <stdio.h>

static const char *const counter_keys[FMC_COUNTERS] = {
    [FMC_READS] = "reads",
    [FMC_WRITES] = "writes",
    [FMC_MOVES] = "moves",
    [FMC_ERASES] = "erases",
    [FMC_DEVICE_ERRORS] = "device_errors",
    [FMC_ARBITRATION_TIME] = "arbitration_time",
    [FMC_BUSY_TIME] = "busy_time",
    [FMC_ARBITRATION_TIMEOUTS] = "arbitration_timeouts",
    [FMC_CONGESTION] = "command_congestion",
};

struct sample {
    int result;
    uint32_t flash_attributes, fmc_attributes;
    uint32_t counters[FMC_COUNTERS];
};

static struct sample take_sample(struct fmc_core *core)
{
    struct sample sample = {.result =
                                fmc_core_run(core, (struct fmc_command){.function = FMC_GET_FMC_ATTRIBUTES})};
    sample.fmc_attributes = core->answer;
    sample.flash_attributes = core->flash_attributes;
    if (sample.result == 0)
        sample.result = fmc_core_counters(core, sample.counters);
    return sample;
}

static void describe_totals(const struct sample *samples, unsigned count, const struct describer *describer)
{
    for (size_t counter = 0; counter < FMC_COUNTERS; counter++) {
        uint64_t total = 0;
        for (const struct sample *sample = samples; sample < samples + count; sample++)
            total += sample->result == 0 ? sample->counters[counter] : 0;
        describe_number(describer, counter_keys[counter], total);
    }
}

/* Only what tells a sound FMC of an array from a failing one. */
static void describe_health(const struct sample *sample, unsigned number, const struct describer *describer)
{
    static const enum fmc_counter shown[] = {FMC_DEVICE_ERRORS, FMC_ARBITRATION_TIMEOUTS};
    char key[48];

    (void)snprintf(key, sizeof key, "fmc_%u_state", number);
    describe_text(describer, key, "%s", sample->result == 0 ? "ready" : flash_strerror(sample->result));
    for (size_t i = 0; i < sizeof shown / sizeof *shown && sample->result == 0; i++) {
        (void)snprintf(key, sizeof key, "fmc_%u_%s", number, counter_keys[shown[i]]);
        describe_number(describer, key, sample->counters[shown[i]]);
    }
}

int fmc_describe(struct driver *driver, const struct describer *describer)
{
    struct fmc *fmc = (struct fmc *)driver;
    const struct fmc_bridge *bridge = &fmc->bridge;
    struct sample samples[FMC_MOST] = {0};
    const struct sample *sound = NULL;

    for (unsigned number = 0; number < bridge->fmcs; number++) {
        samples[number] = take_sample(fmc_idle_core(fmc, number * fmc_lane_blocks(fmc)));
        if (!sound && samples[number].result == 0)
            sound = &samples[number];
    }
    if (!sound)
        return samples[0].result;
    describe_text(describer, "controller", "SLAC FMC");
    describe_number(describer, "bridge_revision", bridge->revision);
    describe_text(describer, "pages_move_by", bridge->uses_dma ? "DMA" : "loads and stores");
    describe_number(describer, "fmcs", bridge->fmcs);
    describe_number(describer, "chip_enables", bridge->chip_enables);
    describe_text(describer, "flash_attributes", "0x%08x", sound->flash_attributes);
    describe_text(describer, "fmc_attributes", "0x%08x", sound->fmc_attributes);
    raw_nand_describe(&fmc->nand, describer);
    describe_totals(samples, bridge->fmcs, describer);
    for (unsigned number = 0; bridge->fmcs > 1 && number < bridge->fmcs; number++)
        describe_health(&samples[number], number, describer);
    return 0;
}
