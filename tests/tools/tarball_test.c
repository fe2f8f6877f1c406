/* mkfs.tephrafs with a tarball as its source. */
#include "tests/tools/samples.h"

SCRATCH_SUITE(tarball);

static void must_refuse(const char *tarball, const char *words)
{
    must_exit(1, words, MKFS_IMAGE "-d %s image", tarball);
    must_print("", "find . -name 'image*'");
}

Test(tarball, one_from_a_pipe_holds_the_tree)
{
    make_tree();
    must_print("", "tar -C tree --format=pax -cz . | " MKFS_IMAGE "-d - image");
    must_hold("image", "tree");
}

Test(tarball, owners_devices_and_xattrs_need_no_root)
{
    must_run(
        "touch file; tar -cf all.tar --format=pax --owner=4000000000 --group=77 --mode=4755 "
        "--pax-option=SCHILY.xattr.trusted.note:=hi,SCHILY.xattr.user.b:=x file -C / dev/null\n" MKFS_IMAGE
        "-d all.tar image; " MKFS_IMAGE "--all-root -d all.tar rooted");
    must_print("drwxr-xr-x 0 0\ncrwsr-xr-x 4000000000 77\n-rwsr-xr-x 4000000000 77",
               "tephractl ls -lR image | awk '{ print $1, $3, $4 }'");
    must_print("0 0", "tephractl ls -lR rooted | awk '{ print $3, $4 }' | uniq");
    must_exit(0, "1,    3", "tephractl ls -l image dev");
    must_have_xattr("image", "file", "trusted.note", "6869");
    must_have_xattr("image", "file", "user.b", "78");
}

Test(tarball, an_acl_names_the_users_of_the_image)
{
    must_run(
        "mkdir etc; touch file; echo 'web:x:33:33::/:' >etc/passwd\n"
        "tar -cf acl.tar --format=pax --pax-option='SCHILY.acl.access:=user::rw-\ngroup::---\nother::---\n"
        "user:%s:r--\nmask::r--' file; cp acl.tar alone.tar; sed -i s/web/%s/ etc/passwd; tar -rf acl.tar "
        "etc",
        "no-such-user", "no-such-user");
    must_refuse("alone.tar", "file: its ACL names 'no-such-user'");
    must_run(MKFS_IMAGE "-d acl.tar image");
    must_have_xattr(
        "image", "file", "system.posix_acl_access",
        "0200000001000600ffffffff020004002100000004000000ffffffff10000400ffffffff20000000ffffffff");
}

Test(tarball, a_later_member_replaces_an_earlier_one)
{
    must_print("new\nold",
               "echo old >file; ln file link; tar -cf both.tar file link; rm file; echo new >file\n"
               "tar -rf both.tar file; " MKFS_IMAGE "-d both.tar image\n"
               "tephractl cat image file; tephractl cat image link");
}

Test(tarball, damage_is_named_with_its_offset)
{
    make_noise("second", 1, 300000);
    must_run("echo 1 >first; tar -cf whole.tar first second; gzip -k whole.tar\n"
             "head -c 5000 whole.tar >mid-file.tar; head -c 1024 whole.tar >between.tar\n"
             "head -c -4 whole.tar.gz >short.tgz\n"
             "spoil() { cp $1 $2; printf XXXX | dd of=$2 bs=1 seek=$3 conv=notrunc status=none; }\n"
             "spoil whole.tar header.tar 1030; spoil whole.tar.gz data.tgz 200000");
    must_refuse("mid-file.tar", "mid-file.tar: offset 1024: second: Truncated");
    must_refuse("between.tar", "between.tar: offset 1024: the tarball is cut short");
    must_refuse("header.tar", "header.tar: offset 1024: ");
    must_refuse("data.tgz", "data.tgz: offset ");
    must_refuse("short.tgz", "short.tgz: offset ");
    must_run("head -c 1100 whole.tar >mid-header.tar");
    must_refuse("mid-header.tar", "mid-header.tar: offset 1024: Truncated");
    must_refuse("second", "second: offset 0: not a directory or a sound tarball");
}

Test(tarball, a_member_that_cannot_be_stored_is_named)
{
    must_run("touch file; ln file hard; ln -s /etc link\n"
             "tar -Pcf up.tar --transform=s,^,../, file\n"
             "tar -cf through.tar --transform=s,^file,link/file, link file\n"
             "tar -cf long.tar --transform=s,^,$(printf %%0252d 0), file\n"
             "tar -cf deep.tar --transform=s,^,$(printf 'd/%%.0s' $(seq 2100)), file\n"
             "tar -cf orphan.tar file hard; tar --delete -f orphan.tar file\n"
             "tar -cf value.tar --format=pax --pax-option=SCHILY.xattr.user.a:=$(printf %%04097d 0) file\n"
             "tar -cf acl.tar --format=pax --pax-option=SCHILY.xattr.system.posix_acl_access:=junk file");
    must_refuse("up.tar", "../file: a path may not hold '..'");
    must_refuse("through.tar", "offset 512: link/file: a part of its path is not a directory");
    must_refuse("long.tar", "a name may have 255 bytes");
    must_refuse("deep.tar", "a path or a link's target 4095");
    must_refuse("orphan.tar", "hard: it is a hard link");
    must_refuse("value.tar", "file: an xattr's value may have at most 4096 bytes");
    must_refuse("acl.tar", "/file: cannot store xattr system.posix_acl_access");
}
