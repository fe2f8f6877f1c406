/* The back ends that a DEVICE name can reach. A name that matches no form is a file.
 *
 * A driver that the build leaves out keeps its names, so that they are refused and never taken for files. */
#ifndef HAL_REGISTRY_H
#define HAL_REGISTRY_H

#include "hal/driver.h"

/* Both return NULL if nothing matches. */
const struct driver_form *driver_form_of(const char *device_name);
const struct driver_simulation *driver_simulation_of(const char *chip_name);

/* Whether any simulation has a setting of this name. */
bool driver_simulations_take(const char *setting);

#endif
