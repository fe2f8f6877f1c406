/* Taking a DEVICE apart. */
#ifndef HAL_DEVICE_NAME_H
#define HAL_DEVICE_NAME_H

#include "hal/driver.h"

#include <limits.h>

struct device_name {
    const struct driver_form *form; /* NULL for a file. */
    bool simulated;
    char target[PATH_MAX];
    const char *settings; /* Points into the name. */
};

/* The settings begin at a comma that is not part of a file's path. -ENAMETOOLONG. */
int device_name_parse(const char *text, struct device_name *name, struct tephra_error *error);

/* Puts a name, shortened if it is very long, before the sentence of a failure. Returns `result`. */
int error_about(const char *name, int result, struct tephra_error *error);

#endif
