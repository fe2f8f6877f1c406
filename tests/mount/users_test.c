/* mount(8) and fstab, users who are not root, and the permissions that hold between users. */
#include "tests/mount/mounted.h"

MOUNT_SUITE(users);

Test(users, mount_t_works_and_plain_umount_loses_nothing)
{
    install("defaults");
    must_run("mount -t tephrafs -o commit=0,noexec chip mnt; echo kept >mnt/file");
    must_exit(0, "rw,noexec,noatime", "findmnt -no OPTIONS mnt");
    must_print("kept", "umount mnt; mount -r -t tephrafs chip mnt; cat mnt/file");
    must_exit(0, "ro,", "findmnt -no OPTIONS mnt; umount mnt");
}

Test(users, mount_names_a_misspelt_option_unless_told_to_be_sloppy)
{
    install("defaults,comit=5");
    must_exit(1, "'comit=5' is not known", "mount $PWD/mnt");
    must_exit(32, "not a mountpoint", "mount --fake -s $PWD/mnt; mountpoint mnt");
    must_run("mount -s $PWD/mnt; umount mnt");
    must_exit(32, "absent: No such file", "mount -t tephrafs absent mnt");
}

Test(users, a_line_of_fstab_works_for_root_and_for_a_user)
{
    install("defaults,nofail,noauto,user,noatime,x-systemd.automount");
    must_run("mount $PWD/mnt; echo shared >mnt/file; tephractl unmount mnt");
    must_print("shared", AS_NOBODY "sh -ec 'mount $PWD/mnt; cat mnt/file; /sbin/tephractl unmount mnt'");
}

Test(users, a_user_formats_mounts_writes_and_unmounts)
{
    install("defaults");
    must_exit(0, "clean",
              AS_NOBODY "sh -ec 'PATH=/sbin:$PATH; tephrafs chip mnt; cp -R /usr/include/netinet mnt;"
                        "tephractl scrub mnt; tephractl unmount mnt; tephrafs chip mnt;"
                        "diff -r /usr/include/netinet mnt/netinet; tephractl unmount mnt;"
                        "fsck.tephrafs -n chip'");
}

Test(users, another_user_may_look_at_a_mount_but_not_manage_it)
{
    install("defaults");
    const pid_t daemon = start_daemon("chip", "");
    must_exit(0, "Free space", AS_NOBODY "/sbin/tephractl info mnt");
    must_exit(1, "only root and the user who mounted", AS_NOBODY "/sbin/tephractl scrub mnt");
    must_exit(1, "only root and the user who mounted", AS_NOBODY "/sbin/tephractl grow mnt");
    finish_clean(daemon);
}

static pid_t mount_for_users(const char *options)
{
    need_root();
    const pid_t daemon = mount_fresh("nor-4m", options);
    must_run("chmod 1777 mnt");
    return daemon;
}

Test(users, modes_and_the_sticky_bit_are_enforced)
{
    const pid_t daemon = mount_for_users("");
    must_run("echo secret >mnt/private; chmod 600 mnt/private; echo open >mnt/public");
    must_print("open", AS_NOBODY "cat mnt/public");
    must_exit(1, "Permission denied", AS_NOBODY "cat mnt/private");
    must_exit(1, "Operation not permitted", AS_NOBODY "rm -f mnt/public");
    must_exit(1, "Operation not permitted", AS_NOBODY "chmod 666 mnt/public");
    must_print("65534:65534 640", "umask 027;" AS_NOBODY "touch mnt/own; stat -c '%%u:%%g %%a' mnt/own");
    finish_clean(daemon);
}

Test(users, allow_root_keeps_other_users_out)
{
    const pid_t daemon = mount_for_users("allow_root");
    must_print("open\npublic", "echo open >mnt/public; cat mnt/public; ls mnt");
    must_exit(1, "Permission denied", AS_NOBODY "cat mnt/public");
    finish_clean(daemon);
}

Test(users, a_change_by_another_user_clears_set_id_bits)
{
    static const char *const changes[] = {AS_NOBODY "sh -c 'echo >>mnt/file'",
                                          AS_NOBODY "sh -c ': >mnt/file'", AS_NOBODY "truncate -s 1 mnt/file",
                                          AS_NOBODY "fallocate -p -l 1 mnt/file", "chown 1 mnt/file"};
    const pid_t daemon = mount_for_users("suid");
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++)
        must_print("777", "echo data >mnt/file; chmod 6777 mnt/file; %s; stat -c %%a mnt/file", changes[i]);
    must_print("6777", "chmod 6777 mnt/file; echo >>mnt/file; stat -c %%a mnt/file");
    finish_clean(daemon);
}

Test(users, capabilities_are_kept_until_the_file_changes)
{
    static const char *const changes[] = {"echo >>mnt/file", "truncate -s 1 mnt/file", ": >mnt/file",
                                          "chown 1 mnt/file"};
    pid_t daemon = mount_for_users("");
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++) {
        must_run("echo data >mnt/file; echo >>mnt/file;"
                 "setfattr -n security.capability -v 0sAQAAAgAgAAAAAAAAAAAAAAAAAAA= mnt/file");
        if (i == 0)
            daemon = remount(daemon);
        must_exit(0, "security.capability", "getfattr -m - mnt/file");
        must_print("", "%s; getfattr -m - mnt/file", changes[i]);
    }
    finish_clean(daemon);
}

Test(users, an_acl_grants_access_and_follows_the_mode)
{
    pid_t daemon = mount_for_users("");
    must_print(
        "640",
        "echo secret >mnt/file; chmod 600 mnt/file; setfacl -m u:65534:r mnt/file; stat -c %%a mnt/file");
    daemon = remount(daemon);
    must_print("secret", AS_NOBODY "cat mnt/file");
    must_exit(1, "Permission denied", "chmod 600 mnt/file;" AS_NOBODY "cat mnt/file");
    must_print("", "setfacl -b mnt/file; setfacl -k mnt; getfattr -m - mnt/file mnt");
    finish_clean(daemon);
}

Test(users, a_default_acl_is_inherited_in_place_of_the_umask)
{
    const pid_t daemon = mount_for_users("");
    must_run("mkdir mnt/team; setfacl -dm u:65534:rwx,o::- mnt/team; umask 077; mkdir mnt/team/sub; echo "
             ">mnt/team/sub/file");
    must_print("770\n660", "stat -c %%a mnt/team/sub mnt/team/sub/file");
    must_run(AS_NOBODY "sh -c 'echo >>mnt/team/sub/file'");
    finish_clean(daemon);
}

Test(users, an_acl_from_outside_the_group_clears_set_group_id)
{
    const pid_t daemon = mount_for_users("");
    must_run("touch mnt/file; chown 65534:7 mnt/file; chmod 2755 mnt/file");
    must_print(
        "2755",
        "setpriv --reuid=65534 --regid=65534 --groups=5,7 setfacl -m u:1:r mnt/file; stat -c %%a mnt/file");
    must_print("755", AS_NOBODY "setfacl -m u:2:r mnt/file; stat -c %%a mnt/file");
    finish_clean(daemon);
}

Test(users, a_set_group_id_directory_passes_on_its_group)
{
    const pid_t daemon = mount_for_users("");
    must_run("mkdir mnt/team; chgrp 7 mnt/team; chmod 2777 mnt/team;" AS_NOBODY
             "sh -c 'mkdir mnt/team/d; touch mnt/team/f'");
    must_print("7 2755\n7 644", "stat -c '%%g %%a' mnt/team/d mnt/team/f");
    finish_clean(daemon);
}

Test(users, trusted_attributes_are_listed_only_to_root)
{
    const pid_t daemon = mount_for_users("");
    must_run("cd mnt; touch file; for name in user.a trusted.b user.c; do setfattr -n $name -v 1 file; done");
    must_print("trusted.b\nuser.a\nuser.c", "getfattr -m - mnt/file | grep '^[tu]' | sort");
    must_print("user.a\nuser.c", AS_NOBODY "getfattr -m - mnt/file | grep '^[tu]' | sort");
    must_exit(1, "not supported", AS_NOBODY "setfattr -n system.anything -v 1 mnt/file");
    finish_clean(daemon);
}
