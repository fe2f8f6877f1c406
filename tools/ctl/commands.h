/* The subcommands of tephractl, one to a file. Each gets its own name as argv[0], parses the rest with
 * next_option, and returns an exit code. */
#ifndef CTL_COMMANDS_H
#define CTL_COMMANDS_H

typedef int command_fn(int argc, char **argv);

command_fn command_unmount;
command_fn command_umount_helper; /* The whole program, when umount(8) runs it. */
command_fn command_info;
command_fn command_probe;
command_fn command_scrub;
command_fn command_selftest;
command_fn command_grow;
command_fn command_snapshot;
command_fn command_update;
command_fn command_key;
command_fn command_ls;
command_fn command_cat;
command_fn command_extract;
command_fn command_flash;
command_fn command_dump;
command_fn command_map;
command_fn command_create;
command_fn command_stats;
command_fn command_inject;
command_fn command_crashtest;
command_fn command_forecast;

#endif
