#include "tools/ctl/sim/crashtest/json.h"

#include <json-c/json.h>
#include <stdlib.h>

#include "tools/common/memory.h"
#include "tools/common/report.h"
#include "tools/ctl/sim/crashtest/account.h"

static void add_request(struct report *item, const char *key, const char *request)
{
    if (*request)
        report_text(item, key, NULL, request);
    else
        item->incomplete |= json_object_object_add(item->object, key, NULL) != 0;
}

/* Unlike a name, it keeps its line breaks. */
static void add_output(struct report *item, const struct shell_outcome *check)
{
    char *text = NULL;
    size_t size;
    FILE *stream = must_have(open_memstream(&text, &size));
    shell_print_tail(stream, "", check);
    item->incomplete |=
        fclose(stream) != 0 ||
        json_object_object_add(item->object, "output", must_have(json_object_new_string(text))) != 0;
    free(text);
}

static struct report describe_stretch(const struct crashtest *test, const struct stretch *stretch)
{
    const struct state *state = &test->plan.states[stretch->first];
    struct failure failure;
    verdicts_get(&test->verdicts, stretch->first, &failure);
    struct report item = report_begin(true);
    (void)must_have(item.object);
    report_count(&item, "first", NULL, state->number);
    report_count(&item, "last", NULL, state[stretch->count - 1].number);
    report_count(&item, "count", NULL, stretch->count);
    add_request(&item, "survived", failure.survived);
    add_request(&item, "lost", failure.lost);
    report_count(&item, "printed_bytes", NULL, state->printed);
    report_count(&item, "status", NULL, (uint64_t)failure.check.status);
    report_flag(&item, "timed_out", NULL, failure.check.timed_out);
    add_output(&item, &failure.check);
    if (test->options->keep) {
        char *chip = kept_chip_path(test->options, state->number);
        report_text(&item, "chip", NULL, chip);
        free(chip);
    }
    return item;
}

bool json_print_results(const struct crashtest *test)
{
    const struct plan *plan = &test->plan;
    struct report report = report_begin(true);
    report_count(&report, "states", NULL, plan->count);
    report_count(&report, "failures", NULL, test->failures);
    report_flag(&report, "sampled", NULL, plan->count < plan->possible);
    report_count(&report, "possible_states", NULL, plan->possible);
    report_count(&report, "skipped_states", NULL, plan->skipped);
    report_count(&report, "changes", NULL, plan->changes);
    report_count(&report, "syncs", NULL, plan->syncs);
    report_real(&report, "seconds", NULL, test->seconds, "");
    struct json_object *list = must_have(json_object_new_array());
    for (struct stretch stretch = {0}; verdicts_next_stretch(&test->verdicts, &stretch);)
        if (stretch.has_failed) {
            const struct report item = describe_stretch(test, &stretch);
            report.incomplete |= json_object_array_add(list, item.object) != 0 || item.incomplete;
        }
    report.incomplete |= json_object_object_add(must_have(report.object), "failing_runs", list) != 0;
    account_print_notes(stderr, test);
    return report_end(&report) == EXIT_SUCCESS;
}
