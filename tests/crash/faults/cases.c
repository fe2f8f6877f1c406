#include "tests/crash/faults/cases.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

struct cases cases_start(struct fixture *origin)
{
    return (struct cases){
        .origin = origin, .only = origin->trial.only, .odds = origin->trial.odds ? origin->trial.odds : 1};
}

struct cases cases_start_sweep(struct fixture *origin)
{
    const struct tephra_geometry *geometry = &origin->flash->geometry;
    const uint32_t halves = (uint32_t)((uint64_t)geometry->block_count * geometry->block_size / (MIB / 2));
    struct cases cases = cases_start(origin);
    if (halves > 1)
        cases.odds *= halves * halves / 2;
    return cases;
}

struct dice case_dice(const struct cases *cases)
{
    struct dice dice = {cases->origin->trial.seed};
    return (struct dice){dice_roll(&dice) ^ cases->number << 20};
}

static bool is_wanted(const struct cases *cases)
{
    if (cases->only)
        return cases->number == cases->only;
    struct dice dice = {~case_dice(cases).state};
    return dice_one_in(&dice, cases->odds);
}

/* Returns true in the child. The parent waits for it. */
static bool fork_case(struct cases *cases)
{
    fflush(NULL);
    pid_t pid = fork();
    require(cases->origin, pid >= 0, "cannot fork");
    cases->in_child = pid == 0;
    int status = 0;
    if (pid > 0 && (waitpid(pid, &status, 0) < 0 || status != 0))
        cases->failed++;
    return cases->in_child;
}

bool case_begin(struct cases *cases, const char *format, ...)
{
    cases->number++;
    if (!is_wanted(cases))
        return false;
    cases->checked++;

    struct fixture *origin = cases->origin;
    origin->trial.only = cases->number;
    size_t used = (size_t)snprintf(origin->circumstances, sizeof origin->circumstances, "\n  ");
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(origin->circumstances + used, sizeof origin->circumstances - used, format, arguments);
    va_end(arguments);
    if (origin->trial.trace)
        fprintf(stderr, "case %" PRIu64 ":%s\n", cases->number, origin->circumstances);
    return !getenv("TEPHRA_KEEP_GOING") || fork_case(cases);
}

void case_end(const struct cases *cases)
{
    if (cases->in_child)
        _exit(EXIT_SUCCESS);
}

uint64_t cases_finish(const struct cases *cases)
{
    cases->origin->trial.only = cases->only;
    cases->origin->circumstances[0] = '\0';
    require(cases->origin, cases->failed == 0, "%" PRIu64 " of %" PRIu64 " cases", cases->failed,
            cases->checked);
    return cases->checked;
}
