/* The tools that a rescue uses before fsck: dump, extract, and flash to go back. */
#include "tests/tools/samples.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/volume.h"

SCRATCH_SUITE(rescue);

#define SMALL_NOR "nor:size=1M,block=16K"
#define SMALL_NAND "nand:size=1M,block=16K,page=512"

static void make_chip(const char *chip)
{
    must_run("rm -f chip; " MKFS "--chip %s chip", chip);
    write_noise("chip", "first", 1, 100000);
    write_noise("chip", "second", 2, 100000);
}

static unsigned long bytes_read(void)
{
    return strtoul(
        must_run("tephractl stats --json chip | grep -o '\"bytes_read\": *[0-9]*' | tr -dc 0-9").output, NULL,
        10);
}

static void dump_must_pass_through(const char *option, const char *noise)
{
    must_print("",
               "tephractl inject chip none; tephractl dump %s chip quiet\n"
               "tephractl inject chip seed=2 bitflip=%s; tephractl dump %s chip noisy; cmp quiet noisy",
               option, noise, option);
}

Test(rescue, noise_stays_out_of_a_dump)
{
    make_chip(SMALL_NOR);
    dump_must_pass_through("", "1e-6");
    dump_must_pass_through("", "1e-2");
    make_chip(SMALL_NAND);
    dump_must_pass_through("", "2e-3");
    dump_must_pass_through("--spare", "1e-3");
}

Test(rescue, a_dump_tells_of_what_it_cannot_settle)
{
    make_chip("nor:size=512K,block=16K");
    must_exit(0, "in 1 of the blocks, pages beyond the ECC",
              MKFS "--chip " SMALL_NAND " nand\n"
                   "tephractl inject nand kill-page=0:0; tephractl dump nand dump");
    must_exit(0, "unsteady bits", "tephractl inject chip bitflip=0.5; tephractl dump chip,size=16K dump");
}

Test(rescue, a_quiet_nor_is_read_twice_and_a_quiet_nand_once)
{
    static const char *const chips[] = {SMALL_NAND, SMALL_NOR};
    for (unsigned passes = 1; passes <= 2; passes++) {
        make_chip(chips[passes - 1]);
        const unsigned long before = bytes_read();
        must_run("tephractl dump chip dump");
        cr_assert_eq((bytes_read() - before) >> 20, passes);
    }
}

Test(rescue, extract_ls_and_cat_get_past_a_lost_frame_that_changed_the_root)
{
    must_run(MKFS "--chip " SMALL_NAND " chip");
    sync_files_and_die("chip", 30);
    must_run("tephractl extract chip all; test $(ls all | wc -l) = 30");
    /* Every frame has changed the root. This one is well before the end of the log. */
    must_run("tephractl dump chip dump; at=$(grep -abo 'contents of file 20' dump | head -1 | cut -d: -f1)\n"
             "tephractl inject chip kill-page=$((at / 16384)):$((at %% 16384 / 512))");
    must_exit(1, "a frame of the log is damaged", "tephractl extract chip saved");
    must_print("", "rm -f all/20 saved/20; diff -r all saved");
    must_exit(1, "\n29", "tephractl ls chip");
    must_exit(1, "contents of file 29", "tephractl cat chip 29");
}

Test(rescue, a_damaged_dump_goes_back_with_its_damage_though_a_block_fails)
{
    static const char *const chips[] = {SMALL_NOR, SMALL_NAND};
    for (size_t i = 0; i < 2; i++) {
        must_run("rm -rf chip files out; mkdir files; for n in $(seq 20); do seq -f \"$n:%%g\" 999 "
                 ">files/$n; done\n" MKFS "--compress none --chip %s -d files chip",
                 chips[i]);
        write_noise("chip", "used", 1, 10);
        must_exit(0, "failed, and",
                  "tephractl dump chip dump; at=$(grep -abo '^10:100$' dump | cut -d: -f1)\n"
                  "printf XXXX | dd of=dump bs=1 seek=$at conv=notrunc status=none\n"
                  "tephractl inject chip fail-block=$((at / 16384)); tephractl flash dump chip");
        must_exit(1, "10: not saved: damaged", "tephractl extract chip out");
        must_print("", "rm files/10 out/used; diff -r files out");
        must_exit(4, "/10", "fsck.tephrafs -n chip");
    }
}

Test(rescue, a_dump_that_does_not_mount_is_repaired_rather_than_left_half_flashed)
{
    make_chip(SMALL_NOR);
    must_run("tephractl extract chip files; tephractl dump chip dump\n"
             "dd if=/dev/zero of=dump bs=16K count=2 conv=notrunc status=none; cp dump before");
    must_exit(0, "so it is repaired", "tephractl inject chip fail-block=6; tephractl flash dump chip");
    must_run("cmp dump before; fsck.tephrafs -n chip");
    must_hold("chip", "files");
}

static void overwrite_until_it_fails(void)
{
    static const char data[3000];
    struct volume volume;
    struct tephra_stat stat;
    const struct tephra_mount_options options = {.compression = TEPHRA_COMPRESS_NONE};
    cr_assert_eq(volume_open(&volume, "chip,nosync", &(struct tephra_host){0}, &options), 0);
    cr_assert_eq(tephra_resolve(volume.fs, "first", &stat), 0);
    for (unsigned i = 0; tephra_write(volume.fs, stat.ino, i * 7919 % 400000, data, sizeof data) > 0 &&
                         tephra_sync(volume.fs) == 0;
         i++)
        cr_assert_lt(i, 100000);
    (void)volume_close(&volume);
}

/* Whether the last failures are on record depends on where they fall. */
Test(rescue, fsck_tells_when_bad_blocks_have_left_none_free)
{
    unsigned worn_out = 0;
    for (unsigned seed = 0; seed < 8; seed++) {
        must_run("rm -f chip; " MKFS "--chip " SMALL_NOR " chip");
        write_noise("chip", "first", 1, 600000);
        cr_assert_null(strstr(must_run("fsck.tephrafs -n chip").output, "none is free"));
        must_run("tephractl inject chip seed=%u erase-fail=0.3", seed);
        overwrite_until_it_fails();
        const bool has_none = strstr(must_run("tephractl map chip").output, "free (0)");
        cr_assert_eq(strstr(must_run("fsck.tephrafs -n chip").output, "none is free") != NULL, has_none);
        worn_out += has_none;
    }
    cr_assert_gt(worn_out, 0);
}
