/* What fsck does with snapshots. After any repair, one that is not marked as damaged is exactly as it was. */
#include "fs/posix/volume.h"
#include "tests/check/aged.h"

#include <criterion/criterion.h>

enum { SNAPSHOTS = 4, DELETED = 1, UNDONE = 3 };

static const char *const names[SNAPSHOTS] = {"first", "deleted", "third", "undone"};

struct past_trees {
    struct mirror aged;
    struct model trees[SNAPSHOTS];
};

/* Leaves it unmounted, with a deletion and a rollback that are pruned only in part. */
static void live(struct past_trees *past, unsigned chip, uint64_t seed)
{
    struct mirror *aged = &past->aged;
    struct fixture *fixture = &aged->fixture;
    struct workload workload = workload_make(seed, 2000);
    mirror_start(aged, &(struct trial){.chip = aged_chips[chip], .seed = seed});
    for (unsigned i = 0; i < SNAPSHOTS; i++) {
        mirror_run(aged, &workload, 150);
        past->trees[i] = model_copy(&aged->model);
        cr_assert_eq(tephra_snapshot_create(fixture->fs, names[i]), 0);
        mirror_age(aged, &workload, i == DELETED);
    }
    cr_assert_eq(tephra_snapshot_delete(fixture->fs, names[DELETED]), 0);
    cr_assert_eq(tephra_snapshot_rollback(fixture->fs, names[UNDONE - 1], TEPHRA_ROLLBACK_FORCE), 0);
    fixture_unmount(fixture);
    mirror_take_stock(aged);
    mirror_run(aged, &workload, seed % 2 ? 3 : 100);
    aged_rest(aged);
}

static void finish(struct past_trees *past)
{
    for (unsigned i = 0; i < SNAPSHOTS; i++)
        model_free(&past->trees[i]);
    mirror_finish(&past->aged);
}

struct roll_call {
    struct fixture *fixture;
    const struct past_trees *past;
    unsigned whole, damaged;
};

static int compare_snapshot(void *context, const struct tephra_snapshot *snapshot)
{
    struct roll_call *call = context;
    call->damaged += snapshot->damaged;
    for (unsigned i = 0; i < SNAPSHOTS && !snapshot->damaged; i++) {
        if (strcmp(snapshot->name, names[i]) != 0)
            continue;
        struct tephra *opened;
        struct model found = {0};
        struct tephra_error difference = {0};
        cr_assert_eq(tephra_snapshot_open(call->fixture->fs, names[i], &opened), 0);
        require(call->fixture,
                model_load(&found, opened, &difference) == 0 &&
                    model_matches(&call->past->trees[i], &found, &difference),
                "snapshot %s is not marked, and: %s", names[i], difference.text);
        model_free(&found);
        cr_assert_eq(tephra_unmount(opened), 0);
        call->whole++;
    }
    return 0;
}

/* Prunes first, so that it also sees what that would do to them. */
static struct roll_call call_roll(struct fixture *fixture, const struct past_trees *past)
{
    struct roll_call call = {fixture, .past = past};
    fixture_mount(fixture);
    fixture_idle(fixture);
    cr_assert_eq(tephra_snapshot_list(fixture->fs, false, compare_snapshot, &call), 0);
    fixture_unmount(fixture);
    fixture_check(fixture);
    return call;
}

Test(snapshots, a_rebuild_keeps_them_with_or_without_anchors_and_summaries)
{
    for (unsigned i = 0; i < effort(1) * 4 * AGED_CHIPS; i++) {
        struct past_trees past;
        struct fixture *fixture = &past.aged.fixture;
        live(&past, i % AGED_CHIPS, i);
        if (i & 1)
            wipe_summaries(fixture);
        if (i & 2)
            wipe_anchors(fixture);
        must_repair(fixture, TEPHRA_REPAIR_ALL, true);
        aged_must_match(fixture, &past.aged.model);
        const struct roll_call call = call_roll(fixture, &past);
        cr_assert(call.whole == 2 && call.damaged == 0);
        finish(&past);
    }
}

Test(snapshots, a_lost_node_costs_none_of_them_and_alters_no_file)
{
    for (unsigned i = 0; i < effort(1) * AGED_CHIPS; i++) {
        struct past_trees past;
        live(&past, i % AGED_CHIPS, i);
        bool lost = true;
        for (unsigned n = 0; lost; n++) {
            struct fixture copy;
            aged_copy(&copy, &past.aged, ", without leaf %u", n);
            lost = wipe_node(&copy, 0, n);
            cr_assert(lost || n > 1 || i >= AGED_CHIPS, "the index is too small");
            (void)aged_never_lies(&copy, &past.aged.model);
            const struct verdict verdict = must_repair(&copy, TEPHRA_REPAIR_ALL, false);
            const struct toll toll = aged_toll(&copy, &past.aged.model);
            const struct roll_call call = call_roll(&copy, &past);
            require(&copy, toll.gone + toll.altered + toll.returned == 0 && call.whole + call.damaged >= 2,
                    "%u gone, %u altered, %u returned and %u snapshots, after:\n%s", toll.gone, toll.altered,
                    toll.returned, call.whole + call.damaged, verdict.text);
            fixture_finish(&copy);
        }
        finish(&past);
    }
}

Test(snapshots, damage_anywhere_leaves_each_whole_or_marked)
{
    for (unsigned i = 0; i < effort(1) * AGED_CHIPS; i++) {
        struct past_trees past;
        live(&past, i % AGED_CHIPS, i);
        const struct tephra_geometry *geometry = &past.aged.fixture.flash->geometry;
        struct dice dice = workload_make(i, 0).dice;
        for (unsigned trial = 0; trial < 20; trial++) {
            const uint32_t length = trial % 4 == 0 ? geometry->block_size : 512;
            const uint64_t address =
                (uint64_t)dice_below(&dice, geometry->block_count * geometry->block_size / length) * length;
            struct fixture copy;
            aged_copy(&copy, &past.aged, ", without %u bytes at %" PRIu64, length, address);
            fill_bytes(&copy, address, length, 0);
            (void)aged_never_lies(&copy, &past.aged.model);
            const struct verdict verdict = must_repair(&copy, TEPHRA_REPAIR_ALL, false);
            fixture_note(&copy, "%.500s", verdict.text);
            if (!strstr(verdict.text, "part of the log is lost"))
                (void)call_roll(&copy, &past);
            fixture_finish(&copy);
        }
        finish(&past);
    }
}

static tephra_ino put_file(struct fixture *fixture, const char *name, char byte)
{
    struct tephra_stat stat;
    char bytes[100];
    memset(bytes, byte, sizeof bytes);
    if (tephra_resolve(fixture->fs, name, &stat) != 0)
        cr_assert_eq(
            tephra_create(fixture->fs, TEPHRA_ROOT, name, &(struct tephra_new_file){.mode = S_IFREG}, &stat),
            0);
    cr_assert_eq(tephra_write(fixture->fs, stat.ino, 0, bytes, sizeof bytes), sizeof bytes);
    return stat.ino;
}

/* Zeroes the oldest version of the first key from `key` on, and unmounts. */
static void ruin(struct fixture *fixture, struct key key)
{
    struct entry entry;
    fixture_remount(fixture);
    cr_assert_eq(store_next(fixture->fs->store, key, &entry), 0);
    const uint64_t address =
        (uint64_t)entry.pointer.block * fixture_info(fixture).block_size + entry.pointer.offset;
    fixture_unmount(fixture);
    fill_bytes(fixture, address, entry.pointer.length, 0x55);
}

#define ONLY_MARKED "; a repair can only mark the snapshot as damaged (repaired)\n"

static int is_damaged(void *context, const struct tephra_snapshot *snapshot)
{
    return strcmp(snapshot->name, context) == 0 ? 1 + snapshot->damaged : 0;
}

Test(snapshots, fsck_names_each_that_has_a_damaged_file_and_then_marks_and_keeps_it)
{
    struct fixture fixture;
    fixture_start(&fixture, TINY_NOR);
    const tephra_ino ino = put_file(&fixture, "file", 'a');
    cr_assert_eq(tephra_snapshot_create(fixture.fs, "one"), 0);
    cr_assert_eq(tephra_snapshot_create(fixture.fs, "two"), 0);
    put_file(&fixture, "file", 'b');
    cr_assert_eq(tephra_snapshot_create(fixture.fs, "sound"), 0);
    ruin(&fixture, key_of(ino, KIND_DATA, 0));

    cr_assert_eq(must_check(&fixture, TEPHRA_REPAIR_SAFE, false).totals.repaired, 0);
    cr_assert_str_eq(must_repair(&fixture, TEPHRA_REPAIR_ALL, false).text,
                     "/.snapshots/one/file: the data that ends at byte 100 cannot be read" ONLY_MARKED
                     "/.snapshots/two/file: the data that ends at byte 100 cannot be read" ONLY_MARKED);
    cr_assert(strstr(fixture.host.log, "marked as damaged, /.snapshots/two/file"));
    fixture_mount(&fixture);
    cr_assert_eq(tephra_snapshot_list(fixture.fs, false, is_damaged, "two"), 2);
    cr_assert_eq(tephra_snapshot_list(fixture.fs, false, is_damaged, "sound"), 1);
    cr_assert_eq(tephra_resolve(fixture.fs, "file", NULL), 0);
    cr_assert_eq(tephra_snapshot_rollback(fixture.fs, "two", 0), -ENOTEMPTY);
    cr_assert_eq(tephra_snapshot_delete(fixture.fs, "sound"), 0);
    cr_assert_eq(tephra_snapshot_rollback(fixture.fs, "two", 0), -EUCLEAN);
    fixture_finish(&fixture);
}

/* Leaves an update on trial, with a file that differs between the trees. */
static tephra_ino start_update(struct fixture *fixture, uint32_t tries)
{
    fixture_start(fixture, TINY_NOR);
    const tephra_ino ino = put_file(fixture, "file", 'a');
    cr_assert_eq(tephra_update_begin(fixture->fs), 0);
    put_file(fixture, "file", 'b');
    cr_assert_eq(tephra_update_commit(fixture->fs, tries), 0);
    return ino;
}

static void mount_for_upkeep(struct fixture *fixture)
{
    const struct tephra_mount_request request = {sizeof request, .role = TEPHRA_MOUNT_UPKEEP};
    cr_assert_eq(tephra_mount_as(fixture->flash, &fixture->host.calls, &request, &fixture->fs, NULL), 0);
}

Test(snapshots, a_repair_does_no_rollback_that_can_still_be_called_off)
{
    struct fixture fixture;
    ruin(&fixture, key_of(start_update(&fixture, 1), KIND_DATA, 0));
    cr_assert(strstr(must_repair(&fixture, TEPHRA_REPAIR_ALL, false).text, "<before the update>/file"));
    mount_for_upkeep(&fixture);
    struct tephra_update_status status = {.size = sizeof status};
    cr_assert_eq(tephra_update_status(fixture.fs, &status), 0);
    cr_assert(status.state == TEPHRA_UPDATE_ON_TRIAL && status.old_tree_is_damaged);

    cr_assert_eq(tephra_update_abort(fixture.fs), 0);
    fixture_unmount(&fixture);
    must_repair(&fixture, TEPHRA_REPAIR_ALL, false);
    fixture_mount(&fixture);
    fixture_verify(&fixture);
    cr_assert_eq(tephra_resolve(fixture.fs, "lost+found", NULL), 0);
    fixture_finish(&fixture);
}

Test(snapshots, damage_within_an_aborted_update_is_repaired_safely_by_undoing_it)
{
    struct fixture fixture;
    start_update(&fixture, 2);
    ruin(&fixture, key_of(put_file(&fixture, "new", 'c'), KIND_DATA, 0));
    mount_for_upkeep(&fixture);
    cr_assert_eq(tephra_update_abort(fixture.fs), 0);
    fixture_unmount(&fixture);
    cr_assert_eq(must_repair(&fixture, TEPHRA_REPAIR_SAFE, false).totals.problems, 1);
    fixture_mount(&fixture);
    cr_assert_eq(tephra_resolve(fixture.fs, "lost+found", NULL), -ENOENT);
    fixture_finish(&fixture);
}

Test(snapshots, one_whose_name_is_damaged_still_answers_to_it_until_fsck_gives_it_another)
{
    struct fixture fixture;
    fixture_start(&fixture, TINY_NOR);
    cr_assert_eq(tephra_snapshot_create(fixture.fs, "factory"), 0);
    ruin(&fixture, key_of(0, KIND_SNAPSHOT, 0));
    fixture_mount(&fixture);
    cr_assert_eq(tephra_snapshot_list(fixture.fs, false, is_damaged, "factory"), -EIO);
    cr_assert_eq(tephra_snapshot_find(fixture.fs, "factory"), 0);
    fixture_unmount(&fixture);
    cr_assert_eq(must_repair(&fixture, TEPHRA_REPAIR_ALL, false).totals.problems, 1);
    fixture_mount(&fixture);
    cr_assert_eq(tephra_snapshot_list(fixture.fs, false, is_damaged, "lost-name-0"), 1);
    fixture_finish(&fixture);
}

Test(snapshots, an_update_whose_plan_is_damaged_keeps_both_trees)
{
    struct fixture fixture;
    fixture_start(&fixture, TINY_NOR);
    cr_assert_eq(tephra_update_begin(fixture.fs), 0);
    put_file(&fixture, "new", 'a');
    cr_assert_eq(tephra_update_commit(fixture.fs, 5), 0);
    ruin(&fixture, key_of(0, KIND_PLAN, 0));
    cr_assert_eq(fixture_try_mount(&fixture, NULL), -EUCLEAN);
    cr_assert_eq(must_repair(&fixture, TEPHRA_REPAIR_ALL, false).totals.problems, 1);
    fixture_mount(&fixture);
    cr_assert_eq(tephra_resolve(fixture.fs, "new", NULL), 0);
    cr_assert_eq(tephra_snapshot_rollback(fixture.fs, "before-update-0", TEPHRA_ROLLBACK_NOW), 0);
    cr_assert_eq(tephra_resolve(fixture.fs, "new", NULL), -ENOENT);
    fixture_finish(&fixture);
}

static void delete_first_key(struct fixture *fixture, enum kind kind)
{
    struct entry entry;
    struct store *store = fixture->fs->store;
    cr_assert_eq(store_next(store, key_of(0, kind, 0), &entry), 0);
    struct transaction *transaction = store_begin(store);
    transaction_delete(transaction, entry.key);
    cr_assert_eq(store_commit(store, transaction, STORE_FREE), 0);
}

Test(snapshots, fsck_finds_versions_that_nothing_accounts_for_and_mends_that_safely)
{
    struct fixture fixture;
    fixture_start(&fixture, TINY_NOR);
    put_file(&fixture, "file", 'a');
    cr_assert_eq(tephra_snapshot_create(fixture.fs, "one"), 0);
    put_file(&fixture, "file", 'b');
    delete_first_key(&fixture, KIND_SNAPSHOT);
    delete_first_key(&fixture, KIND_GENERATION);
    fixture_unmount(&fixture);
    const struct verdict verdict = must_repair(&fixture, TEPHRA_REPAIR_SAFE, false);
    cr_assert(strstr(verdict.text, "later generation") && strstr(verdict.text, "no snapshot holds"), "%s",
              verdict.text);
    fixture_mount(&fixture);
    fixture_idle(&fixture);
    cr_assert_eq(fixture.fs->state->totals->records_of_kind[KIND_DATA], 1);
    fixture_finish(&fixture);
}
