/* tephractl flash: writes a plain image to a device, as any flasher would. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "hal/error.h"
#include "tools/common/geometry.h"
#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/progress.h"
#include "tools/common/text.h"
#include "tools/common/volume.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/field/survey.h"

static const char usage[] =
    "Usage: tephractl flash [--force] IMAGE DEVICE\n"
    "Erases, programs and verifies DEVICE from its first block on, skipping bad blocks.\n"
    "The blocks after the image are left alone.\n"
    "\n"
    "  -f, --force  write even an image that is incomplete, or is for another geometry\n";

struct flasher {
    const char *name;
    struct tephra_flash *flash;
    struct raw_file image;
    uint8_t *data, *read_back; /* A block each. */
};

static uint64_t image_size(const struct flasher *flasher)
{
    return flasher->image.end - flasher->image.start;
}

static int check_volume(const struct flasher *flasher, const struct survey *survey)
{
    const struct tephra_geometry *wanted = &survey->identity.geometry, *found = &flasher->flash->geometry;
    if (!geometry_alike(wanted, found) || wanted->block_count > found->block_count)
        return failure("%s is for %s, and %s is %s; build it again for this chip", flasher->image.name,
                       geometry_text(wanted).text, flasher->name, geometry_text(found).text);
    if (survey->spare_size)
        return failure("%s: it has spare bytes, and a plain image must not; dump it again without them",
                       flasher->image.name);
    return survey_report_missing(survey, &flasher->image) ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* What holds no volume, such as a boot loader, is written as it is. */
static int check_image(const struct flasher *flasher)
{
    struct survey survey;
    int result = survey_make(&survey, &flasher->image);
    if (result < 0)
        return result == -EMEDIUMTYPE ? EXIT_SUCCESS : EXIT_FAILURE;
    int status = check_volume(flasher, &survey);
    survey_free(&survey);
    return status;
}

static int check_room(const struct flasher *flasher)
{
    struct tephra_flash *flash = flasher->flash;
    uint64_t room = 0;
    for (uint32_t block = 0; block < flash->geometry.block_count && room < image_size(flasher); block++) {
        int bad = flash->ops->is_bad(flash, block);
        if (bad < 0)
            return failure("%s: block %" PRIu32 ": %s", flasher->name, block, flash_strerror(bad));
        room += bad ? 0 : flash->geometry.block_size;
    }
    if (room < image_size(flasher))
        return failure("%s does not fit, by %s: the good blocks of %s hold %s", flasher->image.name,
                       size_text(image_size(flasher) - room).text, flasher->name, size_text(room).text);
    return EXIT_SUCCESS;
}

/* -EIO: the block is at fault. -EILSEQ: it claims success and reads back wrong, which may be no fault of its
 * own. */
static int write_block(const struct flasher *flasher, uint32_t block, uint32_t length)
{
    struct tephra_flash *flash = flasher->flash;
    int result = flash->ops->erase(flash, block);
    if (result == 0)
        result = flash->ops->program(flash, block, 0, flasher->data, length);
    if (result < 0)
        return result;
    result = flash->ops->read(flash, block, 0, flasher->read_back, length);
    if (result < 0 && result != -EBADMSG)
        return result;
    return memcmp(flasher->data, flasher->read_back, length) == 0 ? 0 : -EILSEQ;
}

/* Writes the data to the next good block, and leaves *block there. */
static int place(const struct flasher *flasher, uint32_t *block, uint32_t length, struct progress *progress)
{
    struct tephra_flash *flash = flasher->flash;
    for (; *block < flash->geometry.block_count; ++*block) {
        int bad = flash->ops->is_bad(flash, *block);
        if (bad > 0)
            continue;
        int result = bad < 0 ? bad : write_block(flasher, *block, length);
        if (result != -EIO || flash->ops->mark_bad(flash, *block) < 0)
            return result;
        progress_clear(progress);
        complain("%s: warning: block %" PRIu32 " failed, and is now marked bad", flasher->name, *block);
    }
    return -ENOSPC;
}

static const char *describe_failure(int code)
{
    if (code == -EILSEQ)
        return "it does not read back as written; is the chip write-protected?";
    return code == -ENOSPC ? "no good block is left" : flash_strerror(code);
}

static int write_image(const struct flasher *flasher)
{
    const struct tephra_geometry *geometry = &flasher->flash->geometry;
    struct progress progress = progress_begin("Flashing");
    uint64_t done = 0, size = image_size(flasher);
    uint32_t block = 0;
    int result = 0;
    while (result == 0 && done < size) {
        uint32_t length = (uint32_t)roundup(MIN(size - done, geometry->block_size), geometry->page_size);
        result = raw_file_read(&flasher->image, flasher->image.start + done, flasher->data, length);
        if (result == 0)
            result = place(flasher, &block, length, &progress);
        if (result == 0)
            block++;
        done += length;
        progress_update(&progress, done, size);
    }
    progress_clear(&progress);
    if (result == 0)
        result = flasher->flash->ops->barrier(flasher->flash);
    if (result < 0)
        return failure("%s: stopped at block %" PRIu32 ": %s", flasher->name, block,
                       describe_failure(result));
    return EXIT_SUCCESS;
}

static bool holds_a_sound_volume(struct tephra_flash *flash)
{
    const struct tephra_mount_options options = {.read_only = true};
    struct tephra *fs;
    if (tephra_mount(flash, &(struct tephra_host){0}, &options, &fs, NULL) < 0)
        return false;
    struct tephra_info info;
    tephra_info(fs, &info);
    bool is_sound = info.unopened || tephra_verify(fs, NULL) == 0;
    tephra_abandon(fs);
    return is_sound;
}

/* A dump of a used chip is bound to that chip's bad blocks. */
static int check_result(const struct flasher *flasher)
{
    const struct tephra_device_options options = {.read_only = true, .recognise = tephra_geometry_of};
    struct tephra_flash *image;
    if (holds_a_sound_volume(flasher->flash) ||
        tephra_device_open(flasher->image.name, &options, &image, NULL) < 0)
        return EXIT_SUCCESS;
    bool was_sound = holds_a_sound_volume(image);
    tephra_device_close(image);
    if (was_sound)
        return failure("%s: written, but the volume does not work there: %s comes from a chip with other bad "
                       "blocks; extract its files and build an image",
                       flasher->name, flasher->image.name);
    return EXIT_SUCCESS;
}

static int flash_image(struct flasher *flasher, bool force)
{
    if (image_size(flasher) == 0)
        return failure("%s: the file is empty", flasher->image.name);
    if (open_device_to_overwrite(flasher->name, &flasher->flash) < 0)
        return EXIT_FAILURE;
    flasher->data = must_have(malloc(flasher->flash->geometry.block_size));
    flasher->read_back = must_have(malloc(flasher->flash->geometry.block_size));
    bool may_write = (force || check_image(flasher) == EXIT_SUCCESS) && check_room(flasher) == EXIT_SUCCESS;
    int status = may_write ? write_image(flasher) : EXIT_FAILURE;
    if (status == EXIT_SUCCESS && !force)
        status = check_result(flasher);
    free(flasher->data);
    free(flasher->read_back);
    tephra_device_close(flasher->flash);
    return status;
}

int command_flash(int argc, char **argv)
{
    static const struct option options[] = {{"force", no_argument, NULL, 'f'}, {0}};
    bool force = false;
    for (int option; (option = next_option(argc, argv, "f", options, usage)) != OPTION_END; force = true)
        if (option == OPTION_BAD)
            return EXIT_USAGE;
    if (expect_operands(argc, argv, 2, 2, "IMAGE and DEVICE"))
        return EXIT_USAGE;
    const char *image = argv[optind];
    if (names_an_emulated_chip(image))
        return failure("%s: this is an emulated chip, not a plain image; the image comes first", image);

    struct flasher flasher = {.name = argv[optind + 1]};
    if (raw_file_open(&flasher.image, image) < 0)
        return EXIT_FAILURE;
    int status = flash_image(&flasher, force);
    raw_file_close(&flasher.image);
    return status;
}
