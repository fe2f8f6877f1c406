/* Files that are damaged, through the kernel. */
#include "tests/mount/mounted.h"

#include <stdio.h>

MOUNT_SUITE(damaged);

/* A mode that no other record has makes the inode easy to find. Its owner is changed to give a wrong CRC. */
static void damage_inode_with_mode(const char *path, uint16_t mode)
{
    static uint8_t image[4 << 20];
    const uint8_t start[] = {(uint8_t)mode, (uint8_t)(mode >> 8), S_ISDIR(mode) ? 2 : 1};
    const int file = must_open(path, O_RDWR);
    const ssize_t size = read(file, image, sizeof image);
    cr_assert_gt(size, 0);
    unsigned found = 0;
    for (uint8_t *at = image; (at = memmem(at, (size_t)(image + size - at), start, sizeof start));
         at++, found++)
        at[sizeof start] ^= 0x55;
    cr_assert(found > 0 && pwrite(file, image, (size_t)size, 0) == size && close(file) == 0);
}

Test(damaged, a_file_whose_inode_is_damaged_gives_an_error_and_can_be_removed)
{
    must_run("mkdir tree; echo sound >tree/sound; seq 50000 >tree/bad; seq 9 >tree/worse; chmod 01357 "
             "tree/bad tree/worse;"
             "mkfs.tephrafs --chip nor-4m --image -d tree image");
    damage_inode_with_mode("image", S_IFREG | 01357);
    const pid_t daemon = start_daemon("image", "");
    struct stat attributes;
    must_fail(stat("mnt/bad", &attributes), EIO);
    must_fail(open("mnt/bad", O_RDONLY), EIO);
    must_run("rm mnt/bad </dev/null");
    must_succeed(rename("mnt/sound", "mnt/worse"));
    must_print("worse sound", "echo $(ls mnt) $(cat mnt/worse)");
    unmount_cleanly(daemon);
    must_run("fsck.tephrafs -n image");
}

/* The listing takes several requests, so its offsets must carry the news to the end. */
Test(damaged, a_listing_gives_the_other_names_and_then_an_error)
{
    must_run("mkdir tree; cd tree; touch the-damaged-name $(seq -f 'sound-%%0100g' 2000); cd ..;"
             "mkfs.tephrafs --chip nor-4m -U 00000000-0000-4000-8000-000000000000 --image -d tree image;"
             "for at in $(grep -abo the-damaged-name image | cut -d: -f1); do"
             "  printf X | dd of=image bs=1 conv=notrunc seek=$at; done");
    const pid_t daemon = start_daemon("image", "ro");
    must_exit(2, "Input/output error", "ls mnt >names");
    must_print("2000", "grep -c sound- names");
    unmount_cleanly(daemon);
}

Test(damaged, tephractl_reaches_the_daemon_when_the_root_itself_is_damaged)
{
    must_run("mkdir -m 01757 tree; mkfs.tephrafs --chip nor-4m --image -d tree image");
    damage_inode_with_mode("image", S_IFDIR | 01757);
    const pid_t daemon = start_daemon("image", "");
    must_exit(2, "Input/output error", "ls mnt");
    must_fail(mkdir("mnt/new", 0755), EIO);
    must_exit(0, "UUID", "tephractl info mnt");
    must_print("", "tephractl unmount mnt 2>&1");
    cr_assert(await_daemon(daemon) == 0);
}
