#include "tools/common/volume.h"

#include <errno.h>
#include <string.h>

#include "hal/device.h"
#include "tools/common/program.h"

static void log_to_terminal(void *context, enum tephra_level level, const char *message)
{
    (void)context;
    complain("%s%s", level == TEPHRA_WARNING ? "warning: " : "", message);
}

struct tephra_host program_host(void)
{
    struct tephra_host host = tephra_system_host();
    host.log = log_to_terminal;
    return host;
}

void complain_of_device(const char *name, const struct tephra_error *error)
{
    size_t length = strcspn(name, ",");
    if (strncmp(error->text, name, length) == 0 && strchr(":,", error->text[length]))
        complain("%s", error->text);
    else
        complain("%s: %s", name, error->text);
}

static void complain_of_host(const void *name, const char *sentence)
{
    complain("%s: %s", (const char *)name, sentence);
}

void complain_of_host_failures(struct tephra_flash *flash, const char *name)
{
    device_report_host_failures(flash, complain_of_host, name);
}

/* Tells how an opening went. What is cut off can be read, but not without a word. */
static int report_opening(const char *name, int result, struct tephra_flash *const *flash,
                          const struct contents *contents, const struct tephra_error *error)
{
    if (result < 0) {
        complain_of_device(name, error);
        return result;
    }
    complain_of_host_failures(*flash, name);
    if (contents->kind == CONTENTS_CUT_OFF)
        complain("%s: %s", name, contents->words.text);
    return 0;
}

static int open_with(const char *name, struct tephra_device_options options, struct tephra_flash **flash,
                     struct contents *contents)
{
    struct tephra_error error = {""};
    return report_opening(name, contents_open(name, options, flash, contents, &error), flash, contents,
                          &error);
}

int open_device(const char *name, bool read_only, struct tephra_flash **flash)
{
    return open_with(name, (struct tephra_device_options){.read_only = read_only}, flash,
                     &(struct contents){0});
}

int open_device_to_overwrite(const char *name, struct tephra_flash **flash)
{
    return open_with(name, (struct tephra_device_options){.overwrite = true}, flash, &(struct contents){0});
}

int open_device_to_read(const char *name, struct tephra_flash **flash, struct contents *contents)
{
    return open_with(name, (struct tephra_device_options){.read_only = true}, flash, contents);
}

int open_device_to_check(const char *name, bool read_only, struct tephra_flash **flash,
                         struct contents *contents)
{
    struct tephra_error error = {""};
    return report_opening(name, contents_open_to_check(name, read_only, flash, contents, &error), flash,
                          contents, &error);
}

int mount_for_upkeep(struct tephra_flash *flash, const struct tephra_host *host, bool read_only,
                     const struct loaded_key *key, struct tephra **fs, struct tephra_error *error)
{
    const struct tephra_mount_request request = {
        .size = sizeof request, .options.read_only = read_only, .role = TEPHRA_MOUNT_UPKEEP};
    return key_mount(flash, host, &request, key, fs, error);
}

/* Tells how the mount of an open device went, and closes that if it failed. */
static int report_mount(struct volume *volume, int result, struct tephra_error *error)
{
    if (result < 0) {
        contents_explain(volume->flash, result, error);
        complain_of_device(volume->name, error);
        tephra_device_close(volume->flash);
    }
    return result;
}

int volume_open_keyed(struct volume *volume, const char *name, const struct tephra_host *host,
                      const struct tephra_mount_options *options, const struct loaded_key *key)
{
    *volume = (struct volume){.name = name};
    const int result = open_device(name, options->read_only || options->salvage, &volume->flash);
    if (result < 0)
        return result;
    const struct tephra_host chosen_host = host ? *host : program_host();
    struct tephra_error error = {""};
    const struct tephra_mount_request request = {.size = sizeof request, .options = *options};
    return report_mount(volume, key_mount(volume->flash, &chosen_host, &request, key, &volume->fs, &error),
                        &error);
}

int volume_open(struct volume *volume, const char *name, const struct tephra_host *host,
                const struct tephra_mount_options *options)
{
    return volume_open_keyed(volume, name, host, options, NULL);
}

int volume_open_for_upkeep(struct volume *volume, const char *name, bool read_only,
                           const struct key_source *source)
{
    *volume = (struct volume){.name = name};
    int result = open_device(name, read_only, &volume->flash);
    if (result < 0)
        return result;
    const struct tephra_host host = program_host();
    struct tephra_error error = {""};
    struct loaded_key key;
    result = key_load(&key, source, &error);
    if (result == 0)
        result = mount_for_upkeep(volume->flash, &host, read_only, &key, &volume->fs, &error);
    key_wipe(&key);
    return report_mount(volume, result, &error);
}

int volume_close(struct volume *volume)
{
    int result = tephra_unmount(volume->fs);
    if (result < 0)
        complain("%s: the last changes may be lost: %s", volume->name,
                 device_strerror(volume->flash, result));
    tephra_device_close(volume->flash);
    return result;
}

static const char *const compression_names[] = {
    [TEPHRA_COMPRESS_DEFAULT] = "zstd",
    [TEPHRA_COMPRESS_NONE] = "none",
    [TEPHRA_COMPRESS_ZLIB] = "zlib",
    [TEPHRA_COMPRESS_ZSTD] = "zstd",
};

const char *compression_name(enum tephra_compression compression)
{
    return compression <= TEPHRA_COMPRESS_ZSTD ? compression_names[compression] : "unknown";
}

int compression_parse(const char *name, enum tephra_compression *compression)
{
    for (*compression = TEPHRA_COMPRESS_NONE; *compression <= TEPHRA_COMPRESS_ZSTD; ++*compression)
        if (strcmp(name, compression_names[*compression]) == 0)
            return 0;
    return -EINVAL;
}
