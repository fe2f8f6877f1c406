/* Counts its own runs in a file on a tephrafs volume, with libtephra alone: no FUSE and no root.
 *
 *   cc -o example example.c $(pkg-config --cflags --libs tephra)
 *   mkfs.tephrafs --chip nor-4m chip
 *   ./example chip
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <tephra.h>

static int read_count(struct tephra *fs, unsigned long *count)
{
    struct tephra_stat file;
    int result = tephra_resolve(fs, "/count", &file);
    if (result < 0)
        return result == -ENOENT ? 0 : result;

    char text[32] = "";
    int64_t length = tephra_read(fs, file.ino, 0, text, sizeof text - 1);
    *count = strtoul(text, NULL, 10);
    return length < 0 ? (int)length : 0;
}

/* After a power cut the volume is as some prefix of these calls left it, so the count is the old one or the
 * new one. Only the last call waits for the flash. */
static int write_count(struct tephra *fs, unsigned long count)
{
    int result = tephra_unlink(fs, TEPHRA_ROOT, "count.new");
    if (result < 0 && result != -ENOENT)
        return result;
    struct tephra_stat file;
    result =
        tephra_create(fs, TEPHRA_ROOT, "count.new", &(struct tephra_new_file){.mode = S_IFREG | 0644}, &file);
    if (result < 0)
        return result;

    char text[32];
    int length = snprintf(text, sizeof text, "%lu\n", count);
    int64_t written = tephra_write(fs, file.ino, 0, text, (size_t)length);
    if (written != length)
        return written < 0 ? (int)written : -ENOSPC;
    result = tephra_rename(fs, TEPHRA_ROOT, "count.new", TEPHRA_ROOT, "count", TEPHRA_RENAME_REPLACE);
    return result < 0 ? result : tephra_sync(fs);
}

static int count_this_run(struct tephra_flash *flash, struct tephra_error *error)
{
    const struct tephra_host host = tephra_system_host();
    struct tephra *fs;
    int result = tephra_mount(flash, &host, NULL, &fs, error);
    if (result < 0)
        return result;

    unsigned long count = 0;
    result = read_count(fs, &count);
    if (result == 0)
        result = write_count(fs, ++count);
    if (result == 0)
        printf("run %lu\n", count);
    int unmounted = tephra_unmount(fs);
    return result < 0 ? result : unmounted;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        (void)fputs("Usage: example DEVICE\n", stderr);
        return EXIT_FAILURE;
    }

    /* A program with a driver of its own fills in a struct tephra_flash instead. */
    const struct tephra_device_options options = {.recognise = tephra_geometry_of};
    struct tephra_flash *flash;
    struct tephra_error error = {""};
    int result = tephra_device_open(argv[1], &options, &flash, &error);
    if (result == 0) {
        result = count_this_run(flash, &error);
        tephra_device_close(flash);
    }
    if (result < 0)
        (void)fprintf(stderr, "example: %s\n", *error.text ? error.text : strerror(-result));
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
