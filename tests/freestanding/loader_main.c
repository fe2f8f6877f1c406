/* A guest that runs the manual's boot loader on a chip that must not be written to.
 *
 *   loader CHIP image|dump FILE load KERNEL    /boot/kernel must have the bytes of the host's file KERNEL
 *   loader CHIP image|dump FILE fail ERROR     loading it must fail with that error, such as EIO
 *   loader CHIP image|dump FILE starve KERNEL  with any less heap it must load the same or fail with ENOMEM
 *   loader CHIP image|dump FILE list           prints the tree, or the message with which the mount fails
 */
#include "tests/freestanding/boot_loader.h"
#include "tests/freestanding/listing.h"
#include "tests/freestanding/ram_flash.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint8_t kernel[2 * 1024 * 1024];

static int64_t load(struct ram_flash *chip)
{
    const int64_t result = load_kernel(&chip->flash, &board_host, "/boot/kernel", kernel, sizeof kernel);
    require(board_heap.in_use == 0, "the library has leaked memory");
    return result;
}

static void compare(int64_t size, const char *path)
{
    require(size >= 0, "loading gave %d", (int)size);
    FILE *file = fopen(path, "rb");
    require(file, "cannot open %s", path);
    for (long at = 0; at < size; at++) {
        require(getc(file) == kernel[at], "byte %ld of the kernel is wrong", at);
        kernel[at] ^= 0xFF; /* A later load must bring every byte anew. */
    }
    require(getc(file) == EOF && fclose(file) == 0, "the kernel is cut short");
}

static void load_and_measure(struct ram_flash *chip, const char *path)
{
    stack_paint();
    const int64_t size = load(chip);
    const size_t stack = stack_peak();
    compare(size, path);
    printf("%lu bytes of heap and %lu of stack\n", (unsigned long)board_heap.peak, (unsigned long)stack);
}

static void expect_failure(struct ram_flash *chip, const char *error)
{
    const int64_t result = load(chip);
    const char *name = result == -EIO            ? "EIO"
                       : result == -ENOENT       ? "ENOENT"
                       : result == -EFBIG        ? "EFBIG"
                       : result == -EOPNOTSUPP   ? "EOPNOTSUPP"
                       : result == -EKEYREJECTED ? "EKEYREJECTED"
                       : result == -EMEDIUMTYPE  ? "EMEDIUMTYPE"
                                                 : "";
    require(strcmp(name, error) == 0, "loading gave %d, and not %s", (int)result, error);
}

static void starve(struct ram_flash *chip, const char *path)
{
    compare(load(chip), path);
    const size_t enough = board_heap.peak;
    for (board_heap.limit = 0; board_heap.limit < enough; board_heap.limit += enough / 40) {
        const int64_t result = load(chip);
        if (result != -ENOMEM)
            compare(result, path);
    }
}

static void list(struct ram_flash *chip)
{
    struct tephra *fs = NULL;
    struct tephra_error error = {"untouched"};
    if (tephra_mount(&chip->flash, &board_host, NULL, &fs, &error) < 0) {
        printf("refused: %s\n", error.text);
        return;
    }
    list_volume(fs);
    require(tephra_unmount(fs) == 0 && board_heap.in_use == 0, "the unmount failed, or leaked memory");
}

int main(int argc, char **argv)
{
    require(argc >= 5, "Usage: loader CHIP image|dump FILE COMMAND [ARGUMENT]");
    struct ram_flash *chip = ram_flash_create(argv[1]);
    ram_flash_load(chip, argv[3], strcmp(argv[2], "image") == 0);
    chip->flash.read_only = true;

    const char *command = argv[4];
    if (argc == 6 && strcmp(command, "load") == 0)
        load_and_measure(chip, argv[5]);
    else if (argc == 6 && strcmp(command, "fail") == 0)
        expect_failure(chip, argv[5]);
    else if (argc == 6 && strcmp(command, "starve") == 0)
        starve(chip, argv[5]);
    else if (strcmp(command, "list") == 0)
        list(chip);
    else
        die("%s: no such command", command);
    return EXIT_SUCCESS;
}
