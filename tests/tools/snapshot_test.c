/* tephractl snapshot, and what the other tools make of a volume that has snapshots. */
#include "tests/tools/samples.h"

#include <stdlib.h>
#include <string.h>

#include "tools/common/volume.h"

#define SNAPSHOT "tephractl snapshot "
#define NAMES SNAPSHOT "list chip | awk 'NR > 1 { print $NF }' | xargs"

static void set_up(void)
{
    scratch_enter();
    must_run("mkdir first; echo 'as it left the factory' >first/config\n" MKFS "--chip " NAND
             " --compress none -d first --snapshot factory chip");
}

TestSuite(snapshot, .init = set_up, .fini = scratch_leave);

static unsigned long figure(const char *command, const char *key)
{
    return strtoul(must_run("tephractl %s --json | grep -m1 '\"%s\":' | tr -dc 0-9", command, key).output,
                   NULL, 10);
}

/* As the daemon does it for a MOUNTPOINT. */
static void roll_back_at_next_mount(const char *name)
{
    struct volume volume;
    cr_assert_eq(volume_open_for_upkeep(&volume, "chip", false, NULL), 0);
    cr_assert_eq(tephra_snapshot_rollback(volume.fs, name, TEPHRA_ROLLBACK_FORCE), 0);
    cr_assert_eq(volume_close(&volume), 0);
}

Test(snapshot, a_rollback_on_a_device_is_immediate_and_needs_force_to_delete_newer_ones)
{
    write_noise("chip", "later", 1, 1000);
    must_run(SNAPSHOT "create chip second; " SNAPSHOT "create chip third");
    must_exit(1, "'second' is newer\ntephractl: chip: snapshot 'third' is newer\n",
              SNAPSHOT "rollback chip factory");
    must_print("factory second third", NAMES);
    must_print("Rolled back to 'factory'", SNAPSHOT "rollback --force chip factory");
    must_print("factory", NAMES);
    must_hold("chip", "first");
    must_run("fsck.tephrafs -n chip");
}

Test(snapshot, creating_and_rolling_back_cost_ten_pages_with_their_mount)
{
    must_run("mkdir many; (cd many; seq 3000 | xargs touch); " MKFS "--chip nand-128m -d many big");
    static const char *const actions[] = {"create big a", "create big b", "rollback big b",
                                          "rollback -f big a"};
    for (unsigned i = 0; i < sizeof actions / sizeof *actions; i++) {
        write_noise("big,nosync", actions[i], i, 2 << 20);
        const unsigned long before = figure("stats big", "page_programs");
        must_run(SNAPSHOT "%s", actions[i]);
        const unsigned long pages = figure("stats big", "page_programs") - before;
        cr_expect_eq(pages, 10, "%s: %lu pages", actions[i], pages);
    }
    must_exit(0, "\"pruning\": true", "tephractl update status --json big");
}

Test(snapshot, deleting_one_gives_back_what_the_list_said)
{
    write_noise("chip", "big", 1, 3 << 20);
    must_run(SNAPSHOT "delete chip factory; " SNAPSHOT "create chip holder");
    struct volume volume;
    cr_assert_eq(volume_open(&volume, "chip", NULL, &(struct tephra_mount_options){0}), 0);
    cr_assert_eq(tephra_unlink(volume.fs, TEPHRA_ROOT, "big"), 0);
    while (tephra_step(volume.fs) > 0)
        continue;
    cr_assert_eq(volume_close(&volume), 0);

    const unsigned long frees = figure("snapshot list chip", "frees_bytes"),
                        before = figure("info chip", "free_bytes");
    cr_assert_gt(frees, 2900 << 10);
    must_run(SNAPSHOT "delete chip holder");
    must_exit(0, "\"pruning\": false", "tephractl update status --json chip");
    cr_assert_lt(labs((long)(figure("info chip", "free_bytes") - before - frees)), 8192);
    must_print("No snapshots", SNAPSHOT "list chip");
}

Test(snapshot, all_256_are_listed_and_one_more_is_refused)
{
    struct volume volume;
    cr_assert_eq(volume_open_for_upkeep(&volume, "chip,nosync", false, NULL), 0);
    for (unsigned i = 1; i < TEPHRA_SNAPSHOTS_MAX; i++) {
        char name[16];
        (void)snprintf(name, sizeof name, "%u", i);
        cr_assert_eq(tephra_snapshot_create(volume.fs, name), 0);
    }
    cr_assert_eq(volume_close(&volume), 0);
    must_run("test \"$(" NAMES ")\" = \"factory $(seq 255 | xargs)\"");
    cr_assert_eq(figure("info chip", "snapshots"), 256);
    must_exit(1, "256 snapshots, which is the most", SNAPSHOT "create chip more");
    must_exit(1, "so are 235 more", SNAPSHOT "rollback chip factory");
}

Test(snapshot, a_full_volume_says_so_and_can_still_roll_back)
{
    struct volume volume;
    struct tephra_stat file;
    char data[4096];
    memset(data, 1, sizeof data);
    cr_assert_eq(volume_open(&volume, "chip,nosync", NULL, &(struct tephra_mount_options){0}), 0);
    cr_assert_eq(tephra_resolve(volume.fs, "config", &file), 0);
    uint64_t offset = 0;
    for (size_t length = sizeof data; length > 0; length /= 2)
        while (tephra_write(volume.fs, file.ino, offset, data, length) > 0)
            offset += sizeof data;
    cr_assert_eq(volume_close(&volume), 0);
    must_exit(1, "the volume is full", SNAPSHOT "create chip $(printf %%0255d 1)");
    must_run(SNAPSHOT "rollback chip factory");
    write_noise("chip,nosync", "big", 1, 4 << 20);
}

Test(snapshot, wrong_requests_say_what_is_wrong_and_write_nothing)
{
    const unsigned long before = figure("stats chip", "page_programs");
    must_exit(1, "'factory' already", SNAPSHOT "create chip factory");
    must_exit(1, "no snapshot 'other'", SNAPSHOT "delete chip other");
    must_exit(1, "no snapshot 'other'", SNAPSHOT "rollback chip other");
    must_exit(1, "no snapshot 'other'", "tephractl ls --snapshot other chip");
    must_exit(1, "no rollback is waiting", SNAPSHOT "rollback --cancel chip");
    must_exit(2, "cannot name a snapshot", SNAPSHOT "create chip a/b");
    must_exit(2, "at most 255 bytes", SNAPSHOT "create chip $(printf %%0256d 1)");
    must_exit(2, "cannot name a snapshot", MKFS "-f --snapshot .. chip");
    must_exit(2, "--force is only", SNAPSHOT "delete --force chip factory");
    must_exit(2, "expected", SNAPSHOT "delete chip");
    must_exit(2, "is not create", SNAPSHOT "make chip a");
    cr_assert_eq(figure("stats chip", "page_programs"), before);
}

Test(snapshot, a_rollback_that_waits_is_shown_left_alone_and_can_be_called_off)
{
    write_noise("chip", "later", 1, 1000);
    must_run(SNAPSHOT "create chip second");
    roll_back_at_next_mount("factory");
    must_run("tephractl scrub chip; tephractl grow chip; fsck.tephrafs -y chip");
    must_print("config", "tephractl ls chip");
    must_print("rollback to-delete", SNAPSHOT "list chip | awk 'NR > 1 { print $5 }' | xargs");
    must_exit(0, "rolls back to a snapshot", "tephractl info chip");
    must_exit(1, "is to roll back to 'factory'", SNAPSHOT "create chip third");
    must_exit(1, "--cancel", SNAPSHOT "delete chip factory");
    must_exit(1, "--cancel", "tephractl update begin chip");
    must_run(SNAPSHOT "rollback --cancel chip");
    must_print("config\nlater", "tephractl ls chip");
}

Test(snapshot, ls_cat_and_extract_read_one_even_if_the_anchors_are_lost)
{
    write_noise("chip", "later", 1, 1000);
    must_print("config", "tephractl ls --snapshot factory chip");
    must_run("tephractl extract --snapshot factory chip out");
    must_match("first", "out");
    must_run("tephractl dump chip dump; dd if=/dev/zero of=dump bs=64K count=4 conv=notrunc status=none");
    must_exit(1, "as it left the factory", "tephractl cat --snapshot factory dump config");
    must_print("config", "tephractl ls --snapshot factory dump 2>/dev/null || true");
    must_exit(1, "no snapshot 'other'", "tephractl ls --snapshot other dump");
}

Test(snapshot, an_image_with_one_is_reproducible_and_keeps_it_on_a_chip_with_bad_blocks)
{
    make_tree();
    must_run(MKFS_REPRODUCIBLY "-d tree --snapshot factory image\n" MKFS_REPRODUCIBLY
                               "-d tree --snapshot factory again; cmp image again\n"
                               "tephractl create --chip " NAND
                               " --bad-blocks 1,5,7 unit; tephractl flash image unit");
    must_exit(0, "2023-11-14 22:13:20", SNAPSHOT "list unit");
    must_exit(0, "\"features\": \"snapshots\"", "tephractl info --json unit");
    must_run("tephractl extract unit shipped");
    write_noise("unit", "later", 1, 100000);
    must_run("tephractl map unit; tephractl dump unit dump; " SNAPSHOT "rollback dump factory\n" SNAPSHOT
             "rollback unit factory; fsck.tephrafs -n unit");
    must_hold("unit", "shipped");
    must_hold("dump", "shipped");
}

Test(snapshot, fsck_names_damage_in_one_and_marks_it_and_no_name_drives_a_terminal)
{
    must_print("Created snapshot 'a\\x1b[2J\\x0ab'", SNAPSHOT "create chip \"$(printf 'a\\033[2J\\nb')\"");
    must_run("tephractl dump chip dump; at=$(grep -abo 'left the factory' dump | cut -d: -f1)\n"
             "printf XXXX | dd of=dump bs=1 seek=$at conv=notrunc status=none");
    must_exit(4, "/.snapshots/factory/config: ", "fsck.tephrafs -n dump");
    const struct outcome repair = run("fsck.tephrafs -y dump");
    cr_assert(repair.status == 1 && strstr(repair.output, "/.snapshots/a\\x1b[2J\\x0ab/config: ") &&
                  !strchr(repair.output, '\033'),
              "%s", repair.output);
    must_exit(0, "marked as damaged, /.snapshots/a?[2J?b/config: ", "fsck.tephrafs -n dump");
    must_exit(0, "damaged            a\\x1b[2J\\x0ab", SNAPSHOT "list dump");
    must_exit(0, "\"a\\\\x1b[2J\\\\x0ab\"", SNAPSHOT "list --json dump");
    must_exit(1, "'a\\x1b[2J\\x0ab' is newer", SNAPSHOT "rollback dump factory");
    must_run(SNAPSHOT "delete dump \"$(printf 'a\\033[2J\\nb')\"");
    must_exit(1, "'factory' is damaged", SNAPSHOT "rollback dump factory");
    must_run(SNAPSHOT "rollback --force dump factory");
}
