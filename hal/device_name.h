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

enum device_name_use { NAME_MUST_EXIST, NAME_MAY_BE_NEW };

/* A file's name may hold commas. Its settings begin at the first comma that is followed by one, unless a
 * longer name is that of a file. -ENAMETOOLONG. */
int device_name_parse(const char *text, enum device_name_use use, struct device_name *name,
                      struct tephra_error *error);

#endif
