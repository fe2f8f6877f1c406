/* Running --setup and --run. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "hal/clock.h"
#include "tools/common/memory.h"
#include "tools/ctl/sim/crashtest/crashtest.h"
#include "tools/ctl/trial/replay.h"

#define GRACE (2 * SECOND)

/* The kernel may split a write at any multiple of this. */
enum { KERNEL_GRAIN = 4096 };

/* A program may have given its reason on standard output, which is in the recording. */
static bool expect_success(const char *name, const struct shell_outcome *outcome,
                           const struct recording *recording)
{
    struct shell_outcome printed = {0};
    for (size_t i = 0; outcome->status != 0 && i < recording->count; i++)
        if (recording->calls[i].kind == CALL_PRINT)
            shell_add_output(&printed, recording->calls[i].data, (size_t)recording->calls[i].length);
    shell_print_tail(stderr, "", &printed);
    return shell_expect_success(name, outcome);
}

/* The timer is left off, since a program cannot count on when it fires. */
static bool record(struct crashtest *test, const char *chip, const char *name, const char *text,
                   struct recording *recording)
{
    const char *given = test->options->mount_options;
    char *list = string_format("%s,commit=0", given ? given : ""),
         *file = string_format("%s/recording", test->workspace->files);
    struct trial_mount mount;
    bool works = trial_mount_recording(&mount, chip, test->point, list, file);
    if (works) {
        const struct shell_command command = {
            .text = text, .output = mount.printed, .time_limit = test->options->run_limit, .grace = GRACE};
        const bool has_run = shell_run(&mount, &command, &test->outcome);
        test->left_children |= test->outcome.left_children;
        works = trial_unmount(&mount) && has_run && recording_load(recording, file);
        works = expect_success(name, &test->outcome, recording) && works;
    }
    if (works && recording->size)
        test->needs_point |=
            memmem(recording->bytes, recording->size, test->point, strlen(test->point)) != NULL;
    (void)unlink(file);
    free(file);
    free(list);
    return works;
}

/* --setup is recorded only to see whether it stores the mount's path. */
static bool set_up(struct crashtest *test)
{
    struct recording recording = {0};
    const char *setup = test->options->setup;
    const bool works = !setup || record(test, test->start, "--setup", setup, &recording);
    recording_free(&recording);
    return works;
}

/* A volume with small blocks has small extents, and may keep a write up to the end of any. */
static bool find_grain(struct crashtest *test, const char *chip)
{
    struct replay replay;
    if (!replay_open(&replay, chip, TEPHRA_COMPRESS_DEFAULT))
        return false;
    struct tephra_statfs space;
    tephra_statfs(replay.volume.fs, &space);
    test->grain = MIN(space.io_size, KERNEL_GRAIN);
    return replay_close(&replay);
}

bool crashtest_record(struct crashtest *test)
{
    char *chip = string_format("%s/run", test->workspace->files);
    const bool works = origin_make(&test->options->origin, test->start, test->point) && set_up(test) &&
                       copy_sparse_file(test->start, chip) &&
                       record(test, chip, "--run", test->options->run, &test->recording) &&
                       find_grain(test, chip);
    (void)unlink(chip);
    free(chip);
    return works;
}
