/* The memory of a Linux UIO device. Its interrupt is not used. */
#ifndef HAL_BUS_UIO_H
#define HAL_BUS_UIO_H

#include "hal/bus/mapped.h"
#include "hal/flash.h"

/* Maps map number `map` of the device `name`, such as "uio0", as `window`. -ENODEV if either is missing. */
int uio_map(const char *root, const char *name, unsigned map, struct mapped_bus *mapped, unsigned window,
            struct tephra_error *error);

#endif
