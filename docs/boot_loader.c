/* The part of a boot loader that loads a kernel from a volume, with libtephra-ro.a. See freestanding.md. */
#include <tephra.h>
#include <tephra_port.h>

/* Reads the file at `path` into the `room` bytes at `kernel`. Returns its size, or a negative errno value.
 * `flash` is the board's driver, and `host` gives the library its memory. */
int64_t load_kernel(struct tephra_flash *flash, const struct tephra_host *host, const char *path,
                    void *kernel, size_t room)
{
    const struct tephra_mount_options options = {.read_only = true, .cache_size = 32 * 1024};
    struct tephra *fs;
    int64_t result = tephra_mount(flash, host, &options, &fs, NULL);
    if (result < 0)
        return result;

    struct tephra_stat file;
    result = tephra_resolve(fs, path, &file);
    if (result == 0)
        result = file.size <= room ? tephra_read(fs, file.ino, 0, kernel, room) : -EFBIG;
    tephra_abandon(fs); /* This frees the library's memory. Nothing needs writing. */
    return result;
}
