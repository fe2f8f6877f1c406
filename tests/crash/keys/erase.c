/* An erase of the key that is cut or meets a failure, and whatever finishes it, which is cut in its turn.
 *
 * The volume is whole, or else the user's key does not open it. Then an attempt at a mount that writes leaves
 * no copy, as a second erase does in either case: none but in a dead block that has been reported. */
#include "tests/crash/faults/moves.h"
#include "tests/crash/keys/scenarios.h"
#include "tests/crash/keys/setting.h"

#include <errno.h>

struct erasure {
    struct setting setting;
    bool has_reported; /* The erase that was stopped has logged a copy that it cannot erase. */
};

static int erase_key(void *context, struct fixture *fixture)
{
    (void)context;
    struct tephra_error error = {""};
    const int status = tephra_key_erase(fixture->flash, &fixture->host.calls, &error);
    require(fixture, status == 0 || error.text[0], "it failed and gave no reason");
    if (status < 0) {
        test_host_hear(&fixture->host, error.text);
        fixture_note(fixture, "it said: %s", error.text);
    }
    return status;
}

/* Returns whether the user's key opens it. */
static bool demand_whole_or_shut(const struct erasure *erasure, const struct fixture *stopped)
{
    struct mirror copy;
    struct tephra_error error = {""};
    mirror_branch(&copy, stopped, stopped->chip);
    const int status = setting_mount(&copy.fixture, true, &error);
    /* The last anchor may have to erase the ring's only good block. The wipe is over by then. */
    if (status == -EUCLEAN)
        demand_no_copies(&erasure->setting.old, stopped, (struct admission){.earlier = true});
    require(&copy.fixture, status == 0 || status == -EKEYREVOKED || status == -EUCLEAN, "mount: %s",
            error.text);
    require(&copy.fixture, tap_changes(&copy.fixture.tap) == 0, "a read-only mount wrote to the flash");
    if (status == 0)
        mirror_adopt(&copy, &erasure->setting.mirror.history);
    mirror_finish(&copy);
    return status == 0;
}

static bool is_done(int status)
{
    return status == 0 || status == -ENOTEMPTY;
}

static void demand_erased(const struct erasure *erasure, const struct fixture *fixture,
                          struct admission admission)
{
    demand_no_copies(&erasure->setting.old, fixture, admission);
    require(fixture, admission.is_worn || !demand_whole_or_shut(erasure, fixture),
            "the user's key still opens it");
}

static void demand_it_can_be_erased(struct erasure *erasure, struct fixture *fixture)
{
    fixture_note(fixture, "after a last erase");
    const int status = erase_key(erasure, fixture);
    require(fixture, is_done(status), "it failed");
    fixture_cut_power(fixture);
    demand_erased(erasure, fixture, (struct admission){.now = status == -ENOTEMPTY});
}

static void judge_second_erase(void *context, struct fixture *fixture, struct outcome outcome)
{
    require(fixture, outcome.interrupted || is_done(outcome.status), "a second erase failed");
    if (!outcome.interrupted) {
        demand_erased(context, fixture, (struct admission){.now = outcome.status == -ENOTEMPTY});
        return;
    }
    demand_whole_or_shut(context, fixture);
    demand_it_can_be_erased(context, fixture);
}

static int try_to_mount(void *context, struct fixture *fixture)
{
    (void)context;
    struct tephra_error error = {""};
    const int status = keyed_mount(fixture, fixture->flash, NULL, &fixture->fs, &error);
    if (status < 0)
        fixture->fs = NULL;
    require(fixture, status == 0 || status == -EKEYREVOKED || !chip_has_power(fixture->chip), "mount: %s",
            error.text);
    return status;
}

/* What is left of an erase that did not take must not undo what is written afterwards. */
static void demand_it_lives_on(const struct erasure *erasure, const struct fixture *stopped)
{
    struct mirror mirror;
    struct tephra_error error;
    mirror_branch(&mirror, stopped, stopped->chip);
    if (setting_mount(&mirror.fixture, false, &error) == 0) {
        mirror_adopt(&mirror, &erasure->setting.mirror.history);
        mirror_touch(&mirror);
        mirror_sync(&mirror);
    }
    /* A mount that has written nothing has settled nothing. */
    if (mirror.fixture.fs && tap_changes(&mirror.fixture.tap) > 0) {
        mirror_cut_power(&mirror);
        mirror_cut_power(&mirror);
    }
    mirror_finish(&mirror);
}

static void judge_mount(void *context, struct fixture *fixture, struct outcome outcome)
{
    struct erasure *erasure = context;
    if (!outcome.interrupted && outcome.status < 0) {
        demand_erased(erasure, fixture,
                      (struct admission){.now = has_logged_copy(fixture), .earlier = erasure->has_reported});
        return;
    }
    if (demand_whole_or_shut(erasure, fixture))
        demand_it_lives_on(erasure, fixture);
    demand_it_can_be_erased(erasure, fixture);
}

static void judge(void *context, struct fixture *fixture, struct outcome outcome)
{
    struct erasure *erasure = context;
    require(fixture, is_done(outcome.status) || outcome.interrupted, "the key cannot be erased");
    erasure->has_reported = has_logged_copy(fixture);
    if (is_done(outcome.status)) {
        demand_erased(erasure, fixture,
                      (struct admission){.now = outcome.status == -ENOTEMPTY, .is_worn = outcome.worn});
        return;
    }
    demand_whole_or_shut(erasure, fixture);
    const struct tool mount = {.run = try_to_mount, .judge = judge_mount, .context = erasure};
    const struct tool again = {.run = erase_key, .judge = judge_second_erase, .context = erasure};
    if (!outcome.worn)
        setting_cut_again(&erasure->setting, fixture, fixture->trial.only % 3 ? &mount : &again);
}

static uint64_t stop_erase(const struct trial *trial, enum interruption how)
{
    struct erasure erasure;
    setting_make(&erasure.setting, trial);
    return setting_interrupt(&erasure.setting,
                             (struct tool){.run = erase_key, .judge = judge, .context = &erasure}, how);
}

uint64_t cut_key_erase(const struct trial *trial)
{
    return stop_erase(trial, BY_CUTS);
}

uint64_t fail_key_erase(const struct trial *trial)
{
    return stop_erase(trial, BY_FAILURES);
}
