/* tephractl inject: arms an emulated chip's faults. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hal/sim/emulator/faults.h"
#include "tools/common/program.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/sim/watch.h"

enum { USAGE_SIZE = 4096, FAULT_WIDTH = 25 };

static void write_usage(char usage[USAGE_SIZE])
{
    FILE *stream = fmemopen(usage, USAGE_SIZE, "w");
    if (!stream)
        return;
    (void)fputs("Usage: tephractl inject FILE|MOUNTPOINT [FAULT=VALUE...|none]\n"
                "Arms faults in an emulated chip, in use or not. They stay armed in its file.\n"
                "'none' disarms them all. With no FAULT, lists those that are armed.\n\n",
                stream);
    const struct chip_fault_help *fault;
    for (size_t i = 0; (fault = chip_fault_help(i)); i++)
        (void)fprintf(stream, "  %s=%-*s %s\n", fault->name, FAULT_WIDTH - (int)strlen(fault->name),
                      fault->value, fault->effect);
    (void)fclose(stream);
}

static void print_fault(void *context, const char *fault)
{
    (void)context;
    puts(fault);
}

int command_inject(int argc, char **argv)
{
    char usage[USAGE_SIZE] = "";
    write_usage(usage);
    if (next_option(argc, argv, "", NULL, usage) != OPTION_END ||
        expect_operands(argc, argv, 1, argc, "FILE or MOUNTPOINT"))
        return EXIT_USAGE;
    const char *name = argv[optind];
    const char *const *faults = (const char *const *)&argv[optind + 1];
    const size_t count = (size_t)(argc - optind - 1);

    struct chip *chip;
    if (watch_chip(name, &chip) < 0)
        return EXIT_FAILURE;
    struct tephra_error error = {""};
    int status = EXIT_SUCCESS;
    if (count == 0)
        chip_list_faults(chip, print_fault, NULL);
    else if (chip_inject_all(chip, faults, count, &error) < 0)
        status = failure("%s: %s", name, error.text);
    chip_close(chip);
    return status;
}
