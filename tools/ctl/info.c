/* tephractl info: what a volume is and how it has fared. */
#include <stdlib.h>

#include "tools/common/program.h"
#include "tools/common/report.h"
#include "tools/common/target.h"
#include "tools/ctl/commands.h"

static const char usage[] = "Usage: tephractl info [--json] DEVICE|MOUNTPOINT\n"
                            "Describes a volume. Never writes.\n";

int command_info(int argc, char **argv)
{
    static const struct option options[] = {{"json", no_argument, NULL, 'j'}, {0}};
    bool json = false;
    for (int option; (option = next_option(argc, argv, "", options, usage)) != OPTION_END; json = true)
        if (option == OPTION_BAD)
            return EXIT_USAGE;
    if (expect_operands(argc, argv, 1, 1, "DEVICE or MOUNTPOINT"))
        return EXIT_USAGE;

    struct target target;
    if (target_open(&target, argv[optind], true) < 0)
        return EXIT_FAILURE;
    struct tephra_info info;
    int result = target_info(&target, &info);
    if (target_close(&target) < 0 || result < 0)
        return EXIT_FAILURE;

    struct report report = report_begin(json);
    report_text(&report, "label", "Label", info.label);
    report_size(&report, "capacity", "Capacity", info.capacity);
    report_size(&report, "used", "Used", info.used);
    return report_end(&report);
}
