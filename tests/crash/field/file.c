#include "tests/crash/field/file.h"

#include "hal/device.h"
#include "hal/host_file.h"
#include "tests/support/heap.h"
#include "tools/common/contents/opening.h"
#include "tools/common/dumper.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

struct file file_of(const struct fixture *fixture, struct bytes bytes)
{
    struct file file = {.descriptor = memfd_create("file", MFD_CLOEXEC)};
    require(fixture,
            file.descriptor >= 0 && host_file_write(file.descriptor, 0, bytes.data, bytes.length) == 0,
            "a file cannot be made");
    snprintf(file.name, sizeof file.name, "/proc/self/fd/%d", file.descriptor);
    memcpy(file.volume_key, fixture->keys.volume, sizeof file.volume_key);
    return file;
}

struct bytes file_bytes(const struct fixture *fixture, const struct file *file)
{
    const off_t length = lseek(file->descriptor, 0, SEEK_END);
    require(fixture, length >= 0, "a file cannot be measured");
    const struct bytes bytes = {heap_resize(NULL, (size_t)length + 1), (size_t)length};
    require(fixture, host_file_read(file->descriptor, 0, bytes.data, bytes.length) == length,
            "a file cannot be read");
    return bytes;
}

void file_close(const struct file *file)
{
    close(file->descriptor);
}

struct file file_dump(const struct fixture *fixture, bool with_spare)
{
    const struct file file = file_of(fixture, (struct bytes){0});
    struct tephra_flash *device = fixture->tap.below;
    struct dump_job job = {.flash = device,
                           .spare_size = with_spare ? device_spare_size(device) : 0,
                           .device_name = "chip",
                           .file_name = file.name};
    struct tephra_error error;
    require(fixture, dumper_run(&job, file.descriptor, &error) == 0, "%s", error.text);
    return file;
}

void file_trim(const struct fixture *fixture, const struct file *file)
{
    struct bytes bytes = file_bytes(fixture, file);
    while (bytes.length > 0 && bytes.data[bytes.length - 1] == 0xFF)
        bytes.length--;
    require(fixture,
            ftruncate(file->descriptor, (off_t)roundup(bytes.length, fixture->flash->geometry.block_size)) ==
                0,
            "a file cannot be cut");
    free(bytes.data);
}

static void count_warning(void *context, const char *text)
{
    (void)text;
    ((struct flashing *)context)->warnings++;
}

static struct flashing try_flash(const struct file *file, struct fixture *fixture, struct loaded_key *key)
{
    struct flashing flashing = {0};
    struct raw_file raw;
    require(fixture, raw_file_open(&raw, file->name, &flashing.error) == 0, "%s", flashing.error.text);
    struct flash_job job = {.file = &raw,
                            .flash = fixture->flash,
                            .device_name = "chip",
                            .force = file->is_forced,
                            .key = key,
                            .context = &flashing,
                            .warn = count_warning};
    const uint64_t changes = tap_changes(&fixture->tap);
    flashing.status = flasher_run(&job, &flashing.error);
    raw_file_close(&raw);
    require(fixture, job.has_written || tap_changes(&fixture->tap) == changes,
            "a refusal has changed the chip: %s", flashing.error.text);
    flashing.has_written = tap_changes(&fixture->tap) != changes;
    test_host_hear(&fixture->host, flashing.error.text);
    return flashing;
}

struct flashing file_flash(const struct file *file, struct fixture *fixture)
{
    const struct flashing keyless = try_flash(file, fixture, NULL);
    if (keyless.status != -ENOKEY)
        return keyless;
    struct loaded_key key;
    require(fixture, key_invent(&key) == 0, "no memory for a key");
    key.kind = TEPHRA_KEY_VOLUME;
    memcpy(key.bytes, file->volume_key, TEPHRA_KEY_SIZE);
    struct flashing flashing = try_flash(file, fixture, &key);
    key_wipe(&key);
    flashing.warnings += keyless.warnings;
    return flashing;
}

static size_t count_right_files(struct tephra *fs, const struct model *model)
{
    size_t count = 0;
    for (size_t i = 0; i < model->count; i++) {
        const struct model_file *file = model->files[i];
        uint8_t *data = heap_resize(NULL, file->stat.size + 1);
        count += S_ISREG(file->stat.mode) &&
                 tephra_read(fs, file->stat.ino, 0, data, file->stat.size + 1) == (int64_t)file->stat.size &&
                 (file->stat.size == 0 || memcmp(data, file->data, file->stat.size) == 0);
        free(data);
    }
    return count;
}

size_t count_readable(struct tephra_flash *flash, const struct mirror *unit)
{
    const struct tephra_mount_options options = {.salvage = true};
    struct fixture reader;
    struct tephra *fs;
    size_t count = 0;
    fixture_branch(&reader, &unit->fixture, unit->fixture.chip);
    if (keyed_mount(&reader, flash, &options, &fs, NULL) == 0) {
        count = count_right_files(fs, &unit->model);
        tephra_abandon(fs);
    }
    fixture_finish(&reader);
    return count;
}

size_t count_readable_in(const struct file *file, const struct mirror *unit)
{
    struct tephra_flash *flash;
    struct contents contents;
    if (contents_open(file->name, (struct tephra_device_options){.read_only = true}, &flash, &contents,
                      NULL) < 0)
        return 0;
    const size_t count = count_readable(flash, unit);
    tephra_device_close(flash);
    return count;
}
