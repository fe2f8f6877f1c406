/* The keys of an encrypted volume: its own, those derived from it, and the envelope that wraps it in the
 * user's.
 *
 * One struct serves all the stores that a public call makes, so a passphrase is stretched once. It is in the
 * cipher's memory, and the last release wipes it. */
#ifndef FS_FORMAT_KEYS_H
#define FS_FORMAT_KEYS_H

#include "fs/base/host.h"
#include "fs/format/header.h"

enum key_use {
    KEY_FOR_RECORDS,
    KEY_FOR_NAMES,
    KEY_FOR_NODES,
    KEY_FOR_SUMMARIES,
    KEY_FOR_FRAMES,
    KEY_FOR_ANCHORS,
    KEY_USES
};

struct keys {
    struct tephra_cipher cipher;
    struct host host;
    unsigned users;
    struct tephra_key given; /* Its secret is dropped when the call that gave it returns. */
    bool met_forgery;        /* Something has passed its CRC and failed its MAC. */

    /* The last envelope that the given key has opened, and the last that it has failed to. */
    uint8_t accepted[ENVELOPE_SIZE + 1], rejected[ENVELOPE_SIZE + 1];

    void *records; /* The cipher's handle. NULL until the keys are open, like the rest. */
    uint8_t uuid[16];
    uint8_t volume[TEPHRA_KEY_SIZE];
    uint8_t derived[KEY_USES][TEPHRA_KEY_SIZE];
    uint8_t wrapping[TEPHRA_KEY_SIZE], unwrapped[TEPHRA_KEY_SIZE]; /* Only while an envelope is in hand. */
};

/* A public call starts by giving its host the caller's key, which may be NULL, and ends by taking it back. A
 * volume that it has made retains the keys. -EINVAL, -EOPNOTSUPP, -ENOMEM. */
int keys_lend(struct host *host, const struct tephra_key *key, bool to_write, struct tephra_error *error);
void keys_take_back(const struct host *host);

/* Both accept NULL. */
void keys_retain(struct keys *keys);
void keys_release(struct keys *keys);

/* Writing needs randomness, and a cipher that encrypts. The second call says so, and returns -EINVAL. */
bool keys_can_write(const struct keys *keys);
int refuse_to_write_with_keys(struct tephra_error *error);

/* Makes a random key for a new volume, and wraps it in the one that was given. Errors as keys_wrap's. */
int keys_make(struct keys *keys, struct identity *identity, uint8_t *envelope, struct tephra_error *error);

/* Gets the volume's key from the one that was given, and gives the identity the key for names. A user's key
 * must open this envelope even if it has opened another, which may have been an outdated one. Nothing here
 * confirms a TEPHRA_KEY_VOLUME. -EKEYREJECTED, -EKEYREVOKED, -EOPNOTSUPP, -ENOMEM. */
int keys_open(struct keys *keys, struct identity *identity, const uint8_t *envelope,
              struct tephra_error *error);

/* Wraps the volume's key in a user's. -EINVAL, -EOPNOTSUPP, -ENOMEM. */
int keys_wrap(struct keys *keys, const struct tephra_key *key, uint8_t *envelope, struct tephra_error *error);

/* How an envelope's key is stretched: zeros if it is not. */
struct stretching {
    uint32_t passes, memory_kib;
};
struct stretching envelope_stretching(const uint8_t *envelope);

bool envelope_is_empty(const uint8_t *envelope);

/* Says that the volume has no envelope, and returns -EKEYREVOKED. */
int refuse_without_envelope(struct tephra_error *error);

#endif
