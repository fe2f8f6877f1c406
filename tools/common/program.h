/* What the four programs share on the command line: messages, exit codes, --help and --version. */
#ifndef COMMON_PROGRAM_H
#define COMMON_PROGRAM_H

#include <getopt.h>
#include <stdbool.h>

/* Beside EXIT_SUCCESS and EXIT_FAILURE. fsck has codes of its own. */
enum { EXIT_USAGE = 2 };

/* Prints "PROGRAM: message" and a newline on standard error. The whole message is escaped, so it may hold
 * untrusted names as they are. */
__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);

/* Complains and yields EXIT_FAILURE: return failure("%s", error.text); */
#define failure(...) (complain(__VA_ARGS__), EXIT_FAILURE)

/* Complains, points to --help, and yields EXIT_USAGE. */
#define usage_failure(...) (complain(__VA_ARGS__), suggest_help(), EXIT_USAGE)
void suggest_help(void);

enum { OPTION_END = -1, OPTION_BAD = '?', MOST_OPTIONS = 32 };

/* getopt_long, with -h, --help, -V and --version added: those print `usage` or the version, and exit.
 * `letters` is as "fo:"; `options` ends with a zeroed entry, or is NULL. Returns the option's value,
 * OPTION_END, or OPTION_BAD after complaining. The operands then start at argv[optind]. */
int next_option(int argc, char **argv, const char *letters, const struct option *options, const char *usage);

/* Returns 0 if there are `least` to `most` operands after the options; else complains, returns EXIT_USAGE. */
int expect_operands(int argc, char *const *argv, int least, int most, const char *names);

/* Parses the arguments of a command with one operand, called `name`, and no option but --json, if `json` is
 * given. Returns the operand, or NULL after complaining. */
const char *sole_operand(int argc, char **argv, const char *name, bool *json, const char *usage);

/* Flushes standard output. Returns `status`, or EXIT_FAILURE with a message if any output was lost. */
int finish_output(int status);

#endif
