#include "tools/common/contents/raw_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/blank.h"
#include "hal/device.h"
#include "hal/error.h"
#include "hal/host_file.h"

enum { WORD_MAX = 4, PIECE_SIZE = 1 << 14 };

bool names_a_raw_file(const char *name)
{
    char *path = device_path(name);
    struct stat status;
    bool is_file =
        path && strncmp(name, path, strlen(path)) == 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    free(path);
    return is_file && !device_names_a_chip(name);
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

int raw_file_open(struct raw_file *file, const char *name, struct tephra_error *error)
{
    *file = (struct raw_file){.name = name, .descriptor = -1, .lock = -1};
    char *path = device_path(name);
    int result = path ? open_path(file, path, error) : fail(error, -EINVAL, "not a file");
    free(path);
    if (result < 0)
        raw_file_close(file);
    return result;
}

void raw_file_close(struct raw_file *file)
{
    if (file->descriptor >= 0)
        close(file->descriptor);
    if (file->lock >= 0)
        close(file->lock);
}

static int read_stored(const struct raw_file *file, uint64_t offset, uint8_t *data, size_t length)
{
    size_t stored = offset < file->end ? (size_t)MIN(length, file->end - offset) : 0;
    int64_t count = host_file_read(file->descriptor, offset, data, stored);
    if (count < 0)
        return -ECOMM;
    memset(data + count, 0xFF, length - (size_t)count);
    return 0;
}

/* Words are counted from the file's `start`. Their size is a power of two. */
static int read_swapped(const struct raw_file *file, uint64_t offset, uint8_t *data, size_t length)
{
    uint8_t stored[PIECE_SIZE + 2 * WORD_MAX];
    for (size_t done = 0, piece; done < length; done += piece) {
        piece = MIN(length - done, PIECE_SIZE);
        size_t lead = (size_t)((offset + done - file->start) % file->swap);
        int result = read_stored(file, offset + done - lead, stored, lead + piece + WORD_MAX);
        if (result < 0)
            return result;
        for (size_t i = 0; i < piece; i++)
            data[done + i] = stored[(lead + i) ^ (file->swap - 1)];
    }
    return 0;
}

int raw_file_read(const struct raw_file *file, uint64_t offset, void *data, size_t length)
{
    return (file->swap ? read_swapped : read_stored)(file, offset, data, length);
}

int raw_file_is_blank(const struct raw_file *file, uint64_t offset, uint64_t length)
{
    uint8_t bytes[PIECE_SIZE];
    for (uint64_t end = MIN(offset + length, file->end); offset < end; offset += sizeof bytes) {
        size_t piece = (size_t)MIN(end - offset, sizeof bytes);
        int result = read_stored(file, offset, bytes, piece);
        if (result < 0 || !bytes_are_blank(bytes, piece))
            return result;
    }
    return 1;
}
