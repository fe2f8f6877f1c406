/* Opening a volume's keys with the caller's, before anything is believed that the anchor says.
 *
 * Both calls refuse a plain volume if a key was given, since its feature bit may have been cleared. They fail
 * as tephra_mount_keyed does. After either, media_keys tells whether the volume is encrypted and open. */
#ifndef FS_STORE_READ_UNLOCK_H
#define FS_STORE_READ_UNLOCK_H

#include "fs/store/read/ring.h"

/* Call it straight after ring_find. -EUCLEAN: the keys are open, but the anchor is not to be trusted. A
 * TEPHRA_KEY_VOLUME is open too when this rejects it, as the fault may be the anchor's. */
int unlock_by_anchor(struct ring *ring, const struct anchor *anchor, struct tephra_error *error);

/* For a volume whose newest anchor is lost: uses the envelope of the newest that is left in the ring. */
int unlock_by_older_anchor(struct ring *ring, struct tephra_error *error);

/* Whether this is the anchor that an erasure of the key leaves. */
bool anchor_is_of_erasure(const struct anchor *anchor);

#endif
