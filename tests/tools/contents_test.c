/* Every program knows what a file or a chip holds. Readers read what can be read, and writers change nothing.
 */
#include "tests/tools/samples.h"

static void set_up(void)
{
    scratch_enter();
    make_tree();
    must_run(MKFS_IMAGE "-d tree image; mkdir mnt; tephractl create --chip " NAND " --bad-blocks 1,9 chip\n"
                        "tephractl flash image chip");
    write_noise("chip", "added", 1, 300000);
    must_run("tephractl dump chip dump; tephractl extract chip files");
}

TestSuite(contents, .init = set_up, .fini = scratch_leave);

/* A chip's file counts even reads, so a chip is compared by its dump. */
static void writers_must_refuse(const char *name, const char *words, const char *copy)
{
    must_run("%s >before", copy);
    must_exit(8, words, "fsck.tephrafs -y %s", name);
    must_exit(8, words, "fsck.tephrafs --rebuild %s", name);
    must_exit(1, words, "tephrafs %s mnt && tephractl unmount mnt", name);
    must_exit(1, words, "mkfs.tephrafs %s", name);
    must_exit(1, words, "tephractl grow %s", name);
    must_exit(1, words, "tephractl scrub %s", name);
    must_run("%s | cmp - before", copy);
}

static void must_only_be_read(const char *words)
{
    writers_must_refuse("file", words, "cat file");
    must_exit(1, words, "tephractl flash image file");
    must_exit(0, "clean", "fsck.tephrafs -n file");
    must_exit(0, words, "tephractl info file");
    must_run("tephractl map file; tephractl dump file plain; cmp dump plain; cmp file before");
    must_hold("file", "files");
}

Test(contents, a_dump_with_spare_bytes_is_only_read)
{
    must_run("tephractl dump --spare chip file");
    must_only_be_read("spare bytes");
    must_exit(1, "spare bytes", "tephractl flash file chip");
}

Test(contents, a_byte_swapped_dump_is_only_read)
{
    must_run("dd if=dump of=file conv=swab bs=64K status=none");
    must_only_be_read("16-bit word swapped");
    must_exit(1, "swapped", "tephractl flash file chip");
}

Test(contents, a_volume_after_other_data_is_only_read_until_its_offset_is_given)
{
    make_noise("loader", 1, 2 * NAND_BLOCK);
    must_run("cat loader dump >file");
    must_only_be_read(",offset=131072");
    must_run("fsck.tephrafs --rebuild file,offset=131072; cmp -n 131072 loader file");
}

Test(contents, a_dump_that_leaves_out_bad_blocks_is_only_read_and_can_be_flashed)
{
    must_run("split -d -a 3 -n 128 dump block.; rm block.00[19]; cat block.* >file");
    must_only_be_read("left out");
    must_run("tephractl flash image chip; tephractl flash file chip; tephractl dump chip - | cmp - dump");
}

Test(contents, a_dump_that_is_cut_off_is_never_written)
{
    static const char *const lengths[] = {"768K", "800000"};
    for (size_t i = 0; i < 2; i++) {
        must_run("head -c %s dump >file", lengths[i]);
        writers_must_refuse("file", "cut short", "cat file");
        must_exit(4, "cut short", "fsck.tephrafs -n file");
        must_exit(1, "cut short", "tephractl flash file chip");
    }
    must_exit(1, "cut short", "head -c 512K image >file; tephractl flash file chip");
    must_hold("chip", "files");
}

Test(contents, a_dump_without_its_erased_end_is_whole)
{
    must_run("head -c 4M dump >file; fsck.tephrafs -y file; tephractl scrub file");
}

Test(contents, an_image_that_ends_within_a_block_of_several_sectors_is_cut_only_if_it_lacks_something)
{
    /* How much it takes for the file to end so depends on the writer. */
    size_t length = 300000;
    do {
        cr_assert_lt(length, 400000);
        must_run("rm -f file; " MKFS "--image --chip nor:size=1M,block=4K file");
        write_noise("file", "added", 1, length += 3000);
    } while (run("test $(($(stat -c %%s file) %% 16384)) -gt 4096").status != 0);
    must_run("head -c -4K file >short\n"
             "printf XXX | dd of=file bs=1 seek=200000 conv=notrunc status=none");
    must_exit(1, "lost+found", "fsck.tephrafs -y file");
    must_exit(8, "cut short", "fsck.tephrafs -y short");
}

Test(contents, a_later_anchor_is_not_taken_for_the_start_of_its_block)
{
    static const struct {
        const char *chip;
        unsigned block_size, lost;
    } cases[] = {
        {"nor-4m", 65536, 256}, {"nor-4m", 65536, 512}, {NAND " --bad-blocks 2,7", NAND_BLOCK, 2048}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        must_run("rm -r chip files; tephractl create --chip %s chip; " MKFS "-d tree chip", cases[i].chip);
        write_noise("chip", "added", 1, 1000);
        must_run("tephractl extract chip files; tephractl dump chip file\n"
                 "for at in $(seq 0 %u 300000); do\n"
                 "    test $(od -An -tu1 -j $((at + 44)) -N 1 file) = 1 || continue\n"
                 "    head -c %u /dev/zero | dd of=file bs=1 seek=$at conv=notrunc status=none\n"
                 "done; test $(od -An -tu1 -N 1 file) = 0; tephractl flash file chip\n"
                 "fsck.tephrafs -y file || test $? = 1; fsck.tephrafs -y chip || test $? = 1",
                 cases[i].block_size, cases[i].lost);
        must_hold("file", "files");
        must_hold("chip", "files");
    }
}

/* Its only two headers lie five blocks apart and differ by four, as they would with spare bytes of a quarter.
 */
Test(contents, a_bad_block_is_not_taken_for_spare_bytes)
{
    must_run("tephractl create --chip nand:size=2M,block=64K,page=2K --bad-blocks 1, small; " MKFS "small\n"
             "tephractl dump small file; fsck.tephrafs -y file; tephractl flash file small");
}

Test(contents, an_image_never_grows_into_the_next)
{
    must_run("cat image image >file");
    writers_must_refuse("file", "another volume starts", "cat file");
}

Test(contents, a_compressed_file_or_an_archive_is_named)
{
    must_run("gzip -1 <dump >file");
    writers_must_refuse("file", "gzip", "cat file");
    must_exit(1, "decompress it first", "tephractl ls file");
    must_exit(1, "decompress it first", "tephractl flash file chip");
    must_run("tar -cf file image");
    writers_must_refuse("file", "tar archive", "cat file");
    must_exit(1, "tar archive", "tephractl flash file chip");
    must_exit(1, "mkfs.tephrafs -d", "tar -cf file tree; tephractl flash file chip");
    must_hold("chip", "files");
}

Test(contents, another_file_system_is_named_in_a_file_and_on_a_chip)
{
    static const struct {
        const char *name, *bytes;
        int offset;
    } others[] = {{"JFFS2", "\\205\\031\\003\\040", 0},
                  {"UBI", "UBI#", 0},
                  {"squashfs", "hsqs", 0},
                  {"ext4", "\\123\\357", 1080}};
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        must_run("{ head -c %d /dev/zero; printf '%s'; head -c 1M /dev/zero; } >file", others[i].offset,
                 others[i].bytes);
        must_exit(8, others[i].name, "fsck.tephrafs -y file");
        must_exit(1, others[i].name, "tephractl flash file chip");
        must_run("tephractl flash --force file chip");
        must_exit(8, others[i].name, "fsck.tephrafs --rebuild chip");
    }
    writers_must_refuse("chip", "ext4", "tephractl dump chip -");
}

Test(contents, a_volume_in_a_part_of_a_chip_is_not_taken_for_a_damaged_one)
{
    must_run("rm chip; tephractl create --chip " NAND " chip; " MKFS "-d tree chip,offset=128K");
    writers_must_refuse("chip", "131072 bytes further on", "tephractl dump chip -");
    writers_must_refuse("chip,offset=256K", "before it does", "tephractl dump chip -");
    must_hold("chip,offset=128K", "tree");
}

Test(contents, bytes_of_no_known_format_replace_a_volume_only_by_force)
{
    make_noise("noise", 1, 1000);
    must_exit(1, "--force", "tephractl flash noise chip");
    must_hold("chip", "files");
    must_exit(1, "anchors are lost", "tephractl flash --force noise chip; tephractl scrub chip");
}

Test(contents, a_picture_does_not_replace_a_volume)
{
    must_exit(1, "would overwrite", "tephractl map --svg image chip");
    must_hold("image", "tree");
}
