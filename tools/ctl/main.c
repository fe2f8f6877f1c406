/* tephractl: finds the subcommand and runs it. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/program.h"
#include "tools/ctl/commands.h"

static const struct command {
    const char *name;
    command_fn *run;
    const char *summary;
} commands[] = {
    {"unmount", command_unmount, "unmount, and wait until all is on flash"},
    {"info", command_info, "describe a device and its volume"},
    {"scrub", command_scrub, "read everything, and move what is fading"},
    {"grow", command_grow, "extend a volume to the end of its device"},
    {"snapshot", command_snapshot, "create, list, delete or roll back to a snapshot"},
    {"update", command_update, "make a set of changes happen whole or not at all"},
    {"key", command_key, "change, export or erase the key of an encrypted volume"},
    {"map", command_map, "draw the use and wear of every block"},
    {"ls", command_ls, "list files, without mounting"},
    {"cat", command_cat, "print a file, without mounting"},
    {"extract", command_extract, "copy files out of a device, an image or a dump"},
    {"flash", command_flash, "write a plain image to a device"},
    {"dump", command_dump, "copy a device to a file"},
    {"probe", command_probe, "list the devices that may be flash"},
    {"selftest", command_selftest, "try and time each command of a controller"},
    {"forecast", command_forecast, "tell how long a program lets a chip live"},
    {"create", command_create, "make a blank emulated chip"},
    {"stats", command_stats, "show an emulated chip's counters"},
    {"inject", command_inject, "arm faults in an emulated chip"},
    {"crashtest", command_crashtest, "check a program against every power cut"},
};

enum { COMMAND_COUNT = sizeof commands / sizeof *commands };

static void print_usage(FILE *stream)
{
    (void)fputs("Usage: tephractl COMMAND [ARGUMENT...]\n"
                "Examines and manages tephrafs volumes and the flash under them.\n\n",
                stream);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        (void)fprintf(stream, "  %-9s %s\n", commands[i].name, commands[i].summary);
    (void)fputs("\n'tephractl COMMAND --help' describes each.\n", stream);
}

static int run(int argc, char **argv)
{
    static const char helper_prefix[] = "umount.";
    if (strncmp(program_invocation_short_name, helper_prefix, strlen(helper_prefix)) == 0)
        return command_umount_helper(argc, argv);
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    const char *name = argv[1];
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_usage(stdout);
        return EXIT_SUCCESS;
    }
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        if (strcmp(name, commands[i].name) == 0)
            return commands[i].run(argc - 1, argv + 1);

    /* Only the first word is ours: this leaves --version to handle, and unknown options to name. */
    if (next_option(2, argv, "", NULL, "") == OPTION_BAD)
        return EXIT_USAGE;
    return usage_failure("'%s' is not a command", name);
}

int main(int argc, char **argv)
{
    return finish_output(run(argc, argv));
}
