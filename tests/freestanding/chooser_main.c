/* A guest that prints the /boot/kernel of a snapshot, from a chip that must not be written to.
 *
 *   chooser CHIP DUMP SNAPSHOT
 */
#include "tests/freestanding/ram_flash.h"

#include <stdio.h>
#include <stdlib.h>

static void print_kernel(struct tephra *fs)
{
    static uint8_t kernel[64 * 1024];
    struct tephra_stat file;
    require(tephra_resolve(fs, "/boot/kernel", &file) == 0, "the snapshot has no kernel");
    const int64_t size = tephra_read(fs, file.ino, 0, kernel, sizeof kernel);
    require(size > 0, "reading gave %d", (int)size);
    require(fwrite(kernel, (size_t)size, 1, stdout) == 1, "cannot print the kernel");
}

int main(int argc, char **argv)
{
    require(argc == 4, "Usage: chooser CHIP DUMP SNAPSHOT");
    struct ram_flash *chip = ram_flash_create(argv[1]);
    ram_flash_load(chip, argv[2], false);
    chip->flash.read_only = true;

    const struct tephra_mount_request request = {.size = sizeof request, .snapshot = argv[3]};
    struct tephra *fs = NULL;
    const int status = tephra_mount_as(&chip->flash, &board_host, &request, &fs, NULL);
    require(status == 0 || status == -ENOENT, "the mount gave %d", status);
    if (status == 0)
        print_kernel(fs);
    else
        puts("no such snapshot");
    tephra_abandon(fs);
    require(board_heap.in_use == 0, "the library has leaked memory");
    return EXIT_SUCCESS;
}
