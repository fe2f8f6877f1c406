#include "tools/ctl/trial/origin.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/device.h"
#include "hal/host_file.h"
#include "hal/sim/emulator/faults.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/volume.h"
#include "tools/ctl/trial/key.h"
#include "tools/ctl/trial/mount.h"
#include "tools/ctl/trial/process.h"

bool origin_take_option(struct origin *origin, int option, const char *value)
{
    const char **field = option == ORIGIN_OPTION_CHIP   ? &origin->chip
                         : option == ORIGIN_OPTION_FROM ? &origin->from
                         : option == 'd'                ? &origin->directory
                                                        : NULL;
    if (field)
        *field = value;
    return field != NULL;
}

int origin_check(const struct origin *origin)
{
    struct chip_spec spec;
    struct tephra_error error = {""};
    struct stat status;
    if (origin->chip && origin->from)
        return usage_failure("--chip and --from both name the chip; give only one");
    if (origin->key.place != KEY_NOWHERE && !origin->from)
        return usage_failure(
            "a key is for the encrypted volume of --from; 'mkfs.tephrafs --encrypt' makes one");
    if (origin->chip && chip_spec_parse(origin->chip, &spec, &error) < 0)
        return usage_failure("--chip: %s", error.text);
    if (origin->from && stat(origin->from, &status) < 0)
        return usage_failure("--from: %s: %s", origin->from, strerror(errno));
    if (origin->from && !S_ISREG(status.st_mode))
        return usage_failure("--from: %s is not a file; 'tephractl dump' makes one of a device",
                             origin->from);
    if (origin->directory && stat(origin->directory, &status) < 0)
        return usage_failure("-d: %s: %s", origin->directory, strerror(errno));
    if (origin->directory && !S_ISDIR(status.st_mode))
        return usage_failure("-d: %s: %s", origin->directory, strerror(ENOTDIR));
    return 0;
}

/* Returns 0 or a negative errno value. */
static int copy_data(int from, int to)
{
    const off_t size = lseek(from, 0, SEEK_END);
    if (size < 0 || ftruncate(to, size) < 0)
        return -errno;
    for (off_t at = 0; (at = lseek(from, at, SEEK_DATA)) >= 0;)
        for (const off_t end = lseek(from, at, SEEK_HOLE); at < end;) {
            char bytes[64 * 1024];
            const ssize_t count = pread(from, bytes, (size_t)MIN((off_t)sizeof bytes, end - at), at);
            if (count <= 0)
                return count < 0 ? -errno : -EIO;
            const int result = host_file_write(to, (uint64_t)at, bytes, (size_t)count);
            if (result < 0)
                return result;
            at += count;
        }
    return errno == ENXIO ? 0 : -errno;
}

bool copy_sparse_file(const char *from, const char *to)
{
    const int source = open(from, O_RDONLY | O_CLOEXEC);
    if (source >= 0)
        (void)unlink(to); /* Truncating it would make ext4 write the copy to disk at once. */
    const int copy = source < 0 ? -1 : open(to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
    const int result = copy < 0 ? -errno : copy_data(source, copy);
    if (result < 0)
        complain("cannot copy %s to %s: %s", from, to, strerror(-result));
    if (source >= 0)
        (void)close(source);
    if (copy >= 0)
        (void)close(copy);
    return result == 0;
}

static bool create_chip(const char *text, const char *path)
{
    struct chip_spec spec;
    struct tephra_error error = {""};
    if (chip_spec_parse(text, &spec, &error) == 0 && chip_create(path, &spec, NULL, &error) == 0)
        return true;
    complain("%s: %s", text, error.text);
    return false;
}

static bool format_chip(const char *text, const char *path)
{
    char *device = string_format("%s,nosync", path);
    const char *const arguments[] = {"mkfs.tephrafs", "--quiet", device, NULL};
    const bool is_made =
        create_chip(text, path) && process_succeeds((struct launch){.arguments = arguments, .is_ours = true});
    free(device);
    return is_made;
}

static char *chip_like(const struct tephra_geometry *geometry)
{
    const uint64_t size = (uint64_t)geometry->block_count * geometry->block_size;
    if (geometry->type == TEPHRA_NOR)
        return string_format("nor:size=%" PRIu64 ",block=%" PRIu32, size, geometry->block_size);
    if (geometry->type == TEPHRA_NAND)
        return string_format("nand:size=%" PRIu64 ",block=%" PRIu32 ",page=%" PRIu32, size,
                             geometry->block_size, geometry->page_size);
    return string_format("mlc:size=%" PRIu64 ",block=%" PRIu32 ",page=%" PRIu32 ",pair-distance=%" PRIu32,
                         size, geometry->block_size, geometry->page_size, geometry->pair_distance);
}

static bool flash_image(const char *image, const char *path)
{
    struct tephra_flash *flash;
    if (open_device(image, true, &flash) < 0)
        return false;
    char *chip = chip_like(&flash->geometry), *device = string_format("%s,nosync", path);
    tephra_device_close(flash);
    const char *const arguments[] = {"tephractl", "flash", "--", image, device, NULL};
    const bool is_made =
        create_chip(chip, path) && process_succeeds((struct launch){.arguments = arguments, .is_ours = true});
    free(chip);
    free(device);
    return is_made;
}

/* Opening a chip would count in its file, so it is copied as bytes, under the lock that readers share. */
static bool copy_chip(const char *from, const char *path)
{
    const int lock = open(from, O_RDONLY | O_CLOEXEC);
    const bool is_busy = lock >= 0 && flock(lock, LOCK_SH | LOCK_NB) < 0 && errno == EWOULDBLOCK;
    if (is_busy)
        complain("%s: busy: it is mounted, or another program is writing to it", from);
    const bool is_copied = !is_busy && copy_sparse_file(from, path);
    if (lock >= 0)
        (void)close(lock);
    if (!is_copied)
        return false;
    struct chip *chip = NULL;
    struct tephra_error error = {""};
    const bool is_sound =
        chip_open(path, false, &chip, &error) == 0 && chip_inject(chip, "none", &error) == 0;
    if (!is_sound)
        complain("%s: %s", from, error.text);
    chip_close(chip);
    return is_sound;
}

/* Recovers from any cut, so that all later mounts start from the same log. */
static bool close_log(const char *name, const char *path, const struct key_source *source)
{
    struct loaded_key key;
    if (key_load_or_complain(&key, source) < 0)
        return false;
    const struct tephra_mount_request request = {.size = sizeof request};
    char *device = string_format("%s,nosync", path);
    const struct tephra_host host = program_host();
    struct tephra_error error = {""};
    struct tephra_flash *flash = NULL;
    struct tephra *fs;
    int result = tephra_device_open(device, &(struct tephra_device_options){0}, &flash, &error);
    const bool is_open = result == 0;
    if (is_open && (result = key_mount(flash, &host, &request, &key, &fs, &error)) == 0) {
        trial_key_keep(&key, fs);
        result = tephra_unmount(fs);
    }
    key_wipe(&key);
    if (result < 0)
        complain("%s: %s", name, *error.text ? error.text : strerror(-result));
    if (is_open)
        tephra_device_close(flash);
    free(device);
    return result == 0;
}

/* Through a mount, since the volume may hold files already, and so that an ordinary user comes to own them.
 */
static bool copy_files(const char *directory, const char *path, const char *point)
{
    struct trial_mount mount;
    if (!trial_mount(&mount, path, point, "commit=0,nosyncfs"))
        return false;
    char *contents = string_format("%s/.", directory);
    const char *const arguments[] = {"cp", "-a", "--", contents, point, NULL};
    const bool is_copied = process_succeeds((struct launch){.arguments = arguments});
    free(contents);
    if (!is_copied)
        complain("-d: cannot copy %s onto the chip", directory);
    return trial_unmount(&mount) && is_copied;
}

bool origin_make(const struct origin *origin, const char *path, const char *point)
{
    const char *from = origin->from;
    const bool is_made = from ? (device_names_a_chip(from) ? copy_chip : flash_image)(from, path) &&
                                    close_log(from, path, &origin->key)
                              : format_chip(origin->chip ? origin->chip : ORIGIN_DEFAULT_CHIP, path);
    return is_made && (!origin->directory || copy_files(origin->directory, path, point));
}
