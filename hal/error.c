#include "hal/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_describe(struct tephra_error *error, const char *format, ...)
{
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
}

const char *flash_strerror(int code)
{
    switch (code) {
    case -EIO:
        return "the flash failed or is damaged";
    case -EBADMSG:
        return "more bit errors than the ECC can correct";
    case -EROFS:
        return "the device is locked or write-protected";
    case -ETIMEDOUT:
        return "the device is stuck busy";
    case -ENODEV:
        return "the device is missing or was unplugged";
    case -ECOMM:
        return "the bus, the controller or the host's file lost the request";
    default:
        return strerror(-code);
    }
}
