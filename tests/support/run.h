/* Running our programs as a user does: from a shell, in a scratch directory, with $TEPHRA_BUILD first on
 * PATH. */
#ifndef SUPPORT_RUN_H
#define SUPPORT_RUN_H

/* For a suite's .init and .fini. The directory is under $TMPDIR, or else in RAM. */
void scratch_enter(void);
void scratch_leave(void);

struct outcome {
    int status;         /* The exit code, or 128 plus the signal. */
    char output[16384]; /* Standard output and error together, without the last newline. Long ones are cut. */
};

/* Each runs a command of `sh -e`. */
__attribute__((format(printf, 1, 2))) struct outcome run(const char *format, ...);

/* The test fails, and shows the output, unless the command succeeds. */
__attribute__((format(printf, 1, 2))) struct outcome must_run(const char *format, ...);

/* It must succeed and print exactly `output`. */
__attribute__((format(printf, 2, 3))) void must_print(const char *output, const char *format, ...);

/* It must exit with `status`, and its output must hold `words`. */
__attribute__((format(printf, 3, 4))) void must_exit(int status, const char *words, const char *format, ...);

#endif
