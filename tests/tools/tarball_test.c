/* mkfs.tephrafs with a tarball as its source. */
#include <archive.h>
#include <archive_entry.h>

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

Test(tarball, members_go_through_symbolic_links_and_never_leave_the_root)
{
    must_print(
        "./bin\n./etc\n./etc/passwd\n./outside\n./outside/far\n./root\n./up\n./usr\n./usr/bin\n./usr/bin/"
        "ash\n"
        "./usr/bin/sh\n./usr/sbin\n2",
        "mkdir -p links/usr files/bin files/usr/sbin files/up files/root/etc\n"
        "ln -s usr/bin links/bin; ln -s /bin links/usr/sbin; ln -s ../../outside links/up; ln -s / "
        "links/root\n"
        "touch files/bin/sh files/up/far files/root/etc/passwd; ln files/bin/sh files/usr/sbin/ash\n"
        "tar -cf all.tar -C links . -C ../files bin/sh usr/sbin/ash up/far root/etc/passwd\n" MKFS_IMAGE
        "-d all.tar image; tephractl extract image out; cd out; find . -mindepth 1 | sort; stat -c %%h "
        "usr/bin/sh");
}

Test(tarball, several_may_be_joined_and_each_compressed)
{
    must_print("a\nb\nc\nd", "for name in a b c d; do touch $name; tar -cf $name.tar $name; done\n"
                             "(cat a.tar b.tar; gzip <c.tar; head -c 700 d.tar | gzip; tail -c +701 d.tar | "
                             "gzip) >all\n" MKFS_IMAGE "-d all image; tephractl ls image");
    must_exit(0, "what follows the compressed tarball is left out",
              "(gzip <a.tar; echo signature) | " MKFS_IMAGE "-d - signed");
    must_exit(1, "offset 10240: an archive ends, and what follows",
              "(cat a.tar; seq 999) | " MKFS_IMAGE "-d - bad");
    must_print("", "tar -cf none.tar -T /dev/null; " MKFS_IMAGE "-d none.tar empty; tephractl ls empty");
    must_print("a", "tar -cf v7.tar --format=v7 a; " MKFS_IMAGE "-d v7.tar old; tephractl ls old");
}

/* tar escapes each '%' itself. No option can name an '=', and other programs escape nothing, so sed writes
 * those. */
Test(tarball, gnu_tars_escapes_in_xattr_names_are_undone)
{
    must_run("touch file; tar -cf - --format=pax "
             "--pax-option=SCHILY.xattr.user.a%%b:=1,SCHILY.xattr.user.a%%3Db:=2,"
             "SCHILY.xattr.user.50P:=3,SCHILY.xattr.user.P41:=4 file |\n"
             "sed 's/a%%25b/a%%3Db/; s/user.50P/user.50%%/; s/user.P41/user.%%41/' | " MKFS_IMAGE
             "-d - image");
    must_have_xattr("image", "file", "user.a=b", "31");
    must_have_xattr("image", "file", "user.a%3Db", "32");
    must_have_xattr("image", "file", "user.50%", "33");
    must_have_xattr("image", "file", "user.%41", "34");
    must_have_xattr("image", "file", "user.a%253Db", NULL);
}

static void write_as_bsdtar_does(const char *options)
{
    static const char *const xattrs[][2] = {{"user.a=b", "1"},
                                            {"user.a%3Db", "2"},
                                            {"user.with space", "3"},
                                            {"user.plain", "4"},
                                            {"com.apple.provenance", "5"}};
    struct archive *archive = archive_write_new();
    struct archive_entry *entry = archive_entry_new();
    archive_entry_set_pathname(entry, "file");
    archive_entry_set_mode(entry, AE_IFREG | 0644);
    archive_entry_set_size(entry, 0);
    for (size_t i = 0; i < sizeof xattrs / sizeof *xattrs; i++)
        archive_entry_xattr_add_entry(entry, xattrs[i][0], xattrs[i][1], 1);
    cr_assert(archive_write_set_format_pax(archive) == 0 &&
              archive_write_set_options(archive, options) == 0 &&
              archive_write_open_filename(archive, "x.tar") == 0 &&
              archive_write_header(archive, entry) == 0 && archive_write_free(archive) == 0);
    archive_entry_free(entry);
}

Test(tarball, bsdtars_xattrs_are_stored_once_and_those_of_macos_left_out)
{
    static const char *const options[] = {"xattrheader=ALL", "xattrheader=LIBARCHIVE"};
    for (size_t i = 0; i < sizeof options / sizeof *options; i++) {
        write_as_bsdtar_does(options[i]);
        must_exit(0, "such as com.apple.provenance, are left out", MKFS_IMAGE "-f -d x.tar image");
        must_have_xattr("image", "file", "user.a=b", "31");
        must_have_xattr("image", "file", "user.a%3Db", "32");
        must_have_xattr("image", "file", "user.with space", "33");
        must_have_xattr("image", "file", "user.plain", "34");
        must_have_xattr("image", "file", "user.with%20space", NULL);
        must_have_xattr("image", "file", "user.a%253Db", NULL);
        must_have_xattr("image", "file", "com.apple.provenance", NULL);
    }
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
    must_run("touch file; ln file hard; ln -s file link; ln -s loop loop\n"
             "tar -Pcf up.tar --transform=s,^,../, file\n"
             "tar -cf through.tar file link; tar -rf through.tar --transform=s,^,link/, file\n"
             "tar -cf loop.tar --transform=s,^file,loop/file, loop file\n"
             "tar -cf long.tar --transform=s,^,$(printf %%0252d 0), file\n"
             "tar -cf deep.tar --transform=s,^,$(printf 'd/%%.0s' $(seq 2100)), file\n"
             "tar -cf orphan.tar file hard; tar --delete -f orphan.tar file\n"
             "tar -cf value.tar --format=pax --pax-option=SCHILY.xattr.user.a:=$(printf %%04097d 0) file\n"
             "tar -cf acl.tar --format=pax --pax-option=SCHILY.xattr.system.posix_acl_access:=junk file");
    must_refuse("up.tar", "../file: a path may not hold '..'");
    must_refuse("through.tar", "offset 1024: link/file: a part of its path is not a directory");
    must_refuse("loop.tar", "loop/file: the symbolic links on its path go round in a loop");
    must_refuse("long.tar", "a name may have 255 bytes");
    must_refuse("deep.tar", "a path or a link's target 4095");
    must_refuse("orphan.tar", "hard: it is a hard link");
    must_refuse("value.tar", "file: an xattr's value may have at most 4096 bytes");
    must_refuse("acl.tar", "/file: cannot store xattr system.posix_acl_access");
}
