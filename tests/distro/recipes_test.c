/* The recipes for Buildroot and OpenEmbedded must keep in step with options.mk, `make install` and mkfs. */
#include <criterion/criterion.h>
#include <stdlib.h>

#include "fs/tephra.h"
#include "tests/support/run.h"

#define RECIPES ". \"$TEPHRA_SOURCE/tests/distro/recipes.sh\"\n"

/* `-o all` installs what the tests are running, whatever flags built it. */
#define INSTALL_FOR_BUILDROOT                                                                                \
    RECIPES "buildroot RUN=TEPHRAFS_INSTALL_TARGET_CMDS TARGET_DIR=\"$PWD/root\" "                           \
            "MAKE=\"make -s -o all BUILD=$TEPHRA_BUILD\" "
#define LIST_PROGRAMS "; cd root; find sbin usr/bin usr/sbin ! -type d | sorted"

static void set_up(void)
{
    scratch_enter();
    cr_assert(getenv("TEPHRA_SOURCE"), "run these through `make check-distro`");
}

TestSuite(recipes, .init = set_up, .fini = scratch_leave);

Test(recipes, buildroot_offers_each_part_with_its_dependencies)
{
    must_print("", RECIPES "check_buildroot_parts; check_buildroot_host");
}

Test(recipes, buildroot_uses_optional_libraries_only_if_they_are_there)
{
    must_print("libpci libdeflate\nlibdeflate 1", RECIPES
               "set -- BR2_PACKAGE_TEPHRAFS_FMC=y BR2_PACKAGE_PCIUTILS=y BR2_PACKAGE_LIBDEFLATE=y\n"
               "among dependencies 'pciutils libdeflate' \"$(buildroot SHOW=TEPHRAFS_DEPENDENCIES $@)\"\n"
               "buildroot_gives TEPHRAFS_BUILD_CMDS LIBRARY_MODULES $@\n"
               "buildroot_gives TEPHRAFS_BUILD_CMDS 'LIBRARY_MODULES IS_STATIC' $@ "
               "$(selected BR2_PACKAGE_TEPHRAFS_STATIC)");
}

Test(recipes, openembedded_offers_each_part_with_its_dependencies)
{
    must_print("", RECIPES "check_openembedded_parts");
}

Test(recipes, encryption_brings_libgcrypt)
{
    must_print("", RECIPES "check_encryption");
}

Test(recipes, give_every_option_of_make_and_no_other)
{
    must_print("", RECIPES "check_options_are_all_given");
}

Test(recipes, copy_all_that_the_build_reads)
{
    must_print("", RECIPES "check_source_files $(buildroot SHOW=TEPHRAFS_SOURCE_FILES)\n"
                           "check_source_files $(bitbake_value TEPHRAFS_SOURCE_FILES \"$recipe\")");
}

Test(recipes, openembedded_has_our_version)
{
    must_print("tephrafs_" TEPHRA_VERSION ".bb", RECIPES "basename \"$recipe\"");
}

Test(recipes, openembedded_finds_its_boot_files)
{
    must_print("root/init root/lib/systemd/system-shutdown/tephrafs root/lib/tephrafs/functions", RECIPES
               "bitbake_function do_install:append:class-target \"$recipe\" | sed 's/${@.*}/true/' |\n"
               "    S=$TEPHRA_SOURCE D=root nonarch_base_libdir=/lib systemd_unitdir=/lib/systemd sh -e\n"
               "grep -qx '[.] /lib/tephrafs/functions' root/init; find root -type f | sorted");
}

Test(recipes, buildroot_installs_the_helpers_of_the_chosen_programs)
{
    must_print("sbin/mount.fuse.tephrafs sbin/mount.fuseblk.tephrafs sbin/mount.tephrafs usr/bin/tephrafs "
               "usr/sbin/fsck.tephrafs",
               INSTALL_FOR_BUILDROOT LIST_PROGRAMS);
    must_print("sbin/mount.fuse.tephrafs sbin/mount.fuseblk.tephrafs sbin/mount.tephrafs "
               "sbin/umount.fuse.tephrafs sbin/umount.fuseblk.tephrafs sbin/umount.tephrafs "
               "usr/bin/tephractl usr/bin/tephrafs usr/sbin/fsck.tephrafs usr/sbin/mkfs.tephrafs",
               INSTALL_FOR_BUILDROOT "BR2_PACKAGE_TEPHRAFS_CTL=y BR2_PACKAGE_TEPHRAFS_MKFS=y" LIST_PROGRAMS);
}

static void check_images(const char *system)
{
    must_run("mkdir -p tree; seq 3000 >tree/numbers; touch -d @1500000000 tree/numbers tree");
    must_print(
        "Size 4 MiB Page size 4 KiB Label Bob's root Compression zlib\n2017-07-14",
        RECIPES
        "image() { %s_image $1.tephrafs tree nand:size=64M,block=128K,page=4K \"$2\" $3 \"Bob's root\"; }\n"
        "image a '' none; image a 4M zlib; image b 4M zlib; cmp a.tephrafs b.tephrafs\n"
        "fsck.tephrafs -n a.tephrafs >/dev/null; tephractl cat a.tephrafs numbers | cmp tree/numbers\n"
        "echo $(tephractl info a.tephrafs | grep -E '^(Size|Page size|Label|Compression)  ')\n"
        "tephractl ls -l a.tephrafs | grep -oE '20[0-9-]{8}'",
        system);
    must_print("Size 4 MiB",
               RECIPES
               "%s_image c.tephrafs tree nor-4m '' zstd ''; tephractl info c.tephrafs | grep ^Size | xargs",
               system);
    must_run("head -c 1M /dev/urandom >tree/noise");
    cr_assert_neq(run(RECIPES "%s_image d.tephrafs tree nor-4m 1M zstd ''", system).status, 0);
}

Test(recipes, buildroot_makes_the_same_image_each_time_as_its_options_say)
{
    check_images("buildroot");
}

Test(recipes, openembedded_makes_the_same_image_each_time_as_its_options_say)
{
    check_images("openembedded");
}

/* With a width of time that differs from libfuse's, a 32-bit daemon gives the kernel wrong sizes and times.
 */
Test(recipes, only_the_library_widens_time)
{
    must_print("obj/fs obj/hal", RECIPES
               "make -sn -C \"$TEPHRA_SOURCE\" BUILD=\"$PWD/unused\" all | grep -e -D_TIME_BITS=64 |\n"
               "    grep -oE 'obj/(fs|hal|src|tools)' | sorted");
}
