/* The first look at a device, before anything is known of its volume. */
#ifndef FS_STORE_READ_RECOGNISE_H
#define FS_STORE_READ_RECOGNISE_H

#include "fs/format/header.h"

/* Finds the volume's layout in any block's header, searching the start of the device or, with `everywhere`,
 * all of it. The layout must suit the device, or with `only_to_read` be readable on it. -EMEDIUMTYPE: there
 * is no such header. -EOPNOTSUPP: it is of a later format. -EBADMSG: no page can be read. */
int recognise_volume(struct tephra_flash *flash, bool everywhere, bool only_to_read, struct layout *layout,
                     struct tephra_error *error);

#endif
