/* mkfs.tephrafs with cpio archives as its source. libarchive writes the sound ones. */
#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <string.h>

#include "tests/tools/samples.h"

SCRATCH_SUITE(cpio);

static void write_member(struct archive *archive, struct archive_entry *entry)
{
    cr_assert(archive_write_header(archive, entry) == 0, "%s", archive_error_string(archive));
    if (archive_entry_filetype(entry) == AE_IFREG && archive_entry_size(entry) > 0) {
        FILE *file = fopen(archive_entry_sourcepath(entry), "r");
        cr_assert(file);
        char bytes[4096];
        for (size_t count; (count = fread(bytes, 1, sizeof bytes, file)) > 0;)
            cr_assert(archive_write_data(archive, bytes, count) >= 0);
        cr_assert(fclose(file) == 0);
    }
    archive_entry_free(entry);
}

/* Archives what is in a directory. `filter` is NULL, or a compression as libarchive names it. */
static void pack(const char *directory, const char *format, const char *filter, const char *path)
{
    struct archive *disk = archive_read_disk_new(), *archive = archive_write_new();
    cr_assert(archive_write_set_format_by_name(archive, format) == 0 &&
              (!filter || archive_write_add_filter_by_name(archive, filter) == 0) &&
              archive_write_open_filename(archive, path) == 0 &&
              archive_read_disk_open(disk, directory) == 0);
    struct archive_entry_linkresolver *links = archive_entry_linkresolver_new();
    archive_entry_linkresolver_set_strategy(links, archive_format(archive));
    for (struct archive_entry *found, *entry, *other; archive_read_next_header(disk, &found) == 0;) {
        cr_assert(archive_read_disk_descend(disk) == 0);
        char name[512];
        (void)snprintf(name, sizeof name, ".%s", archive_entry_pathname(found) + strlen(directory));
        entry = archive_entry_clone(found);
        archive_entry_copy_sourcepath(entry, archive_entry_pathname(found));
        archive_entry_copy_pathname(entry, name);
        archive_entry_linkify(links, &entry, &other);
        if (entry)
            write_member(archive, entry);
        if (other)
            write_member(archive, other);
    }
    archive_entry_linkresolver_free(links);
    cr_assert(archive_write_free(archive) == 0 && archive_read_free(disk) == 0);
}

Test(cpio, every_format_holds_the_tree)
{
    static const char *const formats[] = {"newc", "odc", "bin"};
    make_tree();
    must_run("rm tree/var/sparse tree/var/pipe; find tree -exec touch -h -d @1500000000 {} +");
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        pack("tree", formats[i], NULL, "archive");
        must_print("", "cat archive | " MKFS_IMAGE "-f -d - image");
        must_hold("image", "tree");
    }
}

Test(cpio, archives_may_follow_each_other_in_any_compression)
{
    static const char *const filters[] = {NULL,   "gzip", "xz", "zstd", "bzip2",
                                          "lzma", "lz4",  "xz", "gzip", NULL};
    for (size_t i = 0; i < sizeof filters / sizeof *filters; i++) {
        must_run(
            "n=%zu; rm -rf part; mkdir -p part tree; seq $n 3000 >part/own$n; ln part/own$n part/link$n\n"
            "echo $n >part/last; find part -exec touch -d @1500000000 {} +; cp -a part/. tree",
            i);
        pack("part", "newc", filters[i], "archive");
        must_run("cat archive >>all; head -c %zu /dev/zero >>all", i % 2 * 12);
    }
    must_print("", MKFS_IMAGE "-d all image");
    must_hold("image", "tree");
}

/* xz stores noise as it is, so the end of the inner file shows in the outer one, here at each alignment. */
Test(cpio, an_xz_file_within_an_xz_archive_does_not_end_it)
{
    must_run("mkdir empty tree");
    pack("empty", "newc", "xz", "inner.xz");
    make_noise("before", 1, 150000);
    make_noise("after", 2, 150000);
    must_run("(cat before; for n in 1 2 3 4; do cat inner.xz; printf $n; done; cat after) >tree/file");
    pack("tree", "newc", "xz", "archive");
    must_run("test $(grep -aoF 7zXZ archive | wc -l) = 5\n" MKFS_IMAGE
             "-d archive image; tephractl cat image file | cmp - tree/file");
}

/* A shell function that writes a newc member: NAME INODE MODE LINKS DATA [CHECKSUM [MAJOR MINOR]]. */
#define MEMBER                                                                                               \
    "member() {\n"                                                                                           \
    "    printf $magic; printf %%08X $2 $3 7 8 $4 1500000000 ${#5} 0 0 ${7:-0} ${8:-0} $((${#1} + 1)) "      \
    "${6:-0}\n"                                                                                              \
    "    printf %%s $1; head -c $((4 - (${#1} + 2) %% 4)) /dev/zero\n"                                       \
    "    printf %%s \"$5\"; head -c $((-${#5} & 3)) /dev/zero\n"                                             \
    "}\n"                                                                                                    \
    "end() { member 'TRAILER!!!' 0 0 1 ''; }; magic=070701\n"

Test(cpio, a_hard_links_data_may_come_with_any_name_and_links_end_with_their_archive)
{
    must_print("2 a first\n2 b first\n2 c last\n2 d last\n1 e other\n2 f next\n2 g next",
               MEMBER "(member a 1 0100644 2 first; member b 1 0100644 2 ''; member c 2 0100644 2 ''\n"
                      " member d 2 0100644 2 last; member e 3 0100644 2 other; end\n"
                      " member f 3 0100644 2 ''; member g 3 0100644 2 next; end) >archive\n" MKFS_IMAGE
                      "-d archive image; tephractl extract image out; cd out\n"
                      "for name in *; do echo $(stat -c %%h $name) $name $(cat $name); done");
}

Test(cpio, devices_owners_and_linked_directories_need_no_root)
{
    must_print(
        "lrwxrwxrwx 7 8 dev\ndrwxr-xr-x 0 0 real\ncrw------- 7 8 259,70000 real/node", MEMBER
        "(member dev 1 0120777 1 real; member /dev/node 2 020600 1 '' 0 259 70000; end) >archive\n" MKFS_IMAGE
        "-d archive image; tephractl ls -lR image | sed 's/ -> .*//' |\n"
        "awk '{ print $1, $3, $4, (/^c/ ? $5 $6 \" \" : \"\") $NF }'");
}

static void must_refuse(const char *script, const char *words)
{
    must_exit(1, words, MEMBER "(%s) >archive; " MKFS_IMAGE "-d archive image", script);
    must_print("", "find . -name 'image*'");
}

Test(cpio, damage_is_named_with_its_offset)
{
    must_run(MEMBER "(magic=070702; member a 1 0100644 1 AB 131; end) >sound; " MKFS_IMAGE
                    "-d sound checked");
    must_refuse("sed s/AB/AC/ sound", "offset 0: a: its data is damaged: the checksum is wrong");
    must_refuse("head -c 116 sound", "offset 116: the cpio archive is cut short: it has no trailer");
    must_refuse("head -c 113 sound", "offset 0: a: the cpio archive is cut short");
    must_refuse("head -c 50 sound", "offset 0: the cpio archive is cut short");
    must_refuse("sed s/81A4/81Z4/ sound", "offset 0: a cpio header is damaged");
    must_refuse("sed s/070702/070709/2 sound", "offset 116: a cpio header is damaged");
    must_refuse("cat sound; echo junk", "an archive ends, and what follows is not another");
    must_refuse("gzip <sound; echo junk", "an archive ends, and what follows is not another");
    must_refuse("gzip <sound | head -c -1", "the gzip data is damaged or cut short");
    must_refuse("member a 1 0644 1 ''; end", "a: it is of no known type");
    must_refuse("member ../a 1 0100644 1 ''; end", "a path may not hold '..'");
    must_refuse("member a 1 0120777 1 ''; end", "a link's target must have");
}

Test(cpio, compressed_data_that_is_cut_short_is_refused)
{
    static const char *const filters[] = {"zstd", "xz", "bzip2"};
    must_run("mkdir tree; seq 50000 >tree/file");
    for (size_t i = 0; i < sizeof filters / sizeof *filters; i++) {
        pack("tree", "newc", filters[i], "whole");
        must_refuse("head -c -2 whole", "data is damaged or cut short");
    }
}
