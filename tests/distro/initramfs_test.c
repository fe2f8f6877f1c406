/* tephrafs-initramfs -r, which takes programs and libraries from a target's tree and nothing from this
 * machine. */
#include <criterion/criterion.h>

#include "tests/support/run.h"

#define PACK "\"$TEPHRA_SOURCE/tools/boot/tephrafs-initramfs\" -r root out"

/* Each program needs a loader and libouter, which needs libinner by way of an absolute link. */
static void set_up(void)
{
    scratch_enter();
    must_run(
        "mkdir -p root/bin root/lib root/usr/bin root/usr/sbin root/usr/lib; echo 'int value;' >empty.c\n"
        "link() { cc -nostdlib -Wl,--no-as-needed,-rpath-link,root/lib,-e,0 empty.c \"$@\"; }\n"
        "link -shared -o root/lib/loader.so; link -shared -o root/lib/libunused.so\n"
        "link -shared -Wl,-soname,libinner.so -o root/lib/libinner.so\n"
        "link -shared -Wl,-soname,libouter.so -o root/usr/lib/libouter.so root/lib/libinner.so\n"
        "for program in bin/busybox usr/bin/tephrafs usr/sbin/fsck.tephrafs; do\n"
        "    link -Wl,--dynamic-linker,/lib64/loader.so -o root/$program root/usr/lib/libouter.so\n"
        "done\n"
        "mv root/lib/libinner.so root/inner; ln -s /inner root/lib/libinner.so");
}

TestSuite(initramfs, .init = set_up, .fini = scratch_leave);

Test(initramfs, holds_just_the_libraries_that_its_programs_need)
{
    must_print("libinner.so libouter.so loader.so tephrafs",
               PACK "; mkdir tree; cd tree; cpio --quiet -i <../out\n"
                    "cmp lib/libinner.so ../root/inner; cmp lib64/loader.so ../root/lib/loader.so\n"
                    "cmp bin/busybox ../root/bin/busybox; LC_ALL=C ls lib | xargs");
}

Test(initramfs, is_not_made_if_the_tree_lacks_something)
{
    must_exit(1, "root has no libinner.so", "rm root/inner; " PACK);
    must_exit(1, "root has no libinner.so", "ln -s /inner root/inner; " PACK);
    must_exit(1, "root has no busybox", "rm root/bin/busybox; " PACK);
    must_run("test ! -e out");
}
