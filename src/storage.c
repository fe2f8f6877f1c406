#include "src/storage.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fs/base/config.h"
#include "hal/config.h"
#include "hal/device.h"
#include "hal/device_lock.h"
#include "hal/error.h"
#include "src/recorder.h"
#include "tools/common/program.h"

/* Whether the device is a file that others are reading, who would keep a writer out. */
static bool has_readers(const char *name)
{
    char *path = device_path(name);
    struct stat status;
    const bool is_file = path && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    const int file = is_file ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    free(path);
    if (file < 0)
        return false;
    const bool result = flock(file, LOCK_EX | LOCK_NB) < 0 && flock(file, LOCK_SH | LOCK_NB) == 0;
    (void)close(file);
    return result;
}

/* A daemon that cannot examine a file does not know whether it is a whole image, and so never writes to it.
 */
static int open_by_name(const char *name, struct tephra_device_options options, struct tephra_flash **flash,
                        struct contents *contents, struct tephra_error *error)
{
    if (WITH_RESCUE)
        return contents_open(name, options, flash, contents, error);
    *contents = (struct contents){.kind = CONTENTS_VOLUME};
    if (!options.read_only && names_a_raw_file(name))
        return fail(error, -EROFS,
                    "this daemon was built with RESCUE=0, and mounts an image file only with -o ro");
    options.recognise = tephra_geometry_of;
    return tephra_device_open(name, &options, flash, error);
}

/* A read-only mount opens the device for writing too if it can, since it may be out of reach by the time of a
 * remount: after switch_root, the daemon has no /dev. */
static int open_flash(const struct options *options, struct tephra_flash **flash, struct contents *contents,
                      struct tephra_error *error)
{
    const char *name = options->device;
    const bool need_not_write = options->volume.read_only || options->volume.salvage;
    if (!options->volume.salvage && !(need_not_write && has_readers(name))) {
        const int result = open_by_name(name, (struct tephra_device_options){0}, flash, contents, error);
        if (result == 0 || !need_not_write || (result == -EBUSY && !has_readers(name)))
            return result;
    }
    return open_by_name(name, (struct tephra_device_options){.read_only = true}, flash, contents, error);
}

/* ENODEV also stands for a device that is there but of the wrong kind. */
static bool is_absent(int result, const struct tephra_error *error)
{
    return result == -ENOENT || result == -ENXIO || (result == -ENODEV && strstr(error->text, ": missing: "));
}

static void log_host_failure(const void *log, const char *sentence)
{
    log_message((struct log *)log, TEPHRA_ERROR, "%s", sentence);
}

/* glibc would soon put the frames of many lanes in its heap, and there they leave holes that it cannot
 * return. */
static void map_large_buffers(void)
{
#ifdef M_MMAP_THRESHOLD
    (void)mallopt(M_MMAP_THRESHOLD, 128 * 1024);
#endif
}

/* A slow mount is better than none. */
static void use_queue(const struct volume *volume, size_t memory, struct log *log)
{
    struct tephra_queue *queue = tephra_device_queue(volume->flash);
    if (queue && queue->lanes > 1)
        map_large_buffers();
    const int result = tephra_use_queue(volume->fs, queue, memory);
    if (result < 0)
        log_message(log, TEPHRA_WARNING, "doing one flash operation at a time: %s", strerror(-result));
}

/* The key is read here, after the fork, so that the memory for it and for the volume's own keys is locked. */
static int mount_with_key(struct volume *volume, const struct key_source *source,
                          const struct tephra_host *host, const struct tephra_mount_request *request,
                          struct tephra_error *error)
{
    struct loaded_key key;
    int result = key_load(&key, source, error);
    if (result == 0)
        result = key_mount(volume->flash, host, request, &key, &volume->fs, error);
    key_wipe(&key);
    return result;
}

static int mount_tree(struct volume *volume, const struct options *options, const struct tephra_host *host,
                      struct tephra_error *error)
{
    const struct tephra_mount_request request = {.size = sizeof request,
                                                 .options = options->volume,
                                                 .role = options->is_boot ? TEPHRA_MOUNT_BOOT
                                                                          : TEPHRA_MOUNT_USUAL,
                                                 .snapshot = options->snapshot};
    if (WITH_ENCRYPTION)
        return mount_with_key(volume, &options->key, host, &request, error);
    if (!WITH_SNAPSHOTS)
        return tephra_mount(volume->flash, host, &options->volume, &volume->fs, error);
    return tephra_mount_as(volume->flash, host, &request, &volume->fs, error);
}

int storage_open(struct volume *volume, const struct options *options, struct log *log)
{
    *volume = (struct volume){.name = options->device};
    struct contents contents;
    struct tephra_error error = {""};
    int result = open_flash(options, &volume->flash, &contents, &error);
    if (options->may_be_absent && is_absent(result, &error))
        return STORAGE_ABSENT;
    if (result < 0) {
        complain_of_device(volume->name, &error);
        if (WITH_SNAPSHOTS && options->snapshot && result == -EBUSY)
            complain("while a volume is mounted, its snapshots are in MOUNTPOINT/.snapshots");
        return result;
    }
    const bool may_write_first = WITH_SNAPSHOTS && options->is_boot;
    if (options->volume.read_only && !may_write_first)
        (void)device_share(volume->flash, true);
    if (contents.kind == CONTENTS_CUT_OFF)
        log_message(log, TEPHRA_WARNING, "%s", contents.words.text);
    device_report_host_failures(volume->flash, log_host_failure, log);

    struct tephra_host host = log_host(log);
    if (WITH_SIM && options->is_recorded && recorder_open(volume, &host) < 0)
        result = fail(&error, -ENOMEM, "out of memory");
    else
        result = mount_tree(volume, options, &host, &error);
    if (result < 0) {
        if (IS_RECORDED(volume))
            (void)recorder_close(volume);
        if (WITH_RESCUE)
            contents_explain(volume->flash, result, &error);
        complain_of_device(volume->name, &error);
        tephra_device_close(volume->flash);
    } else if (WITH_QUEUE && options->uses_queue) {
        use_queue(volume, options->queue_size, log);
    }
    if (result == 0 && options->volume.read_only && may_write_first)
        (void)device_share(volume->flash, true);
    return result;
}

int storage_switch(struct volume *volume, bool read_only, struct tephra_error *error)
{
    if (!read_only && volume->flash->read_only)
        return fail(error, -EROFS, "the device could be opened only for reading; unmount, and mount again");
    if (!read_only && device_share(volume->flash, false) < 0)
        return fail(error, -EBUSY, "busy: another program is reading the device");
    const int result = tephra_remount(volume->fs, read_only);
    RECORD(volume, result, .kind = CALL_SYNC);
    if (result == 0 ? read_only : !read_only)
        (void)device_share(volume->flash, true);
    if (result == -EROFS && !read_only)
        return fail(error, result, "the volume cannot be written to; unmount it, and run fsck.tephrafs");
    return result < 0 ? fail(error, result, "%s", device_strerror(volume->flash, result)) : 0;
}

int storage_close(struct volume *volume, struct log *log)
{
    const int result = tephra_unmount(volume->fs);
    if (result < 0)
        log_message(log, TEPHRA_ERROR, "the last changes may be lost: %s",
                    device_strerror(volume->flash, result));
    tephra_device_close(volume->flash);
    volume->fs = NULL;
    return IS_RECORDED(volume) && recorder_close(volume) < 0 ? -EIO : result;
}
