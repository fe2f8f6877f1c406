/* make install, and what it installs. */
#include <stdlib.h>

#include "tests/tools/samples.h"

/* `-o all` installs what the tests are running, whatever flags built it. */
#define MAKE "env -u MAKEFLAGS make -s -C \"$TEPHRA_SOURCE\" BUILD=\"$TEPHRA_BUILD\" -o all "
#define EXAMPLE                                                                                              \
    "$TEPHRA_CC -std=c11 -D_DEFAULT_SOURCE -Wall -Wextra -Werror \"$TEPHRA_SOURCE/docs/example.c\" "

static void set_up(void)
{
    scratch_enter();
    cr_assert(getenv("TEPHRA_SOURCE"), "run these through `make check-tools`");
    must_run(MAKE "install DESTDIR=\"$PWD/root\" PREFIX=/opt/t; ln -s root/opt/t t");
}

TestSuite(install, .init = set_up, .fini = scratch_leave);

Test(install, uninstall_removes_all_that_install_made)
{
    must_print("opt\n/opt/t/bin/tephrafs\n/opt/t/bin/tephractl",
               "ls root; cd t; readlink sbin/mount.tephrafs sbin/umount.fuse.tephrafs\n"
               "test -f share/man/man8/mount.tephrafs.8\n"
               "for program in bin/tephrafs bin/tephractl sbin/mkfs.tephrafs sbin/fsck.tephrafs; do\n"
               "    $program --version >/dev/null; test -f share/bash-completion/completions/${program#*/}\n"
               "done");
    must_print("", MAKE "uninstall DESTDIR=\"$PWD/root\" PREFIX=/opt/t; find root ! -type d");
}

Test(install, the_libraries_export_just_what_the_header_declares)
{
    must_print(
        "",
        "$TEPHRA_CC -E -P t/include/tephra.h | grep -v ^typedef |\n"
        "    sed -nE 's/^[_a-z].*[ *](tephra_[a-z_]+)[(;].*/\\1/p' | grep -vx tephra_flash | sort >declared\n"
        "grep -qx tephra_mount declared\n"
        "nm -D --defined-only t/lib/libtephra.so | awk '$3 !~ /^_/ { print $3 }' | sort | diff declared -\n"
        "nm -g --defined-only t/lib/libtephra.a | awk 'NF == 3 { print $3 }' | sort | diff declared -");
}

Test(install, the_example_runs_on_the_installed_library)
{
    must_print(
        "run 1\nrun 2\n2",
        "flags() { PKG_CONFIG_PATH=t/lib/pkgconfig PKG_CONFIG_SYSROOT_DIR=root pkg-config \"$@\"; }\n" EXAMPLE
        "-o shared $(flags --cflags --libs tephra)\n" EXAMPLE
        "-o static $(flags --cflags tephra) t/lib/libtephra.a -lz -lzstd -ldeflate -lgcrypt -lpci -lm\n" MKFS
        "--chip nor-4m chip; LD_LIBRARY_PATH=t/lib ./shared chip; ./static chip; tephractl cat chip count");
}

Test(install, the_manuals_name_every_command_and_option_of_the_help)
{
    must_print(
        "", "check() {\n"
            "    sed 's/\\\\-/-/g' t/share/man/man8/$1.8 >manual\n"
            "    for word in $2 $($1 $2 --help | grep -oE '(^|[[ |])--?[a-zA-Z][a-z-]*|^  (-o )?[a-z-]+=' |\n"
            "                     sed 's/^  -o //' | tr -d '[ |='); do\n"
            "        grep -qFw -e $word manual || echo $1.8 lacks $word\n"
            "    done\n"
            "}\n"
            "check tephrafs; check mkfs.tephrafs; check fsck.tephrafs\n"
            "PATH=$PWD/t/bin:$PATH; check tephrafs-initramfs\n"
            "for command in $(tephractl --help | awk '/^  [a-z]/ { print $1 }'); do\n"
            "    check tephractl $command\n"
            "done");
}

/* A link to a heading names it in lower case, with dashes for spaces and without punctuation. */
Test(install, the_manual_is_whole_and_has_no_dead_link)
{
    must_print(
        "",
        "cd t/share/doc/tephrafs; diff -r docs \"$TEPHRA_SOURCE/docs\"; test -f README.md\n"
        "has_heading() { sed -n 's/^##* //p' $1 | tr 'A-Z ' a-z- | tr -cd 'a-z0-9_\\n-' | grep -qxe $2; }\n"
        "for page in $(find . -name '*.md'); do\n"
        "    for link in $(grep -o '\\]([^): ]*)' $page | tr -d '])('); do\n"
        "        case $link in '#'*) file=$page ;; *) file=${page%%/*}/${link%%#*} ;; esac\n"
        "        case $link in *'#'*) has_heading $file ${link#*#} ;; *) test -e $file ;; esac ||\n"
        "            echo $page: $link\n"
        "    done\n"
        "done");
}

Test(install, the_boot_hooks_name_only_files_that_are_installed)
{
    must_print(
        "",
        "cd t; set -- share/initramfs-tools/*/tephrafs lib/dracut/modules.d/90tephrafs/* bin/*-initramfs\n"
        "test -x share/initramfs-tools/hooks/tephrafs; test -x lib/systemd/system-shutdown/tephrafs\n"
        "grep '@[A-Z]*@' \"$@\" || true\n"
        "paths=$(grep -oh \"/opt/t/[^']*\" \"$@\")\n"
        "for path in $paths; do test -e .${path#/opt/t} || echo $path; done");
}

static void must_complete(const char *line, const char *choices)
{
    must_print(choices,
               "bash -c '. t/share/bash-completion/completions/tephractl; COMP_WORDS=(%s)\n"
               "COMP_CWORD=$((${#COMP_WORDS[@]} - 1))\n"
               "_tephrafs $COMP_WORDS ${COMP_WORDS[-1]} ${COMP_WORDS[-2]}; echo ${COMPREPLY[*]}'",
               line);
}

Test(install, bash_completes_commands_options_and_values)
{
    must_complete("tephractl ex", "extract");
    must_complete("tephractl dump --s", "--spare");
    must_complete("tephractl snapshot r", "rollback");
    must_complete("tephractl key e", "export erase");
    must_complete("tephractl update co", "commit confirm");
    must_complete("tephractl update commit --t", "--tries");
    must_complete("tephractl inject chip cut", "cut-after=");
    must_complete("tephractl forecast --e", "--endurance --every");
    must_complete("tephractl forecast --endurance 3", "3000");
    must_complete("mkfs.tephrafs --chip nand", "nand-128m nand-256m");
    must_complete("tephrafs chip mnt -o ro,com", "ro,commit= ro,compress=");
    must_complete("fsck.tephrafs --re", "--rebuild");
    must_complete("fsck.tephrafs chi", "");
}
