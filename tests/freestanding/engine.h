/* A crypto engine for the guests. It is the host's libgcrypt, at the far end of two FIFOs.
 *
 * A request is a byte of enum engine_call and then its fields, each a little-endian u32 length and that many
 * bytes. A reply is a byte of enum engine_result and then, if it is done, what the call gives. */
#ifndef TESTS_FREESTANDING_ENGINE_H
#define TESTS_FREESTANDING_ENGINE_H

#include "fs/tephra.h"

#define ENGINE_REQUESTS "engine.requests"
#define ENGINE_REPLIES "engine.replies"

enum { ENGINE_FIELDS = 5 }; /* Those that a call does not need are empty. */

enum engine_call {
    ENGINE_HMAC,     /* Key, and up to four parts. Gives the HMAC. */
    ENGINE_ENCRYPT,  /* Key, nonce, associated data, text. Gives the text and then its tag. */
    ENGINE_DECRYPT,  /* The same, and the tag. Gives the text. */
    ENGINE_ARGON2ID, /* Passphrase, salt, u32 passes, u32 KiB. Gives the key. */
};

enum engine_result { ENGINE_DONE, ENGINE_WRONG_TAG };

/* The guest's driver. */
extern const struct tephra_cipher engine_cipher;

#endif
