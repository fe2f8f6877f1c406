/* tephractl flash: writes an image or a dump to a device. */
#include <stdlib.h>

#include "hal/device.h"
#include "tools/common/flasher/flasher.h"
#include "tools/common/program.h"
#include "tools/common/progress.h"
#include "tools/common/volume.h"
#include "tools/ctl/commands.h"

static const char usage[] =
    "Usage: tephractl flash [--force] IMAGE DEVICE\n"
    "Erases, programs and verifies DEVICE from its first block on, passing over bad blocks. IMAGE may be\n"
    "a dump. The blocks after it are left alone. A power cut leaves the old volume, the new one or none.\n"
    "\n"
    "  -f, --force  write even a file that is incomplete, damaged, of another format or for another chip\n"
    "\nA key is needed only to move an encrypted volume off bad blocks." KEY_USAGE;

struct terminal {
    struct progress progress; /* First, as progress_update takes the job's context for it. */
    const char *device_name;
};

static void warn(void *context, const char *text)
{
    struct terminal *terminal = context;
    progress_clear(&terminal->progress);
    complain("%s: warning: %s", terminal->device_name, text);
}

static int flash_file(const struct raw_file *file, const char *name, bool force, struct loaded_key *key)
{
    struct terminal terminal = {progress_begin("Flashing"), name};
    struct flash_job job = {.file = file,
                            .device_name = name,
                            .force = force,
                            .key = key,
                            .context = &terminal,
                            .progress = progress_update,
                            .warn = warn};
    if (open_device_to_overwrite(name, &job.flash) < 0)
        return EXIT_FAILURE;
    struct tephra_error error = {""};
    const int result = flasher_run(&job, &error);
    progress_clear(&terminal.progress);
    tephra_device_close(job.flash);
    return result < 0 ? failure("%s", error.text) : EXIT_SUCCESS;
}

int command_flash(int argc, char **argv)
{
    static const struct option options[] = {{"force", no_argument, NULL, 'f'}, {0}};
    bool force = false;
    struct key_source source = {0};
    for (int option; (option = next_keyed_option(argc, argv, "f", options, usage, &source)) != OPTION_END;
         force = true)
        if (option == OPTION_BAD)
            return EXIT_USAGE;
    if (expect_operands(argc, argv, 2, 2, "IMAGE and DEVICE"))
        return EXIT_USAGE;
    const char *image = argv[optind];
    if (device_names_a_chip(image))
        return failure("%s: this is an emulated chip, not a plain image; the image comes first, and "
                       "'tephractl dump' makes one of a chip",
                       image);

    struct raw_file file;
    struct tephra_error error = {""};
    if (raw_file_open(&file, image, &error) < 0) {
        complain_of_device(image, &error);
        return EXIT_FAILURE;
    }
    struct loaded_key key;
    const int status = key_load_or_complain(&key, &source) < 0
                           ? EXIT_FAILURE
                           : flash_file(&file, argv[optind + 1], force, &key);
    key_wipe(&key);
    raw_file_close(&file);
    return status;
}
