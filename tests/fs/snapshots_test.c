/* Snapshots: what each tree shows, and the space that they hold. */
#include "tests/fs/trees.h"

TestSuite(snapshots, .init = start_subject, .fini = finish_subject);

enum { FEATURE = 4, SIZE = 20000, NOW = TEPHRA_ROLLBACK_NOW, FORCE = TEPHRA_ROLLBACK_FORCE };

/* Touches every kind of record. */
static void change_all(unsigned version)
{
    const tephra_ino kept = put("kept", SIZE, version);
    expect(try_truncate(kept, SIZE / 3), 0);
    expect(tephra_setxattr(subject.fs, kept, "user.version", &version, sizeof version, 0), 0);
    make(make_directory(TEPHRA_ROOT, numbered(version).text), "inner", S_IFIFO);
    put("new", SIZE, version);
    expect(tephra_rename(subject.fs, TEPHRA_ROOT, "new", TEPHRA_ROOT, "replaced", TEPHRA_RENAME_REPLACE), 0);
    if (version > 0) {
        expect(tephra_unlink(subject.fs, ino_of(numbered(version - 1).text), "inner"), 0);
        expect(tephra_rmdir(subject.fs, TEPHRA_ROOT, numbered(version - 1).text), 0);
    }
}

static int note_listed(void *context, const struct tephra_snapshot *snapshot)
{
    struct tephra_snapshot *wanted = context;
    if (strcmp(wanted->name, snapshot->name) != 0)
        return 0;
    const char *name = wanted->name;
    *wanted = *snapshot;
    wanted->name = name;
    return 1;
}

static struct tephra_snapshot listed(const char *name)
{
    struct tephra_snapshot snapshot = {.name = name};
    expect(tephra_snapshot_list(subject.fs, true, note_listed, &snapshot), 1);
    return snapshot;
}

static uint64_t used_when_idle(void)
{
    fixture_idle(&subject);
    fixture_verify(&subject);
    return fixture_info(&subject).used;
}

Test(snapshots, each_keeps_its_tree_through_changes_cleaning_and_the_deletion_of_others)
{
    struct model trees[5];
    for (unsigned i = 0; i < COUNT_OF(trees); i++) {
        change_all(i);
        trees[i] = tree_of(subject.fs);
        snap(numbered(i).text);
    }
    change_all(COUNT_OF(trees));
    struct model live = tree_of(subject.fs);
    static const unsigned order[] = {2, 4, 0, 3, 1};
    for (unsigned gone = 0; gone < COUNT_OF(order); gone++) {
        fixture_remount(&subject);
        for (unsigned i = gone; i < COUNT_OF(order); i++)
            expect_snapshot(numbered(order[i]).text, &trees[order[i]]);
        expect(tephra_snapshot_delete(subject.fs, numbered(order[gone]).text), 0);
        model_free(&trees[order[gone]]);
        fixture_idle(&subject);
        expect_tree(subject.fs, &live);
        churn(1);
        model_free(&live);
        live = tree_of(subject.fs);
    }
    model_free(&live);
}

Test(snapshots, only_the_first_sets_the_feature_and_it_is_anchored_at_once)
{
    put("file", SIZE, 0);
    expect(tephra_snapshot_create(subject.fs, "a/b"), -EINVAL);
    expect(tephra_snapshot_delete(subject.fs, "none"), -ENOENT);
    expect(tephra_update_abort(subject.fs), -ENOENT);
    expect(fixture_info(&subject).incompatible_features, 0);
    snap("first");
    cut_and_mount();
    expect(fixture_info(&subject).incompatible_features, FEATURE);
    cr_assert_geq(tephra_snapshot_find(subject.fs, "first"), 0);
}

Test(snapshots, have_names_such_as_files_have_and_no_more_than_the_limit)
{
    expect(tephra_snapshot_create(subject.fs, ""), -EINVAL);
    expect(tephra_snapshot_create(subject.fs, ".."), -EINVAL);
    expect(tephra_snapshot_create(subject.fs, of_length(TEPHRA_NAME_MAX + 1).text), -ENAMETOOLONG);
    snap(of_length(TEPHRA_NAME_MAX).text);
    expect(tephra_snapshot_create(subject.fs, of_length(TEPHRA_NAME_MAX).text), -EEXIST);
    for (unsigned i = 1; i < TEPHRA_SNAPSHOTS_MAX; i++) {
        put("file", 100, i);
        snap(numbered(i).text);
    }
    expect(tephra_snapshot_create(subject.fs, "one more"), -EMLINK);
    expect(tephra_update_begin(subject.fs), 0);
    expect(tephra_snapshot_delete(subject.fs, ""), -ENOENT);
    expect(tephra_update_commit(subject.fs, 0), 0);

    fixture_remount(&subject);
    expect(tephra_snapshot_rollback(subject.fs, numbered(7).text, NOW | FORCE), 0);
    cr_assert(holds("file", 100, 7));
    fixture_remount(&subject);
    expect(tephra_snapshot_find(subject.fs, numbered(8).text), -ENOENT);
    snap(numbered(8).text);
    cr_assert_lt(used_when_idle(), 8 * KIB);
}

Test(snapshots, an_open_one_refuses_changes_and_goes_stale_when_deleted)
{
    const tephra_ino ino = put("file", SIZE, 0);
    snap("old");
    struct tephra *old;
    expect(tephra_snapshot_open(subject.fs, "old", &old), 0);
    expect(tephra_write(old, ino, 0, "x", 1), -EROFS);
    expect(tephra_unlink(old, TEPHRA_ROOT, "file"), -EROFS);
    expect(tephra_snapshot_create(old, "other"), -EROFS);
    expect(tephra_remount(old, false), -EROFS);
    expect(tephra_grow(old), -EROFS);
    char byte;
    expect(tephra_read(old, ino, 0, &byte, 1), 1);
    expect(tephra_snapshot_delete(subject.fs, "old"), 0);
    snap("old");
    expect(tephra_read(old, ino, 0, &byte, 1), -ESTALE);
    expect(tephra_unmount(old), 0);
    cr_assert(holds("file", SIZE, 0));
}

Test(snapshots, a_rollback_keeps_its_snapshot_and_gives_no_inode_number_again)
{
    change_all(0);
    struct model before = tree_of(subject.fs);
    snap("factory");
    const uint64_t used = used_when_idle();
    for (unsigned round = 0; round < 3; round++) { /* The later ones come before any pruning. */
        change_all(1);
        const tephra_ino last = make_file("last");
        expect(tephra_snapshot_rollback(subject.fs, "factory", NOW), 0);
        expect_tree(subject.fs, &before);
        cut_and_mount();
        expect_tree(subject.fs, &before);
        expect(tephra_getattr(subject.fs, last, NULL), -ESTALE);
        cr_assert_gt(make_file("next"), last);
    }
    expect(tephra_snapshot_rollback(subject.fs, "factory", NOW), 0);
    expect(used_when_idle(), used);
    expect_snapshot("factory", &before);
    model_free(&before);
}

Test(snapshots, a_rollback_needs_force_to_delete_newer_ones_and_no_holds_to_be_at_once)
{
    const tephra_ino ino = put("file", SIZE, 0);
    snap("old");
    snap("new");
    expect(tephra_snapshot_rollback(subject.fs, "old", 0), -ENOTEMPTY);
    expect(tephra_hold(subject.fs, ino), 0);
    expect(tephra_snapshot_rollback(subject.fs, "old", NOW | FORCE), -EBUSY);
    tephra_release(subject.fs, ino);
    expect(tephra_snapshot_rollback(subject.fs, "old", NOW | FORCE), 0);
    expect(tephra_snapshot_find(subject.fs, "new"), -ENOENT);
}

Test(snapshots, a_planned_rollback_waits_for_the_next_mount_and_can_be_called_off)
{
    put("file", SIZE, 0);
    snap("old");
    put("file", SIZE, 1);
    snap("new");
    expect(tephra_snapshot_rollback(subject.fs, "old", FORCE), 0);
    cr_assert(holds("file", SIZE, 1) && listed("old").is_target && listed("new").is_doomed);
    expect(tephra_snapshot_create(subject.fs, "newer"), -EBUSY);
    expect(tephra_snapshot_delete(subject.fs, "old"), -EBUSY);
    expect(tephra_update_begin(subject.fs), -EBUSY);
    expect(tephra_snapshot_cancel_rollback(subject.fs), 0);
    expect(tephra_snapshot_cancel_rollback(subject.fs), -ENOENT);
    fixture_remount(&subject);
    cr_assert(holds("file", SIZE, 1));

    expect(tephra_snapshot_rollback(subject.fs, "old", FORCE), 0);
    expect(tephra_remount(subject.fs, true), 0);
    expect(tephra_remount(subject.fs, false), 0);
    cr_assert(holds("file", SIZE, 1));
    fixture_remount(&subject);
    cr_assert(holds("file", SIZE, 0) && !listed("old").is_target);
    put("file", SIZE, 2);
    fixture_remount(&subject);
    cr_assert(holds("file", SIZE, 2));
}

Test(snapshots, deleting_one_frees_what_the_list_says_and_deleting_all_frees_everything)
{
    snap("empty");
    const uint64_t empty = fixture_free_bytes(&subject);
    for (unsigned i = 0; i < 4; i++) {
        change_all(i);
        put("large", 30 * KIB * (i + 1), i);
        snap(numbered(i).text);
    }
    static const char *const names[] = {"kept", "replaced", "large"};
    for (unsigned i = 0; i < COUNT_OF(names); i++)
        expect(tephra_unlink(subject.fs, TEPHRA_ROOT, names[i]), 0);
    static const unsigned order[] = {1, 3, 2, 0};
    for (unsigned i = 0; i < COUNT_OF(order); i++) {
        const uint64_t frees = listed(numbered(order[i]).text).frees, before = fixture_free_bytes(&subject);
        cr_assert_geq(frees, 30 * KIB * (order[i] + 1));
        expect(tephra_snapshot_delete(subject.fs, numbered(order[i]).text), 0);
        cr_assert_leq(labs((long)(fixture_free_bytes(&subject) - before - frees)), (long)KIB,
                      "before pruning");
        fixture_idle(&subject);
        cr_assert_leq(labs((long)(fixture_free_bytes(&subject) - before - frees)), (long)KIB);
    }
    cr_assert_geq(fixture_free_bytes(&subject) + KIB, empty);
}

Test(snapshots, unlinking_a_held_file_takes_two_whiteouts_and_frees_what_was_written_since)
{
    const tephra_ino ino = put("file", 200 * KIB, 0);
    snap("old");
    const uint64_t used = used_when_idle();
    expect(try_truncate(ino, 400 * KIB), 0);
    put("file", 100 * KIB, 1);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    const uint64_t promised = fixture_free_bytes(&subject);
    cr_assert_lt(used_when_idle() - used, 2 * 64 + 128); /* And the directory's inode. */
    cr_assert_leq(fixture_free_bytes(&subject) - promised, KIB);
}

Test(snapshots, hold_nothing_of_a_file_that_was_being_deleted_or_was_open_without_a_name)
{
    const tephra_ino open = put("open", 100 * KIB, 0);
    expect(tephra_hold(subject.fs, open), 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "open"), 0);
    put("large", 400 * KIB, 0);
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "large"), 0);
    snap("after");
    tephra_release(subject.fs, open);
    cr_assert_lt(used_when_idle(), 2 * KIB);
    expect(tephra_snapshot_rollback(subject.fs, "after", NOW), 0);
    cr_assert_lt(used_when_idle(), 2 * KIB);
}

Test(snapshots, hold_nothing_that_a_truncate_had_yet_to_delete)
{
    const tephra_ino ino = put("large", 400 * KIB, 0);
    expect(try_truncate(ino, 100), 0);
    snap("after");
    const uint64_t promised = fixture_free_bytes(&subject);
    cr_assert_lt(used_when_idle(), 2 * KIB);
    cr_assert_leq(fixture_free_bytes(&subject) - promised, KIB);
}

Test(snapshots, whiteouts_get_the_room_that_pruning_is_still_to_free)
{
    const tephra_ino ino = put("held", 600 * KIB, 0);
    snap("old");
    fill("filler");
    expect(tephra_snapshot_rollback(subject.fs, "old", NOW), 0);
    expect(try_truncate(ino, 0), 0);
}

Test(snapshots, a_truncated_or_punched_file_shows_zeros_where_a_snapshot_has_its_data)
{
    const tephra_ino ino = put("file", 300 * KIB, 0);
    struct model before = tree_of(subject.fs);
    snap("old");
    expect(tephra_punch(subject.fs, ino, 0, 100 * KIB), 0);
    expect(try_truncate(ino, 100 * KIB), 0);
    expect(try_truncate(ino, 300 * KIB), 0);
    expect(tephra_seek(subject.fs, ino, 0, TEPHRA_SEEK_DATA), -ENXIO);
    expect_snapshot("old", &before);
    expect(tephra_snapshot_delete(subject.fs, "old"), 0);
    cr_assert_lt(used_when_idle(), KIB);
    expect(tephra_seek(subject.fs, ino, 0, TEPHRA_SEEK_DATA), -ENXIO);
    model_free(&before);
}

Test(snapshots, a_full_volume_refuses_whiteouts_whole_and_can_still_be_freed)
{
    const tephra_ino ino = put("held", 300 * KIB, 0), log = put("log", 100 * KIB, 0);
    snap("old");
    uint8_t *noise = texture_make(TEXTURE_NOISE, 1, 100 * KIB);
    expect(tephra_write(subject.fs, log, 100 * KIB, noise, 100 * KIB), 100 * KIB);
    free(noise);
    fill("filler");
    expect(try_truncate(ino, 0), -ENOSPC);
    expect(tephra_punch(subject.fs, ino, 0, 300 * KIB), -ENOSPC);
    expect(tephra_snapshot_create(subject.fs, of_length(TEPHRA_NAME_MAX).text), -ENOSPC);
    cr_assert(holds("held", 300 * KIB, 0));

    expect(try_truncate(log, 0), 0); /* Its new half pays for the whiteouts of the old. */
    fill("second");
    expect(tephra_unlink(subject.fs, TEPHRA_ROOT, "second"), 0);
    fill("third");
    expect(tephra_snapshot_rollback(subject.fs, "old", NOW), 0);
    const uint64_t promised = fixture_free_bytes(&subject);
    cr_assert_gt(promised, 500 * KIB);
    cr_assert_geq(fill("fourth"), promised);
    expect(tephra_snapshot_delete(subject.fs, "old"), 0);
    expect(try_truncate(ino, 0), 0);
}
