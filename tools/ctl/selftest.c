/* tephractl selftest: tries and times each command of a device's controller, for bringing up a board. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "hal/config.h"
#include "hal/device.h"
#include "hal/error.h"
#include "tools/common/program.h"
#include "tools/common/text.h"
#include "tools/common/volume.h"
#include "tools/ctl/commands.h"

static const char usage[] =
    "Usage: tephractl selftest --force DEVICE\n"
    "Tries and times each command of the controller. It destroys data anywhere on DEVICE; add\n"
    "offset and size to confine it. Name an emulated chip as sim:FILE; its times are modelled.\n"
    "\n"
    "  -f, --force  consent to the loss of the data\n";

static void print_duration(uint64_t nanoseconds)
{
    if (nanoseconds >= SECOND)
        printf("%7.2f s ", (double)nanoseconds / (double)SECOND);
    else if (nanoseconds >= MILLISECOND)
        printf("%7.2f ms", (double)nanoseconds / (double)MILLISECOND);
    else
        printf("%7.2f us", (double)nanoseconds / (double)MICROSECOND);
}

/* A step may take minutes, so each is shown as it ends. */
static void print_step(void *context, const struct selftest_step *step)
{
    (void)context;
    const bool skipped = step->result == -EOPNOTSUPP;
    const bool failed = step->result < 0 && !skipped;
    printf("%-28s %-8s", step->name, failed ? "FAILED" : skipped ? "skipped" : "ok");
    if (skipped)
        printf("%10s", "");
    else
        print_duration(step->nanoseconds);
    if (failed)
        printf("  %s", flash_strerror(step->result));
    if (step->detail && *step->detail) {
        printf("%s", failed ? ": " : "  ");
        text_print(stdout, step->detail);
    }
    putchar('\n');
    (void)fflush(stdout);
}

static int test_device(const char *name, struct tephra_flash *flash)
{
    const struct chip *chip = device_chip(flash);
    const uint64_t violations_before = WITH_SIM && chip ? chip_violations(chip) : 0;
    const int result = device_selftest(flash, print_step, NULL);
    if (result == -EOPNOTSUPP && device_kind(flash) == DEVICE_EMULATED)
        return failure("%s: opened directly, a chip has no controller to test; name it as sim:%s", name,
                       name);
    if (result == -EOPNOTSUPP)
        return failure("%s: it has no controller to test", name);
    if (WITH_SIM && chip && chip_violations(chip) != violations_before)
        return failure("%s: the driver broke a rule: %s", name, chip_last_violation(chip));
    if (result < 0)
        return failure("%s: the self-test failed: %s", name, flash_strerror(result));
    return EXIT_SUCCESS;
}

int command_selftest(int argc, char **argv)
{
    static const struct option options[] = {{"force", no_argument, NULL, 'f'}, {0}};
    bool force = false;
    for (int option; (option = next_option(argc, argv, "f", options, usage)) != OPTION_END; force = true)
        if (option == OPTION_BAD)
            return EXIT_USAGE;
    if (expect_operands(argc, argv, 1, 1, "DEVICE"))
        return EXIT_USAGE;
    const char *name = argv[optind];
    if (!force)
        return usage_failure("%s: the self-test destroys data; add --force to run it", name);

    struct tephra_flash *flash;
    if (open_device_to_overwrite(name, &flash) < 0)
        return EXIT_FAILURE;
    const int status = test_device(name, flash);
    tephra_device_close(flash);
    return status;
}
