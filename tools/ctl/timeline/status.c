#include "tools/ctl/timeline/status.h"

struct wording {
    const char *name, *words; /* For JSON, and for people. */
};

static struct wording state_wording(enum tephra_update_state state)
{
    static const struct wording states[] = {
        [TEPHRA_UPDATE_NONE] = {"none", "none"},
        [TEPHRA_UPDATE_READY] = {"ready", "begun, and opens with the next mount"},
        [TEPHRA_UPDATE_OPEN] = {"open", "open"},
        [TEPHRA_UPDATE_ON_TRIAL] = {"on-trial", "on trial, until it is confirmed"},
        [TEPHRA_UPDATE_ABORTED] = {"aborted", "aborted, or left open"},
    };
    return state <= TEPHRA_UPDATE_ABORTED ? states[state] : (struct wording){"unknown", "unknown"};
}

static const char *outcome_name(enum tephra_update_outcome outcome)
{
    return outcome == TEPHRA_OUTCOME_KEPT ? "kept" : outcome == TEPHRA_OUTCOME_UNDONE ? "undone" : "none";
}

static const char *next_mount_words(const struct tephra_update_status *status)
{
    if (status->will_roll_back)
        return status->will_be_undone ? "undoes the update, and rolls back to a snapshot"
                                      : "rolls back to a snapshot";
    if (status->will_be_undone)
        return "undoes the update";
    if (status->state == TEPHRA_UPDATE_ON_TRIAL)
        return "uses one try";
    return status->state == TEPHRA_UPDATE_READY ? "opens the update" : "changes nothing";
}

void status_report(struct report *report, const struct tephra_update_status *status)
{
    const struct wording state = state_wording(status->state);
    report_text(report, "state", NULL, state.name);
    report_text(report, NULL, "Update", state.words);
    if (status->state != TEPHRA_UPDATE_NONE)
        report_date(report, "begun", "Begun (UTC)", status->begun.seconds);
    report_count(report, "tries_left", status->state == TEPHRA_UPDATE_ON_TRIAL ? "Tries left" : NULL,
                 status->tries_left);
    report_text(report, "last", "Last update", outcome_name(status->last));
    report_text(report, NULL, "Next mount", next_mount_words(status));
    report_flag(report, "will_be_undone", NULL, status->will_be_undone);
    report_flag(report, "will_roll_back", NULL, status->will_roll_back);
    report_flag(report, "old_tree_damaged", status->old_tree_is_damaged ? "Old tree damaged" : NULL,
                status->old_tree_is_damaged);
    report_flag(report, "pruning", status->is_pruning ? "Space still coming back" : NULL, status->is_pruning);
}

void status_report_briefly(struct report *report, const struct tephra_update_status *status)
{
    const struct wording state = state_wording(status->state);
    const bool has_update = status->state != TEPHRA_UPDATE_NONE;
    report_text(report, "update", NULL, state.name);
    report_text(report, NULL, has_update ? "Update" : NULL, state.words);
    report_flag(report, "will_roll_back", NULL, status->will_roll_back);
    report_text(report, NULL, has_update || status->will_roll_back ? "Next mount" : NULL,
                next_mount_words(status));
}
