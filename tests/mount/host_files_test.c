/* The host's file that holds a chip or an image: odd names, a mount that hides it, and a disk that fills. */
#include "tests/mount/mounted.h"

MOUNT_SUITE(host_files);

Test(host_files, every_program_takes_a_name_with_commas)
{
    must_run("mkdir tree; echo kept >tree/file; mkfs.tephrafs -q --chip nor-4m a\n"
             "mkfs.tephrafs -q --chip nor-4m --image -d tree a,b.img\n"
             "mkfs.tephrafs -q --chip nor-4m sim:a,b,nosync\n"
             "tephractl flash --force a,b.img a,b; fsck.tephrafs -n a,b; tephractl stats a,b\n"
             "tephractl dump a,b,nosync c,d; tephractl extract c,d e,f; cmp tree/file e,f/file");
    const pid_t daemon = start_daemon("a,b,nosync", "");
    must_print("kept\na,b,nosync", "cat mnt/file; findmnt -no SOURCE mnt; tephractl inject mnt none");
    unmount_cleanly(daemon);
    must_print("x,y", "tephrafs a,b mnt -o 'fsname=x\\,y,ro'; findmnt -no SOURCE mnt; tephractl unmount mnt");
}

Test(host_files, a_new_name_works_or_is_explained)
{
    must_run("mkfs.tephrafs -q --chip nor-4m $(printf %%0255d 0)");
    must_exit(1, "make the file empty first", "mkfs.tephrafs --chip nor-4m a,rev=2");
    must_run("test ! -e a; touch a,rev=2; mkfs.tephrafs --chip nor-4m a,rev=2; fsck.tephrafs -n a,rev=2");
    must_run("tephractl create --chip nor-4m sim:chip; mkfs.tephrafs sim:chip");
    must_exit(1, "names hardware", "tephractl create --chip nor-4m mtd:data");
}
