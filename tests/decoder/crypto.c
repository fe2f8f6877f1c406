#include "tests/decoder/crypto.h"

#include <argon2.h>
#include <openssl/aead.h>
#include <openssl/digest.h>
#include <openssl/hmac.h>
#include <openssl/siphash.h>

struct bytes hmac(struct bytes key, struct bytes message)
{
    uint8_t *out = allocate(KEY_SIZE);
    require(HMAC(EVP_sha256(), key.at, key.length, message.at, message.length, out, NULL), "HMAC failed");
    return (struct bytes){out, KEY_SIZE};
}

bool has_mac(struct bytes key, struct bytes message, struct bytes mac)
{
    return same(slice(hmac(key, message), 0, MAC_SIZE), mac);
}

struct bytes argon2id(struct bytes secret, struct bytes salt, uint32_t passes, uint32_t memory_kib)
{
    uint8_t *out = allocate(KEY_SIZE);
    const int status = argon2_hash(passes, memory_kib, 1, secret.at, secret.length, salt.at, salt.length, out,
                                   KEY_SIZE, NULL, 0, Argon2_id, ARGON2_VERSION_13);
    require(status == ARGON2_OK, "Argon2id: %s", argon2_error_message(status));
    return (struct bytes){out, KEY_SIZE};
}

uint64_t siphash(struct bytes key, struct bytes message)
{
    const uint64_t halves[2] = {integer_at(key, 0, 8), integer_at(key, 8, 8)};
    return SIPHASH_24(halves, message.at, message.length);
}

bool decrypt(struct bytes key, struct bytes nonce, struct bytes associated, struct bytes sealed,
             struct bytes *clear)
{
    uint8_t *out = allocate(sealed.length);
    EVP_AEAD_CTX *context = EVP_AEAD_CTX_new(EVP_aead_aes_256_gcm_siv(), key.at, key.length, MAC_SIZE);
    require(context, "AES-GCM-SIV failed");
    *clear = (struct bytes){out, 0};
    const bool is_right =
        EVP_AEAD_CTX_open(context, out, &clear->length, sealed.length, nonce.at, nonce.length, sealed.at,
                          sealed.length, associated.at, associated.length);
    EVP_AEAD_CTX_free(context);
    return is_right;
}
