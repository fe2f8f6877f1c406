/* Updates: which tree each kind of mount shows, and what it counts. */
#include "tests/fs/trees.h"

enum { SIZE = 20000, OLD = 0, NEW = 1 };

static void start_update(void)
{
    start_subject();
    put("system", SIZE, OLD);
    expect(tephra_update_begin(subject.fs), 0);
    put("system", SIZE, NEW);
    fixture_sync(&subject);
}

TestSuite(updates, .init = start_update, .fini = finish_subject);

static struct tephra_update_status status_now(void)
{
    struct tephra_update_status status = {.size = sizeof status};
    expect(tephra_update_status(subject.fs, &status), 0);
    return status;
}

static void expect_ended(enum tephra_update_outcome outcome)
{
    cr_assert(holds("system", SIZE, outcome == TEPHRA_OUTCOME_KEPT ? NEW : OLD));
    expect(status_now().state, TEPHRA_UPDATE_NONE);
    expect(status_now().last, outcome);
    fixture_idle(&subject);
    cr_assert_lt(fixture_info(&subject).used, SIZE * 3 / 2);
}

Test(updates, one_that_is_cut_is_undone)
{
    cr_assert(status_now().will_be_undone);
    expect(tephra_update_begin(subject.fs), -EBUSY);
    expect(tephra_update_confirm(subject.fs), -ENOENT);
    cut_and_mount();
    expect_ended(TEPHRA_OUTCOME_UNDONE);
    expect(tephra_update_confirm(subject.fs), -ENOENT);
}

Test(updates, one_that_is_unmounted_is_undone_with_its_snapshots_and_no_tool_can_commit_it)
{
    snap("within");
    fixture_unmount(&subject);
    mount_as(TEPHRA_MOUNT_UPKEEP, false);
    expect(status_now().state, TEPHRA_UPDATE_ABORTED);
    expect(tephra_update_commit(subject.fs, 0), -ENOENT);
    cut_and_mount();
    expect(tephra_snapshot_find(subject.fs, "within"), -ENOENT);
    expect_ended(TEPHRA_OUTCOME_UNDONE);
}

Test(updates, an_aborted_one_stays_until_the_next_mount_even_on_a_full_volume)
{
    fill("filler");
    expect(tephra_update_abort(subject.fs), 0);
    expect(tephra_update_commit(subject.fs, 0), -ENOENT);
    expect(tephra_snapshot_create(subject.fs, "late"), -EBUSY);
    cr_assert(holds("system", SIZE, NEW));
    cut_and_mount();
    expect_ended(TEPHRA_OUTCOME_UNDONE);
}

Test(updates, a_committed_one_survives_a_cut_and_a_remount_before)
{
    expect(tephra_remount(subject.fs, true), 0);
    expect(tephra_remount(subject.fs, false), 0);
    expect(tephra_update_commit(subject.fs, 0), 0);
    cut_and_mount();
    expect_ended(TEPHRA_OUTCOME_KEPT);
    expect(tephra_update_confirm(subject.fs), 0);
}

Test(updates, each_mount_that_writes_or_boots_counts_a_try_and_no_other)
{
    expect(tephra_update_commit(subject.fs, 2), 0);
    for (unsigned left = 2; left > 0; left--) {
        mount_as(TEPHRA_MOUNT_UPKEEP, false);
        mount_as(TEPHRA_MOUNT_USUAL, true);
        expect(tephra_remount(subject.fs, false), 0);
        expect(status_now().tries_left, left);
        mount_as(left == 2 ? TEPHRA_MOUNT_USUAL : TEPHRA_MOUNT_BOOT, left == 1);
        expect(fixture_info(&subject).read_only, left == 1);
        expect(status_now().tries_left, left - 1);
        cr_assert(holds("system", SIZE, NEW));
    }
    mount_as(TEPHRA_MOUNT_BOOT, true);
    mount_as(TEPHRA_MOUNT_UPKEEP, false);
    expect_ended(TEPHRA_OUTCOME_UNDONE);
}

Test(updates, a_read_only_mount_shows_the_old_tree_writes_nothing_and_leaves_time_to_confirm)
{
    expect(tephra_update_commit(subject.fs, 1), 0);
    cut_and_mount();
    const uint64_t programs = fixture_stats(&subject).page_programs;
    mount_as(TEPHRA_MOUNT_USUAL, true);
    cr_assert(holds("system", SIZE, OLD));
    fixture_verify(&subject);
    fixture_unmount(&subject);
    expect(fixture_stats(&subject).page_programs, programs);

    mount_as(TEPHRA_MOUNT_UPKEEP, false);
    expect(tephra_update_confirm(subject.fs), 0);
    cut_and_mount();
    expect_ended(TEPHRA_OUTCOME_KEPT);
}

Test(updates, a_remount_makes_the_tree_that_it_shows_last)
{
    mount_as(TEPHRA_MOUNT_USUAL, true);
    expect(tephra_remount(subject.fs, false), 0);
    put("later", 10, 0);
    fixture_sync(&subject);
    cut_and_mount();
    cr_assert(holds("later", 10, 0));
    expect_ended(TEPHRA_OUTCOME_UNDONE);
}

Test(updates, one_that_a_tool_begins_is_open_in_the_next_mount_and_no_later)
{
    mount_as(TEPHRA_MOUNT_UPKEEP, false);
    expect(tephra_update_begin(subject.fs), 0);
    cr_assert(holds("system", SIZE, OLD), "the one that was cut is undone first");
    put("system", SIZE, NEW);
    fixture_sync(&subject);
    cut_and_mount();
    expect(status_now().state, TEPHRA_UPDATE_OPEN);
    cr_assert(holds("system", SIZE, OLD));
    put("system", SIZE, NEW);
    fixture_remount(&subject);
    expect_ended(TEPHRA_OUTCOME_UNDONE);
}

Test(updates, a_rollback_to_before_one_undoes_it_and_one_to_within_it_does_not)
{
    expect(tephra_update_abort(subject.fs), 0);
    cut_and_mount();
    snap("factory");
    expect(tephra_update_begin(subject.fs), 0);
    put("system", SIZE, NEW);
    snap("within");
    put("system", SIZE, 2);
    expect(tephra_update_commit(subject.fs, 3), 0);
    expect(tephra_snapshot_rollback(subject.fs, "within", 0), 0);
    cut_and_mount();
    cr_assert(holds("system", SIZE, NEW));
    expect(status_now().tries_left, 2);

    expect(tephra_snapshot_delete(subject.fs, "within"), 0);
    expect(tephra_snapshot_rollback(subject.fs, "factory", 0), -ENOTEMPTY);
    expect(tephra_snapshot_rollback(subject.fs, "factory", TEPHRA_ROLLBACK_FORCE), 0);
    cut_and_mount();
    expect_ended(TEPHRA_OUTCOME_UNDONE);
}
