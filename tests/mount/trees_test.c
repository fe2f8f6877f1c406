/* Real trees, real programs and the benchmark's scenarios survive a remount. */
#include "tests/mount/mounted.h"

MOUNT_SUITE(trees);

/* Lists all of a tree's metadata. Only root can copy owners. */
static void describe(const char *tree, const char *listing)
{
    must_run("cd %s; find . -printf '%%p %%y %%m %s %%T@ %%l\\n' ! -type d -printf '%%p %%s\\n' | sort "
             ">$SCRATCH/%s",
             tree, geteuid() == 0 ? "%U:%G" : "", listing);
}

static void check_copy(const char *chip, const char *tree)
{
    pid_t daemon = mount_fresh(chip, "");
    must_run("cp -a %s mnt/copy", tree);
    daemon = remount(daemon);
    must_print("copy", "ls -A mnt");
    must_run("diff -r --no-dereference %s mnt/copy", tree);
    describe(tree, "before");
    describe("mnt/copy", "after");
    must_run("diff before after");
    finish_clean(daemon);
}

Test(trees, headers_copied_to_nand_are_identical)
{
    check_copy("nand-128m", is_full_size() ? "/usr/include" : "/usr/include/linux");
}

Test(trees, time_zones_copied_to_nor_are_identical)
{
    check_copy("nor-4m", is_full_size() ? "/usr/share/zoneinfo" : "/usr/share/zoneinfo/America");
}

Test(trees, a_tree_copied_to_512_gib_of_mlc_is_identical)
{
    check_copy("vvdn-512g", is_full_size() ? "/usr/share/perl" : "/usr/include/netinet");
}

Test(trees, tar_restores_links_holes_and_odd_names)
{
    must_run("mkdir -p tree/sub; cd tree; echo one >a; ln a sub/b; ln -s ../a sub/c; mkfifo pipe;"
             "truncate -s 1M sparse; echo end >>sparse; echo odd >\"$(printf 'line\\nbreak\\377')\";"
             "tar --format=posix --sparse -cf ../tree.tar .");
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("tar -xpf tree.tar -C mnt");
    daemon = remount(daemon);
    must_print("", "tar -df tree.tar -C mnt");
    cr_assert(must_stat("mnt/a").st_nlink == 2 && must_stat("mnt/a").st_ino == must_stat("mnt/sub/b").st_ino);
    finish_clean(daemon);
}

Test(trees, a_plain_image_mounts_and_keeps_what_is_written)
{
    must_run("mkfs.tephrafs --chip nor-4m --image image");
    pid_t daemon = start_daemon("image", "");
    must_run("cp -a /usr/include/netinet mnt");
    unmount_cleanly(daemon);
    daemon = start_daemon("image", "ro");
    must_run("diff -r /usr/include/netinet mnt/netinet");
    unmount_cleanly(daemon);
    must_exit(0, "clean", "fsck.tephrafs -n image");
}

/* Each read phase checks every byte. */
static void run_scenarios(const char *chip, unsigned mebibytes)
{
    static const char *const scenarios[][4] = {
        {"seq-write", "seq-read"},         {"small-write", "small-read"},
        {"bigdir-write", "bigdir-read"},   {"log-write", "log-read"},
        {"config-write", "config-read"},   {"fill", "uniform-write", "uniform-read"},
        {"fill", "hot-write", "hot-read"}, {"capacity"}};
    for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; i++) {
        pid_t daemon = mount_fresh(chip, "");
        for (const char *const *phase = scenarios[i]; *phase; phase++) {
            if (phase != scenarios[i])
                daemon = remount(daemon);
            must_run("$TEPHRA_BUILD/bench/flashwork mnt %s %u", *phase, mebibytes);
        }
        finish_clean(daemon);
        must_succeed(unlink("chip"));
    }
}

Test(trees, every_flashwork_scenario_passes_on_nor)
{
    run_scenarios("nor-4m", 4);
}

Test(trees, every_flashwork_scenario_passes_on_nand)
{
    run_scenarios("nand-128m", is_full_size() ? 128 : 4);
}
