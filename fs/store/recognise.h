/* The first look at a device, before anything is known of its volume. */
#ifndef FS_STORE_RECOGNISE_H
#define FS_STORE_RECOGNISE_H

#include "fs/format/header.h"

/* Reads the start of a device, or with `everywhere` all of it, for any block's header, which gives the
 * layout. -EMEDIUMTYPE: there is none. -EOPNOTSUPP: it is of a later format. -EBADMSG: no page can be read.
 */
int recognise_volume(struct tephra_flash *flash, bool everywhere, struct header *header,
                     struct tephra_error *error);

/* These two yield -EOPNOTSUPP, and say why. The second yields 0 if this release knows the features. */
int refuse_later_format(struct tephra_error *error);
int refuse_unknown_features(const struct features *features, bool writing, struct tephra_error *error);

#endif
