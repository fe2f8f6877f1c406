/* The subcommands of tephractl, one to a file. Each gets its own name as argv[0], parses the rest with
 * next_option, and returns an exit code. */
#ifndef CTL_COMMANDS_H
#define CTL_COMMANDS_H

typedef int command_fn(int argc, char **argv);

command_fn command_info;

#endif
