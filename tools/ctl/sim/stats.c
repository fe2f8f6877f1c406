/* tephractl stats: an emulated chip's lifetime totals. */
#include <stdlib.h>

#include "hal/sim/emulator/chip.h"
#include "tools/common/program.h"
#include "tools/common/report.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/sim/watch.h"

static const char usage[] =
    "Usage: tephractl stats [--json] FILE|MOUNTPOINT\n"
    "Shows the lifetime totals of an emulated chip, in use or not, and leaves them unchanged.\n"
    "For any other device, see 'tephractl info'.\n";

int command_stats(int argc, char **argv)
{
    bool json = false;
    const char *name = sole_operand(argc, argv, "FILE or MOUNTPOINT", &json, usage);
    if (!name)
        return EXIT_USAGE;
    struct chip *chip;
    if (watch_chip(name, &chip) < 0)
        return EXIT_FAILURE;
    struct chip_stats stats;
    chip_stats(chip, &stats);

    struct report report = report_begin(json);
    report_text(&report, "chip", "Chip", chip_spec(chip)->name);
    report_count(&report, "page_reads", "Page reads", stats.page_reads);
    report_count(&report, "page_programs", "Page programs", stats.page_programs);
    report_count(&report, "block_erases", "Block erases", stats.block_erases);
    report_size(&report, "bytes_read", "Read", stats.bytes_read);
    report_size(&report, "bytes_programmed", "Programmed", stats.bytes_programmed);
    report_real(&report, "flash_seconds", "Flash time", (double)stats.nanoseconds / SECOND, " s");
    report_count(&report, "erase_min", "Fewest erases", stats.erase_min);
    report_real(&report, "erase_mean", "Mean erases", stats.erase_mean, "");
    report_count(&report, "erase_max", "Most erases", stats.erase_max);
    report_count(&report, "bad_blocks", "Bad blocks", stats.bad_blocks);
    report_count(&report, "power_cuts", "Power cuts", stats.power_cuts);
    report_count(&report, "violations", "Violations", stats.violations);
    chip_close(chip);
    return report_end(&report);
}
