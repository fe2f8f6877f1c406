#include "tools/ctl/field/raw_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/device.h"
#include "hal/error.h"
#include "hal/host_file.h"
#include "tools/common/program.h"
#include "tools/common/volume.h"

bool names_an_emulated_chip(const char *name)
{
    struct chip *chip;
    int result = device_watch(name, &chip, NULL);
    if (result == 0)
        chip_close(chip);
    return result == 0 || result == -EUCLEAN || result == -EOPNOTSUPP;
}

bool names_a_raw_file(const char *name)
{
    char *path = device_path(name);
    struct stat status;
    bool is_file =
        path && strncmp(name, path, strlen(path)) == 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    free(path);
    return is_file && !names_an_emulated_chip(name);
}

bool names_one_file(const char *name, const char *path)
{
    char *own_path = device_path(name);
    struct stat own, other;
    bool is_same = own_path && stat(own_path, &own) == 0 && stat(path, &other) == 0 &&
                   own.st_dev == other.st_dev && own.st_ino == other.st_ino;
    free(own_path);
    return is_same;
}

static int apply_settings(struct raw_file *file, const char *text, struct tephra_error *error)
{
    struct settings settings = {0};
    uint64_t size = UINT64_MAX;
    if ((*text && settings_parse(text + 1, &settings, error) < 0) ||
        settings_check(&settings, "offset,size,nosync", error) < 0 ||
        settings_size(&settings, "offset", &file->start, error) < 0 ||
        settings_size(&settings, "size", &size, error) < 0)
        return -EINVAL;
    if (file->start > file->end)
        return fail(error, -EINVAL, "the offset is past the end of the file");
    file->end = file->start + MIN(size, file->end - file->start);
    return 0;
}

static int open_path(struct raw_file *file, const char *path, struct tephra_error *error)
{
    struct driver_request request = {.read_only = true, .clock = clock_system(), .lock = -1};
    int result = driver_lock(&request, path, false, error);
    file->lock = request.lock;
    if (result < 0)
        return result;
    file->descriptor = host_file_open(path, true, &file->end, error);
    if (file->descriptor < 0)
        return file->descriptor;
    return apply_settings(file, file->name + strlen(path), error);
}

int raw_file_open(struct raw_file *file, const char *name)
{
    *file = (struct raw_file){.name = name, .descriptor = -1, .lock = -1};
    struct tephra_error error = {"not a file"};
    char *path = device_path(name);
    int result = path ? open_path(file, path, &error) : -EINVAL;
    free(path);
    if (result < 0) {
        complain_of_device(name, &error);
        raw_file_close(file);
    }
    return result;
}

void raw_file_close(struct raw_file *file)
{
    if (file->descriptor >= 0)
        close(file->descriptor);
    if (file->lock >= 0)
        close(file->lock);
}

int raw_file_read(const struct raw_file *file, uint64_t offset, void *data, size_t length)
{
    size_t stored = offset < file->end ? (size_t)MIN(length, file->end - offset) : 0;
    int64_t count = host_file_read(file->descriptor, offset, data, stored);
    if (count < 0) {
        complain("%s: %s", file->name, strerror((int)-count));
        return -ECOMM;
    }
    memset((uint8_t *)data + count, 0xFF, length - (size_t)count);
    return 0;
}
