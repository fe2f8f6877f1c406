/* A change of key that is cut or meets a failure, and the mount that finishes it, which is cut in its turn.
 *
 * The old key or the new one opens the volume, whole. Once the call has returned, or a mount with the new key
 * that writes, only the new one does, and no older copy is left but in a dead block that has been reported.
 */
#include "tests/crash/aftermath.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/keys/scenarios.h"
#include "tests/crash/keys/setting.h"

#include <errno.h>
#include <string.h>

/* A torn anchor may come and go between two attempts. */
enum { MOST_ATTEMPTS = 4 };

struct change {
    struct setting setting;
    uint8_t old_user, new_user;
    bool has_reported; /* The change that was stopped has logged a copy that it cannot erase. */
};

static int change_key(void *context, struct fixture *fixture)
{
    const struct change *change = context;
    struct tephra_error error = {""};
    int status = setting_mount(fixture, false, &error);
    if (status == 0)
        status = keyed_change(fixture, change->new_user, &error);
    require(fixture, status == 0 || error.text[0], "it failed and gave no reason");
    if (status < 0)
        fixture_note(fixture, "it said: %s", error.text);
    return status;
}

static uint8_t other_user(const struct change *change, uint8_t user)
{
    return user == change->new_user ? change->old_user : change->new_user;
}

/* Tries the keyring's key first, and leaves there the one that it has found. */
static int mount_with_either(const struct change *change, struct fixture *fixture, bool read_only)
{
    struct tephra_error error = {""};
    int status = -EKEYREJECTED;
    for (unsigned i = 0; i < MOST_ATTEMPTS && status == -EKEYREJECTED; i++) {
        const uint64_t changes = tap_changes(&fixture->tap);
        if (i > 0)
            fixture->keys.user = other_user(change, fixture->keys.user);
        status = setting_mount(fixture, read_only, &error);
        require(fixture, status != -EKEYREJECTED || tap_changes(&fixture->tap) == changes,
                "a mount with the wrong key wrote");
    }
    require(fixture, status == 0 || !chip_has_power(fixture->chip), "neither key opens it: %s", error.text);
    return status;
}

static void demand_whole(const struct change *change, const struct fixture *stopped)
{
    struct mirror copy;
    mirror_branch(&copy, stopped, stopped->chip);
    mount_with_either(change, &copy.fixture, true);
    mirror_adopt(&copy, &change->setting.mirror.history);
    require(&copy.fixture, tap_changes(&copy.fixture.tap) == 0, "a read-only mount wrote to the flash");
    mirror_finish(&copy);
}

static void demand_only_key(const struct change *change, const struct fixture *stopped, uint8_t user)
{
    struct fixture copy;
    struct tephra_error error = {""};
    fixture_branch(&copy, stopped, stopped->chip);
    copy.keys.user = other_user(change, user);
    require(&copy, setting_mount(&copy, true, &error) == -EKEYREJECTED, "the other key is not rejected: %s",
            error.text);
    copy.keys.user = user;
    demand_readable(&copy, &change->setting.mirror.history);
    fixture_finish(&copy);
}

static bool is_wiping(const struct fixture *fixture)
{
    struct tephra_key_status status = {.size = sizeof status};
    require(fixture, tephra_key_status(fixture->fs, &status) == 0, "the key has no status");
    return status.is_wiping;
}

/* It also takes what a cut has left of the new key's anchors. */
static void demand_further_change(const struct change *change, struct mirror *mirror)
{
    struct fixture *fixture = &mirror->fixture;
    struct wrapped_keys old = change->setting.old;
    struct tephra_error error = {""};
    mirror_recover(mirror, &mirror->history);
    wrapped_keys_gather(&old, fixture);
    fixture->keys.user = change->new_user + 1;
    const int status = keyed_change(fixture, fixture->keys.user, &error);
    require(fixture, status == 0 || status == -ENOTEMPTY, "a further change failed: %s", error.text);
    mirror_cut_power(mirror);
    demand_no_copies(&old, fixture, (struct admission){.now = status == -ENOTEMPTY});
}

/* Whichever key a mount that writes has found stays the volume's. */
static void demand_it_settles(const struct change *change, const struct fixture *stopped)
{
    struct mirror mirror;
    struct fixture *fixture = &mirror.fixture;
    mirror_branch(&mirror, stopped, stopped->chip);
    fixture_note(fixture, "after a mount that wrote");
    fixture->keys.user = change->old_user;
    mount_with_either(change, fixture, false);
    mirror_adopt(&mirror, &change->setting.mirror.history);
    require(fixture, !is_wiping(fixture), "it has not finished the change");
    mirror_touch(&mirror);
    mirror_stop(&mirror, true);
    if (tap_changes(&fixture->tap) > 0) { /* The root's flags may have refused the change. */
        demand_clean_check(fixture);
        demand_further_change(change, &mirror);
    }
    mirror_finish(&mirror);
}

static int resume(void *context, struct fixture *fixture)
{
    const struct change *change = context;
    fixture->keys.user = change->new_user;
    return mount_with_either(change, fixture, false);
}

static void judge_resumption(void *context, struct fixture *fixture, struct outcome outcome)
{
    const struct change *change = context;
    if (!outcome.interrupted && fixture->keys.user == change->new_user)
        demand_no_copies(
            &change->setting.old, fixture,
            (struct admission){.now = has_logged_copy(fixture), .earlier = change->has_reported});
    demand_whole(change, fixture);
    if (fixture->trial.only % 4 == 1)
        demand_it_settles(change, fixture);
}

static void judge(void *context, struct fixture *fixture, struct outcome outcome)
{
    struct change *change = context;
    const bool is_done = outcome.status == 0 || outcome.status == -ENOTEMPTY;
    require(fixture, is_done || outcome.interrupted, "the key cannot be changed");
    change->has_reported = has_logged_copy(fixture);
    if (is_done)
        demand_only_key(change, fixture, change->new_user);
    demand_whole(change, fixture);
    if (!outcome.worn)
        demand_it_settles(change, fixture);
    if (is_done)
        demand_no_copies(&change->setting.old, fixture,
                         (struct admission){.now = outcome.status == -ENOTEMPTY, .is_worn = outcome.worn});
    else if (!outcome.worn)
        setting_cut_again(&change->setting, fixture,
                          &(struct tool){.run = resume, .judge = judge_resumption, .context = change});
}

static uint64_t stop_change(const struct trial *trial, enum interruption how)
{
    struct change change;
    setting_make(&change.setting, trial);
    change.old_user = change.setting.mirror.fixture.keys.user;
    change.new_user = change.old_user + 1;
    return setting_interrupt(&change.setting,
                             (struct tool){.run = change_key, .judge = judge, .context = &change}, how);
}

uint64_t cut_key_change(const struct trial *trial)
{
    return stop_change(trial, BY_CUTS);
}

uint64_t fail_key_change(const struct trial *trial)
{
    return stop_change(trial, BY_FAILURES);
}
