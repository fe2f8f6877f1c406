/* The volume as the upper layer of overlayfs. */
#include <stdio.h>
#include <sys/sysmacros.h>

#include "tests/mount/mounted.h"

MOUNT_SUITE(overlay);

#define MOUNT_OVERLAY(upper, options)                                                                        \
    "mkdir -p " upper "/upper " upper "/work merged;"                                                        \
    "mount -t overlay -o lowerdir=lower,upperdir=" upper "/upper,workdir=" upper "/work" options             \
    " overlay merged;"

static void need_overlay(void)
{
    need_namespace();
    must_run(
        "mkdir peer lower; mount -t tmpfs peer peer; cd lower; mkdir -p a/deep b c d;"
        "for name in 1 2 3 4 5 6 a/1 a/deep/2 b/1 c/1 d/1; do echo $name >$name; done; ln 6 7; ln -s 1 link");
    if (run(MOUNT_OVERLAY("peer", "") "umount merged; rm -r peer/*").status != 0)
        cr_skip_test("it needs overlayfs");
}

#define CHANGES                                                                                              \
    "(cd merged; echo more >>1; rm 2; mv 3 three; mv 4 5; chmod 600 6; rm -r a; mkdir a; touch a/new;"       \
    "mv b moved; rm c/1; rmdir c; echo again >2; mv three d/1; ln 1 hard; rm link; mv 2 3);"

#define DESCRIBE "(cd merged; find . -mindepth 1 -printf '%%p %%y %%m\\n' | sort; grep -r . | sort)"

static void compare_with_peer(const char *options)
{
    must_run("options=%s;" MOUNT_OVERLAY("peer", "$options") CHANGES DESCRIBE " >expected; umount merged",
             options);
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("options=%s;" MOUNT_OVERLAY("mnt", "$options") CHANGES DESCRIBE
             " | diff expected -; umount merged",
             options);
    daemon = remount(daemon);
    must_run("options=%s;" MOUNT_OVERLAY("mnt", "$options") DESCRIBE " | diff expected -; umount merged",
             options);
    finish_clean(daemon);
}

Test(overlay, lower_files_change_go_and_move_as_they_do_over_tmpfs)
{
    need_overlay();
    compare_with_peer("");
}

Test(overlay, so_they_do_with_redirects_an_index_and_copies_of_metadata)
{
    need_overlay();
    compare_with_peer(",redirect_dir=on,index=on,metacopy=on");
}

Test(overlay, its_own_nameless_files_leave_o_tmpfile_working)
{
    need_overlay();
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    const int before = open("mnt", O_TMPFILE | O_WRONLY, 0600);
    if (before < 0)
        cr_skip_test("O_TMPFILE on FUSE needs Linux 6.1");
    must_run(MOUNT_OVERLAY("mnt", "") "echo more >>merged/1; umount merged");
    must_succeed(close(must_open("mnt", O_TMPFILE | O_WRONLY)));
    must_succeed(close(before));
    finish_clean(daemon);
}

Test(overlay, a_rename_leaves_a_whiteout_and_keeps_what_it_replaces_alive)
{
    need_root();
    const pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run("echo moved >mnt/from; echo replaced >mnt/to");
    const int replaced = must_open("mnt/to", O_RDONLY);
    must_fail(renameat2(AT_FDCWD, "mnt/from", AT_FDCWD, "mnt/to", RENAME_WHITEOUT | RENAME_NOREPLACE),
              EEXIST);
    must_succeed(renameat2(AT_FDCWD, "mnt/from", AT_FDCWD, "mnt/to", RENAME_WHITEOUT));
    const struct stat whiteout = must_stat("mnt/from");
    cr_assert(S_ISCHR(whiteout.st_mode) && whiteout.st_rdev == makedev(0, 0));
    must_print("moved\nreplaced", "cat mnt/to; dd if=/proc/%d/fd/%d iflag=direct status=none", getpid(),
               replaced);
    must_succeed(close(replaced));
    finish_clean(daemon);
}

/* With `sync` each request is a frame of its own, so every state between two requests is tried. */
Test(overlay, after_a_cut_a_renamed_file_has_exactly_one_of_its_names)
{
    need_overlay();
    pid_t daemon = mount_fresh(SMALL_NAND, "");
    must_run(MOUNT_OVERLAY("mnt", "") "umount merged");
    unmount_cleanly(daemon);
    must_run("cp chip start");
    bool finished = false;
    for (int cut = 0; !finished; cut++) {
        cr_assert(cut < 100);
        must_run("cp start chip");
        daemon = start_daemon("chip", "sync,commit=0");
        must_run(MOUNT_OVERLAY("mnt", "") "tephractl inject chip seed=%d cut-after=%d", cut, cut);
        finished = run("mv merged/1 merged/new").status == 0;
        must_run("umount merged");
        if (finished) {
            kill_daemon(daemon);
        } else {
            cr_assert(await_daemon(daemon) != 0);
            must_run("fusermount3 -uz mnt");
        }
        must_run("tephractl inject chip none; fsck.tephrafs -n chip");

        daemon = start_daemon("chip", "");
        const struct outcome found =
            must_run(MOUNT_OVERLAY("mnt", "") "(cd merged; grep -s . 1 new || true); umount merged");
        cr_assert(strcmp(found.output, "new:1") == 0 || (!finished && strcmp(found.output, "1:1") == 0),
                  "cut %d: %s", cut, found.output);
        cr_assert(!finished || cut >= 2);
        unmount_cleanly(daemon);
    }
}
