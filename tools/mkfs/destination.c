#include "tools/mkfs/destination.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/config.h"
#include "hal/device.h"
#include "tools/common/geometry.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/volume.h"

static int refuse(const struct destination *destination, int code, const char *problem)
{
    complain("%s: %s", destination->name, problem);
    return code;
}

/* A file's device name is a prefix, the path and settings: "sim:", "chip.bin", ",nosync". */
static const char *prefix_of(const struct destination *destination)
{
    return strncmp(destination->name, "sim:", strlen("sim:")) == 0 ? "sim:" : "";
}

static const char *settings_of(const struct destination *destination)
{
    return destination->path ? destination->name + strlen(prefix_of(destination)) + strlen(destination->path)
                             : "";
}

static bool is_part_of_a_file(const struct destination *destination)
{
    return strstr(settings_of(destination), ",offset=") || strstr(settings_of(destination), ",size=");
}

/* The user knows nothing of a draft's name, so it is taken off the front of a sentence. */
static const char *without_name(const char *sentence, const char *name)
{
    const size_t length = strlen(name);
    const bool is_named = strncmp(sentence, name, length) == 0 && sentence[length] == ':';
    return is_named ? sentence + length + strlen(": ") : sentence;
}

static int open_as(struct destination *destination, const char *name)
{
    const struct tephra_device_options options = {
        .overwrite = true, .image_geometry = destination->is_image ? &destination->geometry : NULL};
    struct tephra_error error = {""};
    int result = tephra_device_open(name, &options, &destination->flash, &error);
    if (result == 0) {
        complain_of_host_failures(destination->flash, destination->name);
        return 0;
    }
    return refuse(destination, result, without_name(error.text, name));
}

/* Names what is there, unless that is a volume in its place, or nothing that is known. */
static int refuse_contents(const struct destination *destination, const struct contents *contents)
{
    if (contents->kind == CONTENTS_VOLUME || contents->kind == CONTENTS_UNKNOWN)
        return 0;
    complain("%s: %s; --force overwrites it", destination->name, contents->words.text);
    return -EEXIST;
}

static int examine_chip(struct destination *destination)
{
    if (destination->is_image)
        return refuse(destination, -EINVAL,
                      "this is a chip, and --image makes a plain image; leave it out, or name another file");
    const struct chip *emulated = device_chip(destination->flash);
    struct tephra_geometry found = destination->flash->geometry;
    if (WITH_SIM && emulated)
        found = chip_spec_geometry(chip_spec(emulated));
    if (destination->chip && !geometry_equal(&found, &destination->geometry)) {
        complain("%s: it is %s, and --chip asks for %s; leave --chip out, or name another device",
                 destination->name, geometry_text(&found).text, geometry_text(&destination->geometry).text);
        return -EINVAL;
    }
    destination->in_place = true;
    struct contents contents;
    if (destination->force || contents_of_device(&contents, destination->flash) < 0)
        return 0; /* The format itself refuses flash that it cannot read. */
    return refuse_contents(destination, &contents);
}

/* A file that is no chip, and holds a volume if `flash` is open. */
static int examine_file(struct destination *destination)
{
    if (!destination->force)
        return refuse(destination, -EEXIST,
                      destination->flash ? "it holds a volume; --force overwrites it"
                                         : "it is neither a chip nor an image; --force overwrites it");
    if (!destination->chip)
        destination->geometry = destination->flash->geometry;
    destination->in_place = is_part_of_a_file(destination);
    destination->is_image |= destination->flash || destination->in_place;
    destination->replaced = destination->flash;
    destination->flash = NULL;
    if (!destination->in_place)
        return 0;

    if (destination->replaced)
        tephra_device_close(destination->replaced);
    destination->replaced = NULL;
    return open_as(destination, destination->name);
}

static bool holds_nothing(const char *path)
{
    struct stat status;
    return stat(path, &status) < 0 ? errno == ENOENT : S_ISREG(status.st_mode) && status.st_size == 0;
}

static bool is_regular_file(const char *path)
{
    struct stat status;
    return path && stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

int destination_examine(struct destination *destination)
{
    destination->path = device_path(destination->name);
    if (destination->chip)
        destination->geometry = chip_spec_geometry(destination->chip);
    if (destination->path && holds_nothing(destination->path))
        return destination->chip ? 0
                                 : refuse(destination, -ENOENT,
                                          "the file is missing or empty; --chip CHIP would create it");

    struct contents contents;
    if (!destination->force && contents_of_path(&contents, destination->name) &&
        refuse_contents(destination, &contents) < 0)
        return -EEXIST;

    const struct tephra_device_options options = {.overwrite = true, .recognise = tephra_geometry_of};
    struct tephra_error error = {""};
    struct tephra_flash *flash;
    int result = tephra_device_open(destination->name, &options, &flash, &error);
    if (result == 0) {
        destination->flash = flash;
        complain_of_host_failures(flash, destination->name);
        return device_kind(flash) == DEVICE_IMAGE ? examine_file(destination) : examine_chip(destination);
    }
    bool is_foreign = (result == -EMEDIUMTYPE || result == -EUCLEAN) && is_regular_file(destination->path);
    if (is_foreign && destination->chip)
        return examine_file(destination);
    complain_of_device(destination->name, &error);
    return result;
}

static int create_chip(const struct destination *destination)
{
    if (!WITH_SIM)
        return refuse(destination, -EOPNOTSUPP, EMULATOR_LEFT_OUT ", or add --image to make a plain image");
    unlink(destination->draft.path);
    struct tephra_error error = {""};
    int result = chip_create(destination->draft.path, destination->chip, NULL, &error);
    return result < 0 ? refuse(destination, result, without_name(error.text, destination->draft.path)) : 0;
}

static int create_file(const struct destination *destination)
{
    /* Even for a chip: this failure names the user's file, and chip_create's would name the draft. */
    int file = draft_create(&destination->draft);
    if (file < 0)
        return file;
    close(file);
    return destination->is_image ? 0 : create_chip(destination);
}

int destination_prepare(struct destination *destination)
{
    if (destination->in_place)
        return 0;
    draft_begin(&destination->draft, destination->path);
    int result = create_file(destination);
    if (result < 0)
        return result;

    /* A draft is synced once, when it is published. */
    const char *settings = settings_of(destination);
    char *name = string_format("%s%s%s%s", prefix_of(destination), destination->draft.path, settings,
                               strstr(settings, ",nosync") ? "" : ",nosync");
    result = open_as(destination, name);
    free(name);
    if (result == -EINVAL && *settings)
        complain("if '%s' is a part of the file's name, make the file empty first, with touch", settings);
    return result;
}

int destination_publish(const struct destination *destination)
{
    return destination->in_place ? 0 : draft_publish(&destination->draft);
}

void destination_close(struct destination *destination)
{
    if (destination->flash)
        tephra_device_close(destination->flash);
    if (destination->replaced)
        tephra_device_close(destination->replaced);
    draft_end(&destination->draft);
    free(destination->path);
}
