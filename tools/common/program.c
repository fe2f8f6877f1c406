#include "tools/common/program.h"

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/tephra.h"
#include "tools/common/text.h"

void complain(const char *format, ...)
{
    char message[2 * PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    (void)fflush(stdout);
    (void)fprintf(stderr, "%s: ", program_invocation_short_name);
    text_print(stderr, message);
    (void)fputc('\n', stderr);
}

void suggest_help(void)
{
    (void)fprintf(stderr, "Try '%s --help'.\n", program_invocation_short_name);
}

static int refuse_option(char *const *argv, const char *problem)
{
    const char *word = argv[optind - 1];
    if (optopt && strncmp(word, "--", 2) != 0)
        complain("option '-%c' %s", optopt, problem);
    else
        complain("option '%s' %s", word, problem);
    suggest_help();
    return OPTION_BAD;
}

int next_option(int argc, char **argv, const char *letters, const struct option *options, const char *usage)
{
    struct option all[MOST_OPTIONS] = {{"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'}};
    for (size_t count = 2; options && options->name; count++) {
        assert(count < MOST_OPTIONS - 1);
        all[count] = *options++;
    }
    char all_letters[3 * MOST_OPTIONS];
    (void)snprintf(all_letters, sizeof all_letters, ":hV%s", letters);

    int option = getopt_long(argc, argv, all_letters, all, NULL);
    switch (option) {
    case 'h':
        (void)fputs(usage, stdout);
        exit(finish_output(EXIT_SUCCESS));
    case 'V':
        printf("%s (tephrafs) %s\n", program_invocation_short_name, TEPHRA_VERSION);
        exit(finish_output(EXIT_SUCCESS));
    case ':':
        return refuse_option(argv, "needs a value");
    case '?':
        return refuse_option(argv, "is not known");
    default:
        return option;
    }
}

int expect_operands(int argc, char *const *argv, int least, int most, const char *names)
{
    if (argc - optind < least)
        return usage_failure("expected %s", names);
    if (argc - optind > most)
        return usage_failure("unexpected argument '%s'", argv[optind + most]);
    return 0;
}

const char *sole_operand(int argc, char **argv, const char *name, bool *json, const char *usage)
{
    static const struct option options[] = {{"json", no_argument, NULL, 'j'}, {0}};
    for (int option; (option = next_option(argc, argv, "", json ? options : NULL, usage)) != OPTION_END;) {
        if (option == OPTION_BAD || !json)
            return NULL;
        *json = true;
    }
    return expect_operands(argc, argv, 1, 1, name) ? NULL : argv[optind];
}

int finish_output(int status)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    return failure("standard output: %s", strerror(errno));
}
