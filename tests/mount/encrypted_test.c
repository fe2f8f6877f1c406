/* Mounts of encrypted volumes, and what the daemon does with their keys. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/mount/mounted.h"
#include "tools/common/control.h"

#define KEY "the first key, which is long enough"
#define OTHER "the other key, which is just as long"
#define KEYED "--key-file key "
#define CHANGE "tephractl key change " KEYED "--new-key-file other mnt"

static void make_volume(void)
{
    must_run("printf '" KEY "' >key; printf '" OTHER "' >other\n"
             "mkfs.tephrafs -f --chip nor-4m --compress none --encrypt " KEYED "chip");
}

MOUNT_SUITE(encrypted);

Test(encrypted, files_are_kept_and_never_reach_the_flash_in_the_clear)
{
    make_volume();
    pid_t daemon = start_daemon("chip", "key-file=key");
    must_run("cd mnt; echo secret-data >secret-name; ln -s secret-link link\n"
             "setfattr -n user.secret-attr -v secret-text secret-name; sync secret-name");
    kill_daemon(daemon);
    must_print("0", "tephractl dump chip dump; grep -ac secret- dump || true");
    daemon = start_daemon("chip", "key-file=key");
    must_print(
        "secret-data\nsecret-link\nsecret-text",
        "cd mnt; cat secret-name; readlink link; getfattr --only-values -n user.secret-attr secret-name");
    must_print("[true,false]", "tephractl info --json mnt | jq -c '[.encrypted, .locked]'");
    unmount_cleanly(daemon);
    must_exit(0, "clean", "fsck.tephrafs " KEYED "chip");
}

Test(encrypted, a_wrong_or_missing_key_mounts_and_writes_nothing)
{
    make_volume();
    const uint64_t writes = chip_writes();
    must_exit(1, "give -o key-file=", "tephrafs chip mnt");
    must_exit(1, "key", "tephrafs chip mnt -o key-file=other");
    must_exit(1, "key", "tephrafs chip mnt -o salvage");
    must_exit(1, "key", "echo wrong | tephrafs chip mnt -o ask-passphrase,boot");
    must_exit(1, "key file missing", "tephrafs chip mnt -o key-file=missing");
    must_exit(2, "one place", "tephrafs chip mnt -o key-file=key,keyring=key");
    must_exit(2, "is empty", "tephrafs chip mnt -o key-file");
    must_print("", "tephrafs absent mnt -o nofail,key-file=missing");
    cr_assert_eq(chip_writes(), writes);
    must_exit(1, "not encrypted", "mkfs.tephrafs -qf chip; tephrafs chip mnt -o key-file=key");
    must_run("! mountpoint -q mnt");
}

Test(encrypted, snapshots_updates_and_salvage_work)
{
    make_volume();
    must_print("old\nold\nold",
               "open() { tephrafs chip mnt -o key-file=-,$1 <key; }; exec 3>&1 >log 2>&1\n"
               "open; echo old >mnt/file; tephractl snapshot create mnt first; tephractl update begin mnt\n"
               "echo new >mnt/file; tephractl unmount mnt\n"
               "for options in boot,ro snapshot=first salvage; do\n"
               "    open $options; cat mnt/file >&3; tephractl unmount mnt\n"
               "done");
}

Test(encrypted, fstab_names_the_key_and_a_remount_needs_none)
{
    install("noauto,key-file=$PWD/key");
    make_volume();
    must_print("kept",
               "mount $PWD/mnt; mv key gone; mount -o remount,ro $PWD/mnt; mount -o remount,rw $PWD/mnt\n"
               "echo kept >mnt/file; if grep key-file /proc/self/mounts; then exit 1; fi; umount mnt\n"
               "mount -t tephrafs -o ask-passphrase chip mnt <gone; cat mnt/file; umount mnt");
}

/* Searches the daemon's writable memory. The sanitizers' shadow is passed over for its size. */
static bool memory_holds(pid_t daemon, const char *text)
{
    enum { LARGEST_MAPPING = 64 << 20 };
    char path[64], line[512];
    (void)snprintf(path, sizeof path, "/proc/%d/maps", daemon);
    FILE *maps = fopen(path, "re");
    (void)snprintf(path, sizeof path, "/proc/%d/mem", daemon);
    const int memory = open(path, O_RDONLY | O_CLOEXEC);
    if (!maps || memory < 0)
        cr_skip_test("another process's memory cannot be read here");
    char *bytes = malloc(LARGEST_MAPPING);
    bool holds = false;
    while (!holds && fgets(line, sizeof line, maps)) {
        char *rest;
        const uint64_t start = strtoull(line, &rest, 16), end = strtoull(rest + 1, &rest, 16);
        const ssize_t length = rest[2] == 'w' && end - start <= LARGEST_MAPPING
                                   ? pread(memory, bytes, end - start, (off_t)start)
                                   : 0;
        holds = length > 0 && memmem(bytes, (size_t)length, text, strlen(text));
    }
    free(bytes);
    (void)close(memory);
    (void)fclose(maps);
    return holds;
}

Test(encrypted, the_daemon_keeps_no_users_key)
{
    need_root();
    make_volume();
    const pid_t daemon = start_daemon("chip", "key-file=key,debug");
    cr_assert(memory_holds(daemon, "key-file=key"));
    cr_assert(!memory_holds(daemon, KEY));
    must_run(CHANGE);
    cr_assert(!memory_holds(daemon, KEY) && !memory_holds(daemon, OTHER));
    must_exit(1, "", "grep -ae '" KEY "' -e '" OTHER "' daemon.log /proc/%d/cmdline /proc/%d/environ", daemon,
              daemon);
    unmount_cleanly(daemon);
}

Test(encrypted, a_users_daemon_locks_its_keys_and_dumps_no_core)
{
    install("noauto");
    make_volume();
    must_run("chown 65534 chip key other;" AS_NOBODY
             "sh -ec 'PATH=/sbin:$PATH; mkfs.tephrafs -f --encrypt " KEYED
             "chip; tephrafs chip mnt -o key-file=key\n"
             "echo data >mnt/file; tephractl info --json mnt | jq .daemon_pid >pid;" CHANGE "'");
    /* The kernel gives root the files of a process that may not be dumped. */
    must_print("0", "stat -c %%u /proc/$(cat pid)/environ");
#ifndef __SANITIZE_ADDRESS__ /* Its mlock does nothing. */
    must_run("awk '/^VmLck/ { exit $2 == 0 }' /proc/$(cat pid)/status");
#endif
    must_print("data", AS_NOBODY
               "sh -ec '/sbin/tephractl unmount mnt; /sbin/tephractl cat --key-file other chip file'");
}

Test(encrypted, the_key_of_a_mount_is_changed_only_by_whoever_has_it)
{
    make_volume();
    must_run("tephractl key export " KEYED "chip saved");
    pid_t daemon = start_daemon("chip", "key-file=key,commit=0");
    must_run("seq 10000 >mnt/file");
    must_exit(1, "key is wrong", "tephractl key change --key-file other --new-key-file other mnt");
    must_exit(1, "key is wrong", "tephractl key export --key-file other mnt");
    must_exit(1, "unmount it", "tephractl key erase -f mnt");

    const int root = must_open("mnt", O_RDONLY | O_DIRECTORY);
    struct control_key unproved = {.length = TEPHRA_KEY_SIZE};
    must_fail(ioctl(root, CONTROL_KEY_CHANGE, &unproved), EKEYREJECTED);
    unproved.length = UINT32_MAX;
    must_fail(ioctl(root, CONTROL_KEY_EXPORT, &unproved), EINVAL);
    must_succeed(close(root));

    must_run("tephractl key export " KEYED "mnt | cmp saved;" CHANGE);
    must_exit(1, "key is wrong", CHANGE);
    kill_daemon(daemon);
    must_exit(8, "key", "fsck.tephrafs " KEYED "chip");
    daemon = start_daemon("chip", "key-file=other,ro");
    must_run("seq 10000 | cmp mnt/file");
    must_exit(1, "remount it", "tephractl key change --key-file other --new-key-file key mnt");
    unmount_cleanly(daemon);

    must_run("mkfs.tephrafs -f chip");
    daemon = start_daemon("chip", "");
    must_exit(1, "not encrypted", CHANGE);
    unmount_cleanly(daemon);
}

Test(encrypted, another_user_cannot_try_keys_on_a_mount)
{
    install("noauto");
    make_volume();
    const pid_t daemon = start_daemon("chip", "key-file=key");
    must_exit(1, "only root and the user who mounted", AS_NOBODY "/sbin/tephractl key export " KEYED "mnt");
    unmount_cleanly(daemon);
}

Test(encrypted, trials_start_from_an_encrypted_volume)
{
#define CRASHTEST "tephractl crashtest --from chip --setup 'echo old >file' --check 'test -s file' "
    make_volume();
    must_exit(2, "key", CRASHTEST "--run true");
    must_exit(1, "truncate file", CRASHTEST "--ask-passphrase --keep kept --run 'echo new >file' <key");
    must_print("", "tephractl cat " KEYED "kept/state-1.chip file");
    must_run(CRASHTEST KEYED "--run 'echo new >draft; mv draft file'");
    must_run("tephractl forecast --from chip " KEYED
             "--time 1 --every 1 --run 'date >>log; sync log' --json |\n"
             "    jq -e '.years > 0'");
}
