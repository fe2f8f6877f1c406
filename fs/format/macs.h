/* What each MAC of an encrypted volume covers, and the encryption of its records.
 *
 * A pointer has the MAC of what it points to, so the anchor vouches for the summary, that for the root, and
 * each node for its children and records. A frame has its own, with a salt that ties it to the anchor of one
 * opening.
 *
 * Each check comes after a CRC has passed, and gives -EUCLEAN for a forgery. Any call may give -ENOMEM. */
#ifndef FS_FORMAT_MACS_H
#define FS_FORMAT_MACS_H

#include "fs/format/frame.h"
#include "fs/format/keys.h"

/* Encrypting gives the entry's pointer its MAC. `in` and `out` may be the same. */
int record_encrypt(const struct keys *keys, struct entry *entry, const void *in, void *out);
int record_decrypt(struct keys *keys, const struct entry *entry, const void *in, void *out);

int node_sign(const struct keys *keys, struct pointer *pointer, const void *node);
int node_check(struct keys *keys, const struct pointer *pointer, const void *node);

/* Signing appends the MAC to a summary that is not yet sealed, and gives a copy. */
int summary_sign(const struct keys *keys, struct writer *summary, uint8_t *mac);
int summary_check(struct keys *keys, struct reader summary);

/* Sign a head before it is sealed. */
int frame_sign(const struct keys *keys, const struct frame *frame, const struct header *header,
               uint8_t *head);
int frame_check(struct keys *keys, const struct frame *frame, const struct header *header,
                const uint8_t *head);

/* For a slot that has been encoded, or has decoded. Signing renews the CRC. */
int anchor_sign(const struct keys *keys, uint8_t *slot);
int anchor_check(struct keys *keys, const uint8_t *slot);

/* Checks that two MACs or salts are the same, in a time that does not tell where they differ. */
int check_same(struct keys *keys, const uint8_t *found, const uint8_t *expected, size_t length);

#endif
