/* A plain image: a chip's data bytes alone, as a flash programmer takes them. Bytes past the end of the file
 * read as erased, and programming there extends it to the end of that block. It has no bad blocks. */
#ifndef HAL_IMAGE_H
#define HAL_IMAGE_H

#include "hal/driver.h"

/* Opens the file request->target, from request->offset on, which may be any byte. A size replaces the
 * geometry's own. -EMEDIUMTYPE: its geometry was neither given nor found. Like any back end, it leaves the
 * bounds of each call to hal/device.c. */
int plain_image_open(const struct driver_request *request, const struct tephra_device_options *options,
                     bool sync_file, struct driver **driver, struct tephra_error *error);

/* The length of the file past the offset. */
uint64_t plain_image_length(const struct driver *driver);

/* What the host's file has refused since it was opened. See hal/host_file.h. */
struct host_failure;
const struct host_failure *plain_image_host_failure(const struct driver *driver);

#endif
