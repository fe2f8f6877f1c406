#include "tools/ctl/sim/crashtest/account.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "hal/clock.h"
#include "tools/common/memory.h"

enum { MOST_STRETCHES = 10, PRINTED_LINES = 3, PRINTED_BYTES = 240 };

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

struct short_text account_name(const struct crashtest *test, const struct stretch *stretch)
{
    const struct state *first = &test->plan.states[stretch->first];
    struct short_text name;
    if (stretch->count == 1)
        (void)snprintf(name.text, sizeof name.text, "state %zu", first->number);
    else
        (void)snprintf(name.text, sizeof name.text, "states %zu to %zu", first->number,
                       first[stretch->count - 1].number);
    return name;
}

static void print_request(FILE *stream, const char *label, const char *request, const char *otherwise)
{
    (void)fprintf(stream, "  %-18s", label);
    text_print(stream, *request ? request : otherwise);
    (void)fputc('\n', stream);
}

static void print_last_lines(FILE *stream, const char *heading, const char *output, size_t size)
{
    size_t start = size - 1;
    for (int lines = 0; start > 0 && size - start < PRINTED_BYTES; start--)
        if (output[start - 1] == '\n' && ++lines == PRINTED_LINES)
            break;
    struct shell_outcome lines = {.is_cut = start > 0};
    shell_add_output(&lines, output + start, size - start);
    (void)fputs(heading, stream);
    shell_print_tail(stream, "    | ", &lines);
}

static void print_check(FILE *stream, const struct crash_options *options, const struct shell_outcome *check)
{
    if (check->timed_out)
        (void)fprintf(stream, "  --check timed out after %g s; --timeout gives it longer",
                      (double)options->check_limit / SECOND);
    else
        (void)fprintf(stream, "  --check exited with %d", check->status);
    (void)fputs(*check->tail ? ":\n" : "\n", stream);
    shell_print_tail(stream, "    | ", check);
}

/* As a shell would read it back. Only $'...' understands the escapes of text_print. */
static void print_path_for_shell(FILE *stream, const char *path)
{
    char *text = must_have(text_escape(path));
    const bool has_escapes = strchr(text, '\\'), needs_quotes = strpbrk(text, " \"#$&'()*;<>?[\\]`{|}~!");
    (void)fprintf(stream, "%s%s%s", *text == '-' ? "./" : "", has_escapes ? "$" : "",
                  needs_quotes ? "'" : "");
    for (const char *next = text; *next; next++)
        if (*next == '\'')
            (void)fputs(has_escapes ? "\\'" : "'\\''", stream);
        else
            (void)fputc(*next, stream);
    (void)fputs(needs_quotes ? "'" : "", stream);
    free(text);
}

static void print_mount_command(FILE *stream, const struct crash_options *options, const struct state *state)
{
    char *chip = kept_chip_path(options, state->number);
    (void)fprintf(stream, "  To mount state %zu%s: tephrafs ", state->number,
                  options->keep ? "" : ", run again with --keep DIR, then");
    print_path_for_shell(stream, chip);
    (void)fputs(options->origin.key.place == KEY_NOWHERE ? " MOUNTPOINT\n" : " MOUNTPOINT -o key-file=KEY\n",
                stream);
    free(chip);
}

void account_print_failure(FILE *stream, const struct crashtest *test, const struct stretch *stretch)
{
    const struct state *state = &test->plan.states[stretch->first];
    struct failure first, last;
    verdicts_get(&test->verdicts, stretch->first, &first);
    verdicts_get(&test->verdicts, stretch->first + stretch->count - 1, &last);
    (void)fprintf(stream, "FAILED: %s\n", account_name(test, stretch).text);
    print_request(stream, "Last to survive:", first.survived, "nothing of --run");
    print_request(stream, "First to be lost:", first.lost, "nothing");
    if (stretch->count > 1)
        print_request(stream, "Fails until:", last.lost, "the end");
    if (state->printed)
        print_last_lines(stream, "  --run may have printed:\n", test->plan.output, (size_t)state->printed);
    print_check(stream, test->options, &first.check);
    print_mount_command(stream, test->options, state);
}

void account_print_notes(FILE *stream, const struct crashtest *test)
{
    const struct plan *plan = &test->plan;
    if (plan->count < plan->possible)
        (void)fprintf(stream,
                      "Only a sample of the %zu states was checked, with --seed %" PRIu64
                      ". --sample 0 checks all.\n",
                      plan->possible, test->options->seed);
    if (plan->changes == 0)
        (void)fputs("--run changed nothing. Its files must be under the directory that it starts in.\n",
                    stream);
    const char *errors = test->outcome.tail;
    if (*errors && !test->failures && (plan->changes == 0 || plan->output_size == 0))
        print_last_lines(stream, "--run printed this on standard error, which --check does not read:\n",
                         errors, strlen(errors));
    if (test->left_children)
        (void)fputs("Some children of --setup or --run went on running after it, and were killed.\n", stream);
    if (test->needs_point && test->options->jobs > 1)
        (void)fputs("The program used the mount's absolute path, so the checks ran there, one at a time.\n",
                    stream);
    if (test->failures == plan->count)
        (void)fputs("The check failed even when nothing was lost, so it may itself be wrong.\n", stream);
    else if (test->failures && plan->output_size && !plan->syncs)
        (void)fputs("No sync reached the volume. 'sync FILE' always does; plain 'sync' needs -o system.\n",
                    stream);
}

void account_print(const struct crashtest *test)
{
    size_t stretches = 0;
    for (struct stretch stretch = {0}; verdicts_next_stretch(&test->verdicts, &stretch);)
        if (stretch.has_failed && ++stretches <= MOST_STRETCHES) {
            account_print_failure(stdout, test, &stretch);
            putchar('\n');
        }
    if (stretches > MOST_STRETCHES)
        printf("Further runs of failing states: %zu. --json lists them all.\n", stretches - MOST_STRETCHES);
    account_print_notes(stdout, test);
    const struct plan *plan = &test->plan;
    printf("%zu of %zu state%s %s (%zu change%s, %zu sync%s, %.1f s).\n",
           test->failures ? test->failures : plan->count, plan->count, plural(plan->count),
           test->failures ? "failed" : "passed", plan->changes, plural(plan->changes), plan->syncs,
           plural(plan->syncs), test->seconds);
}
