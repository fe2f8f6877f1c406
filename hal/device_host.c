/* Telling a failure of the host's file, under an emulated chip or an image, from one of the flash. */
#include "hal/config.h"
#include "hal/device.h"
#include "hal/device_internal.h"
#include "hal/error.h"
#include "hal/host_file.h"
#include "hal/image.h"

#include <errno.h>
#include <string.h>

/* NULL for hardware. */
static const struct host_failure *failure_of(const struct device *device)
{
    if (WITH_SIM && device->chip)
        return chip_host_failure(device->chip);
    return device->kind == DEVICE_IMAGE && device->driver ? plain_image_host_failure(device->driver) : NULL;
}

int device_check_host(struct device *device, int result)
{
    const struct host_failure *failure = failure_of(device);
    struct host_watch *host = &device->host;
    if (!failure || failure->count == host->failures_seen)
        return result;
    host->failures_seen = failure->count;

    struct tephra_error trouble;
    host_failure_describe(failure, &trouble);
    if (host->report && strcmp(trouble.text, host->trouble.text) != 0)
        host->report(host->context, trouble.text);
    host->trouble = trouble;
    return -ECOMM;
}

void device_report_host_failures(struct tephra_flash *flash, device_report_fn *report, const void *context)
{
    struct host_watch *host = &((struct device *)flash)->host;
    host->report = report;
    host->context = context;
}

const char *device_host_trouble(const struct tephra_flash *flash)
{
    const char *sentence = ((const struct device *)flash)->host.trouble.text;
    return *sentence ? sentence : NULL;
}

const char *device_strerror(const struct tephra_flash *flash, int code)
{
    const char *trouble = code == -EIO || code == -ECOMM ? device_host_trouble(flash) : NULL;
    return trouble ? trouble : flash_strerror(code);
}
