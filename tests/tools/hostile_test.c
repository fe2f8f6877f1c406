/* tephractl extract and ls, on volumes that no call of the library could have made. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fs/posix/directory.h"
#include "fs/posix/reclaim.h"
#include "tests/tools/samples.h"
#include "tools/common/volume.h"

static void set_up(void)
{
    scratch_enter();
    must_run("mkdir -p tree/folder/inner jail/outside; echo good >tree/good; echo bad >tree/folder/payload\n"
             "ln -s $PWD/jail/outside tree/link; " MKFS_IMAGE "-d tree image");
}

TestSuite(hostile, .init = set_up, .fini = scratch_leave);

static struct volume open_image(void)
{
    struct volume volume;
    cr_assert(volume_open(&volume, "image", NULL, &(struct tephra_mount_options){0}) == 0);
    return volume;
}

/* Gives the file at `path` another name in a directory, whatever the name and whether or not it is taken. */
static void forge_entry(const char *directory_path, const char *name, const char *path)
{
    struct volume volume = open_image();
    struct tephra_stat directory;
    struct inode inode;
    cr_assert(tephra_resolve(volume.fs, directory_path, &directory) == 0);
    cr_assert(tephra_resolve(volume.fs, path, &inode.stat) == 0 && volume_prepare(volume.fs) == 0);

    const uint64_t offset = named_bucket(volume.fs->state->identity, name) + NAME_COLLISIONS_MAX - 1;
    struct transaction *transaction = store_begin(volume.fs->store);
    dirent_put(transaction, key_of(directory.ino, KIND_ENTRY, offset), name, &inode);
    cr_assert(store_commit(volume.fs->store, transaction, STORE_ADD) == 0 && volume_close(&volume) == 0);
}

/* It must fail with each of these words, save the good file, and make nothing beside its target. */
static void must_stay_inside(const char *const *reports, size_t count)
{
    const struct outcome outcome = run("ulimit -t 10; tephractl extract image jail/out");
    cr_assert_eq(outcome.status, 1, "%s", outcome.output);
    for (size_t i = 0; i < count; i++)
        cr_assert(strstr(outcome.output, reports[i]), "no '%s' in:\n%s", reports[i], outcome.output);
    must_print("good\njail\njail/outside", "cat jail/out/good; find jail -path jail/out -prune -o -print");
    must_exit(1, reports[0], "ulimit -t 10; tephractl ls -R image >/dev/null");
}

Test(hostile, names_with_dots_or_slashes_are_reported_and_left_out)
{
    forge_entry("/", "../escaped", "good");
    forge_entry("/", "link/through", "good");
    forge_entry("/", "..", "folder/inner");
    forge_entry("folder", ".", "good");
    forge_entry("/", must_run("echo $PWD/jail/absolute").output, "good");
    static const char *const reports[] = {"../escaped: left out", "link/through: left out", " ..: left out",
                                          "folder/.: left out", "/jail/absolute: left out"};
    must_stay_inside(reports, sizeof reports / sizeof *reports);
}

Test(hostile, a_directory_is_not_entered_through_a_link_of_the_same_name)
{
    must_run("mv tree/link tree/a; " MKFS_IMAGE "-f -d tree image");
    forge_entry("/", "a", "folder");
    static const char *const reports[] = {"a: left out: another file has the same name"};
    must_stay_inside(reports, 1);
}

Test(hostile, a_loop_of_directories_ends)
{
    forge_entry("folder/inner", "again", "folder");
    forge_entry("folder/inner", "self", "folder/inner");
    static const char *const reports[] = {"folder/inner/again: left out", "folder/inner/self: left out"};
    must_stay_inside(reports, 2);
}

/* Changes the header of each block from this one on, and keeps its CRC right. */
static void forge_headers(long first_block, void (*change)(struct header *))
{
    FILE *file = fopen("image", "r+");
    cr_assert(file);
    uint8_t bytes[HEADER_SIZE];
    struct header header;
    for (long at = first_block * NAND_BLOCK; pread(fileno(file), bytes, sizeof bytes, at) > 0;
         at += NAND_BLOCK) {
        if (header_decode(bytes, sizeof bytes, &header) < 0)
            continue;
        change(&header);
        header_encode(&header, bytes);
        cr_assert(pwrite(fileno(file), bytes, sizeof bytes, at) == sizeof bytes);
    }
    cr_assert(fclose(file) == 0);
}

static void claim_a_vast_number(struct header *header)
{
    header->number = UINT32_MAX - 2;
}

static void claim_a_vast_chip(struct header *header)
{
    header->layout.geometry.block_count = UINT32_MAX - 2;
}

Test(hostile, headers_that_claim_a_vast_volume_cost_little)
{
    must_run("cp image sound");
    forge_headers(1, claim_a_vast_number);
    must_exit(1, "tephractl: ", "ulimit -t 5; tephractl ls image");
    must_run("cp sound image");
    forge_headers(0, claim_a_vast_chip);
    must_exit(0, "good", "ulimit -t 5; tephractl ls image");
    must_exit(1, "first block is missing",
              "tail -c +65537 image >headless; ulimit -t 5; tephractl ls headless");
}

Test(hostile, deep_nesting_is_cut_off_and_can_be_reached_from_further_down)
{
    enum { DEPTH = 3000 };
    struct volume volume = open_image();
    struct tephra_stat directory = {.ino = TEPHRA_ROOT};
    const struct tephra_new_file folder = {.mode = S_IFDIR | 0755};
    for (int level = 0; level < DEPTH; level++)
        cr_assert(tephra_create(volume.fs, directory.ino, "d", &folder, &directory) == 0);
    cr_assert(volume_close(&volume) == 0);

    static const char *const reports[] = {"a path may have 4095 bytes"};
    must_stay_inside(reports, 1);
    must_print("1000", "tephractl ls -R image $(printf 'd/%%.0s' $(seq 2000)) | wc -l");
}
