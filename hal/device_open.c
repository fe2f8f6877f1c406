/* From a DEVICE's name to an open device. Nothing is touched until the name and its settings are accepted. */
#include "hal/chips/magic.h"
#include "hal/config.h"
#include "hal/device.h"
#include "hal/device_internal.h"
#include "hal/device_name.h"
#include "hal/error.h"
#include "hal/error_about.h"
#include "hal/host_file.h"
#include "hal/image.h"
#include "hal/registry.h"
#include "hal/sim/emulator/direct.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A device on its way to being open. */
struct opening {
    struct device *device;
    struct device_name name;
    struct driver_request request;
    const struct tephra_device_options *options;
};

static int check_settings(const struct opening *opening, const char *own, struct tephra_error *error)
{
    char known[256];
    (void)snprintf(known, sizeof known, DEVICE_SETTINGS "%s%s%s",
                   opening->name.form ? "" : "," EMULATOR_SETTINGS, own ? "," : "", own ? own : "");
    return settings_check(&opening->request.settings, known, error);
}

static int parse_settings(struct opening *opening, struct tephra_error *error)
{
    struct driver_request *request = &opening->request;
    bool nosync = false;
    int result = settings_parse(opening->name.settings, &request->settings, error);
    if (result == 0)
        result = settings_size(&request->settings, "offset", &request->offset, error);
    if (result == 0)
        result = settings_size(&request->settings, "size", &request->size, error);
    if (result == 0)
        result = settings_flag(&request->settings, "nosync", &nosync, error);
    if (result == 0 && request->size == 0 && settings_text(&request->settings, "size"))
        return fail(error, -EINVAL, "size cannot be 0; leave it out to reach the end of the device");
    opening->device->sync_file = !nosync;
    return result;
}

static int open_hardware(struct opening *opening, struct tephra_error *error)
{
    const struct driver_form *form = opening->name.form;
    struct driver_request *request = &opening->request;
    if (form->left_out)
        return fail(error, -EOPNOTSUPP, "%s", form->left_out);
    int result = check_settings(opening, form->settings, error);
    if (result < 0)
        return result;
    if (form->needs_window && !request->read_only &&
        !(request->size && settings_text(&request->settings, "offset")))
        return fail(error, -EINVAL,
                    "this flash may also hold the board's own firmware; add ,offset=SIZE,size=SIZE to say "
                    "what may be written");
    opening->device->kind = DEVICE_HARDWARE;
    return form->open(request, &opening->device->driver, error);
}

/* Returns 1 if the file begins as an emulated chip does, 0 if not, or a negative errno value. */
static int holds_a_chip(const char *path, struct tephra_error *error)
{
    uint64_t size;
    const int file = host_file_open(path, true, &size, error);
    if (file < 0)
        return file;
    uint8_t header[CHIP_HEADER_SIZE];
    const int64_t length = host_file_read(file, 0, header, sizeof header);
    close(file);
    if (length < 0)
        return fail(error, (int)length, "%s", strerror((int)-length));
    return chip_header_is_present(header, (size_t)length);
}

#if WITH_SIM
static int set_pace(const struct opening *opening, struct tephra_error *error)
{
    const struct settings *settings = &opening->request.settings;
    const char *text = settings_text(settings, "realtime");
    uint32_t slowdown = text ? 1 : 0;
    const int result =
        text && *text ? settings_number(settings, "realtime", 1, CHIP_SLOWDOWN_MAX, &slowdown, error) : 0;
    if (result == 0)
        chip_follow_clock(opening->device->chip, slowdown, clock_system());
    return result;
}

static int open_simulation(struct opening *opening, struct tephra_error *error)
{
    struct device *device = opening->device;
    const char *chip_name = chip_spec(device->chip)->name;
    if (!chip_spec_matches_name(chip_spec(device->chip)))
        return fail(error, -EUCLEAN,
                    "the chip is not the %s that it claims to be; leave out sim:", chip_name);
    const struct driver_simulation *simulation = driver_simulation_of(chip_name);
    if (!simulation)
        return fail(error, -EOPNOTSUPP,
                    "the chip %s has no controller to simulate; leave out sim:", chip_name);
    if (simulation->left_out)
        return fail(error, -EOPNOTSUPP, "%s, or leave out sim:", simulation->left_out);
    int result = check_settings(opening, simulation->settings, error);
    if (result < 0)
        return result;
    device->kind = DEVICE_SIMULATED;
    opening->request.clock = chip_clock(device->chip);
    chip_power_up(device->chip);
    return simulation->open(device->chip, &opening->request, &device->driver, error);
}

static int open_directly(struct opening *opening, struct tephra_error *error)
{
    struct device *device = opening->device;
    int result = check_settings(opening, NULL, error);
    if (result < 0)
        return result;
    device->kind = DEVICE_EMULATED;
    chip_power_up(device->chip);
    return direct_open(device->chip, &opening->request, device->sync_file, &device->driver, &device->whole,
                       error);
}

/* Opens the chip that the device was given, or else the one in its file. If the file holds none, that gives
 * -EMEDIUMTYPE and leaves the device without a chip. */
static int open_emulated(struct opening *opening, struct tephra_error *error)
{
    struct device *device = opening->device;
    if (!device->chip) {
        const int result =
            chip_open(opening->request.target, opening->request.read_only, &device->chip, error);
        if (result < 0)
            return result;
        device->owns_chip = true;
    }
    const int result = set_pace(opening, error);
    if (result < 0)
        return result;
    return opening->name.simulated ? open_simulation(opening, error) : open_directly(opening, error);
}
#else
/* A chip's file is still recognised, so that it is never read or overwritten as a plain image. */
static int open_emulated(struct opening *opening, struct tephra_error *error)
{
    if (opening->name.simulated)
        return fail(error, -EOPNOTSUPP, EMULATOR_LEFT_OUT);
    const int result = holds_a_chip(opening->request.target, error);
    if (result <= 0)
        return result < 0 ? result : -EMEDIUMTYPE;
    return fail(error, -EOPNOTSUPP, "it is an emulated chip, and " EMULATOR_LEFT_OUT);
}
#endif

/* Even opening a device node can act on the hardware, so this comes first. */
static int check_regular(const char *path, struct tephra_error *error)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        int cause = errno;
        return fail(error, -cause, "%s%s", strerror(cause),
                    cause == ENOENT ? "; check the name, or make a volume with mkfs.tephrafs --chip" : "");
    }
    if (S_ISDIR(status.st_mode))
        return fail(error, -EISDIR, "a directory, not an emulated chip or an image");
    if (!S_ISREG(status.st_mode))
        return fail(error, -ENODEV,
                    "not a regular file; name raw flash as /dev/mtdN or with its driver's prefix");
    return 0;
}

static int open_file(struct opening *opening, struct tephra_error *error)
{
    struct device *device = opening->device;
    struct driver_request *request = &opening->request;
    int result = check_regular(request->target, error);
    if (result == 0 && !opening->name.simulated)
        result = check_settings(opening, NULL, error);
    if (result == 0)
        result = driver_lock(request, request->target, false, error);
    if (result < 0)
        return result;
    result = open_emulated(opening, error);
    if (result != -EMEDIUMTYPE || device->chip || opening->name.simulated)
        return result;
    if (settings_text(&request->settings, "realtime"))
        return fail(error, -EINVAL, "only an emulated chip has timings; leave out ,realtime");
    device->kind = DEVICE_IMAGE;
    return plain_image_open(request, opening->options, device->sync_file, &device->driver, error);
}

static int open_back_end(struct opening *opening, const char *text, struct tephra_error *error)
{
    struct device *device = opening->device;
    int result = device_name_parse(text, NAME_MUST_EXIST, &opening->name, error);
    if (result == 0)
        result = parse_settings(opening, error);
    if (result < 0)
        return result;
    if (device->chip)
        return open_emulated(opening, error);
    return opening->name.form ? open_hardware(opening, error) : open_file(opening, error);
}

/* Opens `chip` if there is one, else what the name stands for. */
static int open_device(const char *text, struct chip *chip, const struct tephra_device_options *options,
                       struct tephra_flash **flash, struct tephra_error *error)
{
    struct device *device = calloc(1, sizeof *device);
    if (!device)
        return fail(error, -ENOMEM, "out of memory");
    device->chip = chip;
    struct opening opening = {.device = device, .options = options};
    opening.request = (struct driver_request){.target = opening.name.target,
                                              .read_only = options->read_only,
                                              .overwrite = options->overwrite,
                                              .clock = clock_system(),
                                              .lock = -1};
    int result = open_back_end(&opening, text, error);
    device->lock = opening.request.lock;
    if (result < 0) {
        device->driver = NULL;
        if (device_check_host(device, 0) < 0)
            result = fail(error, -ECOMM, "%s", device_host_trouble(&device->flash));
    } else {
        uint64_t offset = device->kind == DEVICE_IMAGE ? 0 : opening.request.offset;
        uint64_t size = device->driver->applies_size ? 0 : opening.request.size;
        if (!device->whole)
            device->whole = &device->driver->flash;
        result = device_set_window(device, offset, size, options->read_only, error);
    }
    if (result < 0)
        tephra_device_close(&device->flash);
    else
        *flash = &device->flash;
    return result;
}

int tephra_device_open(const char *name, const struct tephra_device_options *options,
                       struct tephra_flash **flash, struct tephra_error *error)
{
    const struct tephra_device_options defaults = {0};
    if (!*name)
        return fail(error, -ENOENT, "the device's name is empty");
    return error_about(name, open_device(name, NULL, options ? options : &defaults, flash, error), error);
}

int device_of_view(struct driver *view, struct tephra_flash **flash, struct tephra_error *error)
{
    struct device *device = malloc(sizeof *device);
    if (!device) {
        view->ops->close(view);
        return fail(error, -ENOMEM, "out of memory");
    }
    *device = (struct device){.kind = DEVICE_VIEW, .driver = view, .whole = &view->flash, .lock = -1};
    const int result = device_set_window(device, 0, 0, true, error);
    if (result < 0)
        tephra_device_close(&device->flash);
    else
        *flash = &device->flash;
    return result;
}

void tephra_device_close(struct tephra_flash *flash)
{
    struct device *device = (struct device *)flash;
    if (!device)
        return;
    if (device->driver)
        device->driver->ops->close(device->driver);
    if (WITH_SIM && device->owns_chip)
        chip_close(device->chip);
    if (device->lock >= 0)
        close(device->lock);
    free(device);
}

char *device_path(const char *name)
{
    struct device_name parsed;
    const int result = device_name_parse(name, NAME_MAY_BE_NEW, &parsed, NULL);
    return result < 0 || parsed.form ? NULL : strdup(parsed.target);
}

bool device_names_a_chip(const char *name)
{
    struct device_name parsed;
    return device_name_parse(name, NAME_MUST_EXIST, &parsed, NULL) == 0 && !parsed.form &&
           check_regular(parsed.target, NULL) == 0 && holds_a_chip(parsed.target, NULL) == 1;
}

#if WITH_SIM
int device_attach_with(struct chip *chip, const char *how, const struct tephra_device_options *options,
                       struct tephra_flash **flash, struct tephra_error *error)
{
    return error_about(chip_spec(chip)->name, open_device(how, chip, options, flash, error), error);
}

int device_attach(struct chip *chip, const char *how, bool read_only, struct tephra_flash **flash,
                  struct tephra_error *error)
{
    const struct tephra_device_options options = {.read_only = read_only};
    return device_attach_with(chip, how, &options, flash, error);
}

static int watch(const char *name, struct chip **chip, struct tephra_error *error)
{
    struct device_name parsed;
    int result = device_name_parse(name, NAME_MUST_EXIST, &parsed, error);
    if (result < 0)
        return result;
    if (parsed.form)
        return fail(error, -EMEDIUMTYPE, "not an emulated chip");
    result = check_regular(parsed.target, error);
    if (result < 0)
        return result;
    result = chip_open(parsed.target, access(parsed.target, W_OK) != 0, chip, error);
    /* On a full disk it can still be looked at. */
    return result == -ENOSPC || result == -EDQUOT ? chip_open(parsed.target, true, chip, error) : result;
}

int device_watch(const char *name, struct chip **chip, struct tephra_error *error)
{
    return error_about(name, watch(name, chip, error), error);
}
#endif
