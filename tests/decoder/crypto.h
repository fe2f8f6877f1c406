/* The primitives that the format names, from BoringSSL and libargon2. */
#ifndef TESTS_DECODER_CRYPTO_H
#define TESTS_DECODER_CRYPTO_H

#include "tests/decoder/bytes.h"

enum { KEY_SIZE = 32, MAC_SIZE = 16 };

struct bytes hmac(struct bytes key, struct bytes message);
bool has_mac(struct bytes key, struct bytes message, struct bytes mac);
struct bytes argon2id(struct bytes secret, struct bytes salt, uint32_t passes, uint32_t memory_kib);
uint64_t siphash(struct bytes key, struct bytes message);

/* AES-256-GCM-SIV. `sealed` ends with its MAC. Returns whether that is right. */
bool decrypt(struct bytes key, struct bytes nonce, struct bytes associated, struct bytes sealed,
             struct bytes *clear);

#endif
