#include "tools/ctl/sim/crashtest/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/host_file.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/ctl/sim/crashtest/describe.h"

void worker_begin(struct worker *worker, const struct crashtest *test, size_t number)
{
    const char *files = test->workspace->files;
    *worker = (struct worker){.test = test,
                              .point = number ? string_format("%s%zu", test->point, number)
                                              : must_have(strdup(test->point)),
                              .master = string_format("%s/stage%zu", files, number),
                              .copy = string_format("%s/copy%zu", files, number),
                              .input = string_format("%s/input%zu", files, number)};
    worker->stage = (struct stage){.recording = &test->recording,
                                   .start = test->start,
                                   .chip = worker->master,
                                   .compression = trial_compression(test->options->mount_options)};
}

void worker_end(struct worker *worker)
{
    stage_close(&worker->stage);
    free(worker->point);
    free(worker->master);
    free(worker->copy);
    free(worker->input);
}

/* A later state only has more, so the file is extended. Returns a descriptor to read it by, or -1. */
static int open_input(struct worker *worker, uint64_t size)
{
    const uint64_t had = worker->input_size;
    const int file = open(worker->input, O_WRONLY | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
    int result =
        file < 0 ? -errno : host_file_write(file, had, worker->test->plan.output + had, (size_t)(size - had));
    if (file >= 0)
        (void)close(file);
    worker->input_size = size;
    if (result == 0 && (result = open(worker->input, O_RDONLY | O_CLOEXEC)) < 0)
        result = -errno;
    if (result < 0)
        complain("%s: %s", worker->input, strerror(-result));
    return result < 0 ? -1 : result;
}

static bool run_check(struct worker *worker, const struct state *state, struct shell_outcome *outcome)
{
    const struct crash_options *options = worker->test->options;
    const struct shell_command command = {.text = options->check,
                                          .input = open_input(worker, state->printed),
                                          .time_limit = options->check_limit};
    if (command.input < 0)
        return false;
    struct trial_mount mount;
    bool has_run = copy_sparse_file(worker->master, worker->copy) &&
                   trial_mount(&mount, worker->copy, worker->point, "commit=0");
    if (has_run) {
        has_run = shell_run(&mount, &command, outcome);
        trial_abandon(&mount);
    }
    (void)close(command.input);
    return has_run;
}

/* `portion` tells how much of the call is meant, or is empty. */
static void put_in_words(const struct worker *worker, const struct call *call, const char *portion,
                         char text[REQUEST_TEXT_SIZE])
{
    if (!call)
        return;
    char *words = describe_call(&worker->stage.replay, call);
    (void)snprintf(text, REQUEST_TEXT_SIZE, "%s%s", portion, words);
    free(words);
}

static bool keep(const struct worker *worker, const struct state *state)
{
    char *path = kept_chip_path(worker->test->options, state->number);
    const bool is_kept = copy_sparse_file(worker->master, path);
    free(path);
    return is_kept;
}

bool worker_check(struct worker *worker, size_t index)
{
    const struct crashtest *test = worker->test;
    const struct state *state = &test->plan.states[index];
    struct failure failure = {0};
    if (!stage_reach(&worker->stage, state) || !run_check(worker, state, &failure.check))
        return false;
    if (failure.check.status == 0)
        return true;
    char *start = string_format("the first %" PRIu64 " bytes of: ", state->part);
    put_in_words(worker, plan_last_kept(&test->plan, state), state->part ? start : "", failure.survived);
    put_in_words(worker, plan_first_lost(&test->plan, state), state->part ? "the rest of: " : "",
                 failure.lost);
    free(start);
    return verdicts_put(&test->verdicts, index, &failure) && (!test->options->keep || keep(worker, state));
}
